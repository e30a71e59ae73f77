"""The trained models that one pipeline runs on."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from classifiers import registry
from classifiers.adaptive import judge as adaptive
from classifiers.base import WindowClassifier
from classifiers.modelfile import PRETRAINED_DIR, Model, ModelError, load_model
from classifiers.network import Network
from dsp.units import Floats
from monitor.analysis.af_features import AF_FEATURES
from monitor.analysis.atrial import AtrialJudge
from monitor.analysis.thresholds import Thresholds
from monitor.analysis.waveform import WAVEFORM_FEATURES, Waveform, WaveformJudge

RHYTHM_METHOD = "rhythm"
CLASSIFIER_NAMES = (adaptive.METHOD, *registry.PUBLISHED)
_FIRST_FEATURES = 69, 14  # of the waveform and of AF, for a model that states no count
_FROM_NEWER_RELEASE = "this rhythm model is from a newer release; upgrade bedside"


class RhythmJudge(WaveformJudge, AtrialJudge, Protocol):
    """The learned part of the analysis of rhythms."""


class NetworkRhythmJudge:
    def __init__(self, model: Model) -> None:
        self._waveform_features = model.parameters.get("waveform_features", _FIRST_FEATURES[0])
        self._af_features = model.parameters.get("af_features", _FIRST_FEATURES[1])
        if self._af_features > len(AF_FEATURES) or self._waveform_features > len(WAVEFORM_FEATURES):
            raise ModelError(_FROM_NEWER_RELEASE)
        self._ventricular = Network(model, "ventricular", self._waveform_features, 3)
        self._noise = Network(model, "noise", self._waveform_features, 2)
        self._af = Network(model, "af", self._af_features, 2)

    def waveform(self, features: Floats, now: int) -> Waveform:
        features = features[: self._waveform_features]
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


def _thresholds(model: Model) -> Thresholds:
    try:
        return Thresholds(**model.parameters.get("thresholds", {}))
    except TypeError as error:
        raise ModelError(_FROM_NEWER_RELEASE) from error


def pretrained(name: str) -> Model:
    return load_model(PRETRAINED_DIR / f"{name}.npz")


def load_models(classifier: str | Path) -> Models:
    """Load a classifier by its name or its file, with the models that it runs beside."""
    if classifier in CLASSIFIER_NAMES:
        model = pretrained(str(classifier))
    elif Path(classifier).exists():
        model = load_model(Path(classifier))
    else:
        raise ModelError(
            f"there is no classifier or model file {str(classifier)!r}; "
            f"give a file from `bedside train`, or one of {', '.join(CLASSIFIER_NAMES)}"
        )
    beats, published = model, None
    if model.method != adaptive.METHOD:
        beats, published = pretrained(adaptive.METHOD), registry.build_classifier(model)
    return assemble(beats, pretrained(RHYTHM_METHOD), published, model.identity)


def assemble(
    beats: Model, rhythm: Model, published: WindowClassifier | None = None, identity: str = ""
) -> Models:
    judges = adaptive.NetworkJudge(beats), NetworkRhythmJudge(rhythm)
    return Models(*judges, published, identity, _thresholds(rhythm))
