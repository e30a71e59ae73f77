"""The trained models that one pipeline runs on."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Protocol

from classifiers import registry
from classifiers.adaptive import classifier as adaptive
from classifiers.base import WindowClassifier
from classifiers.modelfile import PRETRAINED_DIR, Model, ModelError, load_model
from classifiers.network import Network
from dsp.fibrillation import MEASURE_COUNT
from dsp.units import Floats
from monitor.analysis.af_features import AF_FEATURE_COUNT
from monitor.analysis.thresholds import Thresholds

RHYTHM_METHOD = "rhythm"
CLASSIFIER_NAMES = (adaptive.METHOD, *registry.PUBLISHED)
WAVEFORM_FEATURE_COUNT = MEASURE_COUNT + 8
_FIRST_AF_FEATURES = 14  # what a model that states no count was trained on
_FROM_NEWER_RELEASE = "this rhythm model is from a newer release; upgrade bedside"


class Waveform(NamedTuple):
    """What four seconds of one lead probably show."""

    tachycardia: float  # ventricular
    fibrillation: float  # or flutter
    noise: float


ORGANISED = Waveform(0.0, 0.0, 0.0)


class RhythmJudge(Protocol):
    def waveform(self, features: Floats, now: int) -> Waveform: ...

    def atrial_fibrillation(self, features: Floats, time_s: float) -> float: ...


class NetworkRhythmJudge:
    def __init__(self, model: Model) -> None:
        self._ventricular = Network(model, "ventricular", WAVEFORM_FEATURE_COUNT, 3)
        self._noise = Network(model, "noise", WAVEFORM_FEATURE_COUNT, 2)
        self._af_features = int(model.parameters.get("af_features", _FIRST_AF_FEATURES))
        if self._af_features > AF_FEATURE_COUNT:
            raise ModelError(_FROM_NEWER_RELEASE)
        self._af = Network(model, "af", self._af_features, 2)

    def waveform(self, features: Floats, now: int) -> Waveform:
        _, tachycardia, fibrillation = self._ventricular.predict(features)
        return Waveform(tachycardia, fibrillation, self._noise.predict(features)[1])

    def atrial_fibrillation(self, features: Floats, time_s: float) -> float:
        return self._af.predict(features[: self._af_features])[1]


@dataclass(frozen=True)
class Models:
    """`beats` always finds the beats; `published`, if there is one, has the last word on labels."""

    beats: adaptive.Judge
    rhythm: RhythmJudge
    published: WindowClassifier | None = None
    identity: str = ""
    thresholds: Thresholds = field(default_factory=Thresholds)

    def with_rhythm(self, model: Model) -> Models:
        return replace(self, rhythm=NetworkRhythmJudge(model), thresholds=_thresholds(model))


def _thresholds(model: Model) -> Thresholds:
    try:
        return Thresholds(**model.parameters.get("thresholds", {}))
    except TypeError as error:
        raise ModelError(_FROM_NEWER_RELEASE) from error


def _pretrained(name: str) -> Model:
    return load_model(PRETRAINED_DIR / f"{name}.npz")


def load_models(classifier: str | Path) -> Models:
    """Load a classifier by its name or its file, with the models that it runs beside."""
    if classifier in CLASSIFIER_NAMES:
        model = _pretrained(str(classifier))
    elif Path(classifier).exists():
        model = load_model(Path(classifier))
    else:
        raise ModelError(
            f"there is no classifier or model file {str(classifier)!r}; "
            f"give a file from `bedside train`, or one of {', '.join(CLASSIFIER_NAMES)}"
        )
    beats, published = model, None
    if model.method != adaptive.METHOD:
        beats, published = _pretrained(adaptive.METHOD), registry.build_classifier(model)
    return assemble(beats, _pretrained(RHYTHM_METHOD), published, model.identity)


def assemble(
    beats: Model, rhythm: Model, published: WindowClassifier | None = None, identity: str = ""
) -> Models:
    judges = adaptive.NetworkJudge(beats), NetworkRhythmJudge(rhythm)
    return Models(*judges, published, identity, _thresholds(rhythm))
