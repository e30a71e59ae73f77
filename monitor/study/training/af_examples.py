"""Examples for the network that judges atrial fibrillation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from classifiers.adaptive.classifier import Judge, NetworkJudge
from classifiers.modelfile import Model
from dsp.units import Floats
from monitor.analysis.af_features import AF_FEATURES
from monitor.analysis.models import Models
from monitor.analysis.waveform import ORGANISED, Waveform
from monitor.study.strips import Strip, load_strip
from monitor.study.training import augment
from monitor.study.training.af_labels import DOUBTFUL, model_labelled_af
from monitor.study.training.beat_examples import seeded, spliced
from monitor.study.training.fit import Examples

_HALF_WINDOW_S = 8
_AF = {"AFIB", "AF"}  # cudb spells it the short way
_NEITHER = {"AFL", "VF", DOUBTFUL}
_AF_WEIGHT = 1.5
_USUAL_EXAMPLES = 200  # of one patient and class; more than this count for less
_IRREGULAR_EVERY_S = 20  # a record that gives examples this often is worth varying
_SHORT_RECORD_S = 200


class _Collector:
    """A rhythm judge that notes each question about AF."""

    def __init__(self, beats: Judge, *, marks_all_af: bool) -> None:
        self._models, self._marks_all_af = Models(beats, self), marks_all_af
        self._questions: list[tuple[Floats, float]] = []
        self.rows: list[tuple[Floats, int, float]] = []

    def waveform(self, features: Floats, now: int) -> Waveform:
        return ORGANISED

    def atrial_fibrillation(self, features: Floats, time_s: float) -> float:
        self._questions.append((features, time_s))
        return 0.0

    def learn_from(self, strip: Strip) -> None:
        self._questions.clear()
        list(strip.analyse(self._models))
        for features, time_s in self._questions:
            start_s, end_s = max(0, time_s - _HALF_WINDOW_S), time_s + _HALF_WINDOW_S
            marked = {s.rhythm for s in strip.spans if s.start_s < end_s and s.end_s > start_s}
            if strip.rhythm_throughout(start_s, end_s) in _AF:
                self.rows.append((features, 1, _AF_WEIGHT))
            elif self._marks_all_af and not marked & (_AF | _NEITHER):
                self.rows.append((features, 0, 1.0))

    def examples(self) -> Examples:
        examples = Examples.of(self.rows, len(AF_FEATURES))
        counts = np.bincount(examples.classes, minlength=2)
        factors = np.sqrt(np.minimum(1, _USUAL_EXAMPLES / (counts + 1)), dtype=np.float32)
        return replace(examples, weights=examples.weights * factors[examples.classes])


def collect_af(record: Path, beat_model: Model, noises: Sequence[Floats], seed: int) -> Examples:
    random, database = seeded(record, seed), record.parent.name
    strip = load_strip(record, annotated=database != "icu-alarms")
    if (spans := model_labelled_af(record)) is not None:
        strip = replace(strip, spans=spans)
    real, scripted = (
        _Collector(NetworkJudge(beat_model), marks_all_af=database not in ("cudb", "vfdb"))
        for _ in range(2)
    )
    if database in ("cudb", "vfdb") and not any(span.rhythm in _AF for span in strip.spans):
        return real.examples()
    leads = strip.samples.shape[1]
    for column in range(leads):
        real.learn_from(strip.lead(column))
    if len(real.rows) * _IRREGULAR_EVERY_S > leads * strip.duration_s:
        for _ in range(3 if strip.duration_s < _SHORT_RECORD_S else 1):
            for piece in augment.varied(strip, random, 400):
                real.learn_from(augment.add_noise(piece, noises, random, (0.03, 0.4), 0.4))
    for piece in spliced(strip, noises, random, 2) if database in ("mitdb", "svdb") else ():
        scripted.learn_from(piece)
    return Examples.joined([real.examples(), scripted.examples()])
