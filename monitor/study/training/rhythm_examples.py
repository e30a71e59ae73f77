"""Examples for the networks that judge the waveform."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from classifiers.adaptive.classifier import NetworkJudge
from classifiers.modelfile import Model
from dsp.fibrillation import WINDOW
from dsp.units import FS_HZ, Floats
from monitor.analysis.models import Models
from monitor.analysis.waveform import ORGANISED, WAVEFORM_FEATURES, Waveform
from monitor.events import Beat
from monitor.study.scoring.ec57 import MATCH_WINDOW_S
from monitor.study.strips import Strip, load_strip
from monitor.study.training import augment
from monitor.study.training.beat_examples import seeded, spliced
from monitor.study.training.drawn_vf import with_drawn_vf
from monitor.study.training.fit import Examples

_WINDOW_S = WINDOW / FS_HZ
_OTHER, _TACHYCARDIA, _FIBRILLATION = range(3)
Row = tuple[Floats, int, float]


class RhythmExamples(NamedTuple):
    ventricular: Examples
    noise: Examples


class _Collector:
    """A rhythm judge that notes each question, and finds every rhythm organised."""

    def __init__(self, beat_model: Model) -> None:
        self._models = Models(NetworkJudge(beat_model), self)
        self._windows: list[tuple[Floats, float]] = []
        self.ventricular: list[Row] = []
        self.noise: list[Row] = []

    def waveform(self, features: Floats, now: int) -> Waveform:
        self._windows.append((features, now / FS_HZ))
        return ORGANISED

    def atrial_fibrillation(self, features: Floats, time_s: float) -> float:
        return 0.0

    def _run(self, strip: Strip) -> list[Beat]:
        self._windows = []
        return [event for event in strip.analyse(self._models) if isinstance(event, Beat)]

    def learn_from_beats(self, strip: Strip) -> None:
        """The strip has every beat annotated, and any noise in it was added by us."""
        errors_s = _error_times_s(strip, self._run(strip))
        for features, end_s in self._windows:
            start_s = end_s - _WINDOW_S
            rhythm = strip.rhythm_throughout(start_s, end_s)
            inside = (strip.beat_times_s > start_s) & (strip.beat_times_s < end_s)
            pvcs = np.count_nonzero(strip.beat_classes[inside] == "V")
            errors = np.count_nonzero((errors_s > start_s) & (errors_s < end_s))
            added = 0.0
            if strip.added_noise is not None:
                added = float(strip.added_noise[max(0, round(start_s)) : round(end_s)].mean())
            if rhythm == "VF" or (rhythm == "VT" and pvcs > 7):
                if added < 0.4:
                    self._note_ventricular(features, rhythm, 1.0)
                continue
            if rhythm is not None and pvcs < 5:
                self.ventricular.append((features, _OTHER, 1.0))
            if added > 1.2 or (added > 0.25 and errors >= 2):
                self.noise.append((features, 1, 1.0))
            elif added < 0.8 and not errors:
                self.noise.append((features, 0, 1.0))

    def learn_from_rhythms(self, strip: Strip, weight: float) -> None:
        """The strip has its rhythms marked, but perhaps not its beats, nor all its VT."""
        self._run(strip)
        for features, end_s in self._windows:
            rhythm = strip.rhythm_throughout(end_s - _WINDOW_S, end_s)
            beats = np.count_nonzero(np.abs(strip.beat_times_s - end_s + 2) < 2)
            if rhythm in ("VF", "VT"):
                self._note_ventricular(features, rhythm, weight)
            elif rhythm is not None and beats < 10:
                self.ventricular.append((features, _OTHER, weight))

    def learn_from_alarm(self, strip: Strip, alarm: str, true: bool) -> None:
        """All that is known of the strip is whether the alarm at its end was true."""
        self._run(strip)
        for features, end_s in self._windows:
            last = end_s > strip.duration_s - 12
            if not (true and alarm.startswith("Ventricular")):
                self.ventricular.append((features, _OTHER, 4.0 if last else 1.0))
            if true and last:
                self.noise.append((features, 0, 2.0))

    def _note_ventricular(self, features: Floats, rhythm: str, weight: float) -> None:
        self.ventricular.append(
            (features, _FIBRILLATION if rhythm == "VF" else _TACHYCARDIA, weight)
        )
        self.noise.append((features, 0, weight))

    def examples(self) -> RhythmExamples:
        return RhythmExamples(
            Examples.of(self.ventricular, len(WAVEFORM_FEATURES)),
            Examples.of(self.noise, len(WAVEFORM_FEATURES)),
        )


def _error_times_s(strip: Strip, beats: list[Beat]) -> Floats:
    """When a beat was missed or invented, or a conducted beat was called ventricular."""
    found_s = np.array([beat.time_s for beat in beats])
    paired = np.abs(found_s[:, None] - strip.beat_times_s) <= MATCH_WINDOW_S
    called_v = np.array([beat.label == "V" for beat in beats], bool)
    wrong = called_v & paired[:, np.isin(strip.beat_classes, ("N", "S"))].any(axis=1)
    return np.append(found_s[wrong | ~paired.any(axis=1)], strip.beat_times_s[~paired.any(axis=0)])


def collect_rhythms(
    record: Path,
    beat_model: Model,
    noises: Sequence[Floats],
    seed: int,
    alarm: tuple[str, bool] | None = None,
) -> RhythmExamples:
    """Gather one record's examples. `alarm` is what an intensive-care record ends in."""
    random, collector = seeded(record, seed), _Collector(beat_model)
    strip = load_strip(record, annotated=alarm is None)
    leads = [strip.lead(column) for column in range(strip.samples.shape[1])]
    if alarm:
        for lead in leads:
            collector.learn_from_alarm(lead, *alarm)
    elif record.parent.name in ("cudb", "vfdb"):
        # The short records of cudb hold one patient each, as the long ones of vfdb do.
        weight = 3.0 if len(leads) == 1 else 1.0
        for lead in leads:
            collector.learn_from_rhythms(lead, weight)
        for piece in augment.varied(strip, random, 300):
            noisy = augment.add_noise(piece, noises, random, (0.03, 0.25), 0.5)
            collector.learn_from_rhythms(noisy, weight)
    else:
        has_af = any(span.rhythm == "AFIB" for span in strip.spans)
        # Fast AF is the likeliest rhythm to pass for a ventricular one, so it is seen more often.
        for lead in leads if has_af else leads[:1]:
            collector.learn_from_beats(lead)
        for piece in augment.varied(strip, random, 400) if has_af else ():
            collector.learn_from_beats(piece)
        for piece in islice(augment.varied(strip, random, 150), 0, None, 3):
            collector.learn_from_beats(augment.add_noise(piece, noises, random, (0.2, 4), 0.8))
        for piece in spliced(strip, noises, random, 2):
            collector.learn_from_beats(piece)
        for lead in leads:
            collector.learn_from_rhythms(with_drawn_vf(lead, random), 1.0)
    return collector.examples()
