"""Turns what the networks were asked about a strip into examples, as far as its truth is known."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from classifiers.adaptive.judge import CLASSES, Judge
from dsp.fibrillation import WINDOW
from dsp.units import FS_HZ, Floats
from monitor.events import Beat
from monitor.study.scoring.ec57 import MATCH_WINDOW_S
from monitor.study.strips import Strip
from monitor.study.training.af_labels import DOUBTFUL
from monitor.study.training.fit import Examples
from monitor.study.training.onlooker import FALSE, NORMAL, Onlooker

_WINDOW_S = WINDOW / FS_HZ
_OTHER, _TACHYCARDIA, _FIBRILLATION = range(3)
_EASY_KEPT, _EASY_WEIGHT = 0.2, 2.0  # of the normal beats that the previous round was sure of
_AF = {"AFIB", "AF"}  # cudb spells it the short way
_MAYBE_AF = {*_AF, "AFL", "VF", DOUBTFUL}
_AF_HALF_WINDOW_S, _AF_WEIGHT = 8, 1.5
# For each network, the weight of one patient's examples of a class beyond which they count less.
_USUAL_WEIGHT = {"beat": 400.0, "timing": 400.0, "af": 200.0}


class Lessons:
    """The examples from one patient, or from one batch of short recordings, by network."""

    def __init__(self, judge: Judge | None, random: np.random.Generator) -> None:
        self._judge, self._random = judge, random
        self._rows: dict[str, list[tuple[Floats, int, float]]] = defaultdict(list)

    def from_beats(self, strip: Strip, weight: float, *, scripted: bool = False) -> None:
        """The strip has all its beats marked, and all its AF."""
        seen = Onlooker(strip, self._judge)
        self._rows["shape"] += seen.shapes
        for name, asked in (("beat", seen.beats), ("timing", seen.timings)):
            for features, truth, trust in asked:
                easy = truth in (NORMAL, FALSE) and trust > 0.99 and self._judge is not None
                if not easy or self._random.random() < _EASY_KEPT:
                    share = weight * (_EASY_WEIGHT if easy else 1)
                    self._rows[name].append((features, truth, share))
        self._note_af(strip, seen, 0.5 if scripted else 1.0, marks_all=True)
        if strip.samples.shape[1] == 1 or strip.added_noise is None:
            self._note_waveforms(strip, seen)

    def from_rhythms(self, strip: Strip, weight: float) -> None:
        """The strip has its rhythms marked, but perhaps not its beats, nor all its VT and AF."""
        seen = Onlooker(strip, self._judge)
        for features, end_s in seen.waveforms:
            rhythm = strip.rhythm_throughout(end_s - _WINDOW_S, end_s)
            beats = np.count_nonzero(np.abs(strip.beat_times_s - end_s + 2) < 2)
            if rhythm in ("VF", "VT"):
                self._note_ventricular(features, rhythm, weight)
            elif rhythm is not None and beats < 10:
                self._rows["ventricular"].append((features, _OTHER, weight))
        self._note_af(strip, seen, 1.0, marks_all=False)

    def from_alarm(self, strip: Strip, alarm: str, true: bool) -> None:
        """All that is known of the strip is its AF, and whether the alarm at its end was true."""
        seen = Onlooker(strip, self._judge)
        for features, end_s in seen.waveforms:
            last = end_s > strip.duration_s - 12
            if not (true and alarm.startswith("Ventricular")):
                self._rows["ventricular"].append((features, _OTHER, 4.0 if last else 1.0))
            if true and last:
                self._rows["noise"].append((features, 0, 2.0))
        self._note_af(strip, seen, 1.0, marks_all=True)

    def from_verdict(self, strip: Strip, *, too_noisy: bool) -> None:
        """The strip holds no VT or VF. Unless it is too noisy to tell, all its AF is marked."""
        seen = Onlooker(strip, self._judge)
        self._rows["ventricular"] += [(features, _OTHER, 1.0) for features, _ in seen.waveforms]
        if not too_noisy:
            self._note_af(strip, seen, 1.0, marks_all=True)

    def _note_waveforms(self, strip: Strip, seen: Onlooker) -> None:
        errors_s = _error_times_s(strip, seen.labelled)
        for features, end_s in seen.waveforms:
            start_s = end_s - _WINDOW_S
            rhythm = strip.rhythm_throughout(start_s, end_s)
            inside = (strip.beat_times_s > start_s) & (strip.beat_times_s < end_s)
            pvcs = np.count_nonzero(np.isin(strip.beat_classes[inside], ("V", "?")))
            errors = np.count_nonzero((errors_s > start_s) & (errors_s < end_s))
            added = 0.0
            if strip.added_noise is not None:
                known = strip.added_noise[max(0, round(start_s)) : round(end_s)]
                added = float(known.mean()) if len(known) else np.nan  # fails every test below
            if rhythm == "VF" or (rhythm == "VT" and pvcs > 7):
                if added < 0.4:
                    self._note_ventricular(features, rhythm, 1.0)
                continue
            if rhythm is not None and pvcs < 5:
                self._rows["ventricular"].append((features, _OTHER, 1.0))
            if added > 1.2 or (added > 0.25 and errors >= 2):
                self._rows["noise"].append((features, 1, 1.0))
            elif added < 0.8 and not errors:
                self._rows["noise"].append((features, 0, 1.0))

    def _note_ventricular(self, features: Floats, rhythm: str, weight: float) -> None:
        kind = _FIBRILLATION if rhythm == "VF" else _TACHYCARDIA
        self._rows["ventricular"].append((features, kind, weight))
        self._rows["noise"].append((features, 0, weight))

    def _note_af(self, strip: Strip, seen: Onlooker, weight: float, *, marks_all: bool) -> None:
        for features, time_s in seen.atrial:
            start_s, end_s = max(0, time_s - _AF_HALF_WINDOW_S), time_s + _AF_HALF_WINDOW_S
            marked = {s.rhythm for s in strip.spans if s.start_s < end_s and s.end_s > start_s}
            if strip.rhythm_throughout(start_s, end_s) in _AF:
                self._rows["af"].append((features, 1, weight * _AF_WEIGHT))
            elif marks_all and not marked & _MAYBE_AF:
                self._rows["af"].append((features, 0, weight))

    def examples(self, patients: int = 1) -> dict[str, Examples]:
        """A patient with very many examples of one kind is kept from speaking for all."""
        found = {name: Examples.of(rows) for name, rows in self._rows.items() if rows}
        for name in found.keys() & _USUAL_WEIGHT.keys():
            examples = found[name]
            totals = np.bincount(examples.classes, examples.weights, len(CLASSES))
            excess = np.minimum(1, patients * _USUAL_WEIGHT[name] / (totals + 1))
            factors = np.sqrt(excess)
            if name != "af":
                factors = 1.3 * excess**0.3
                factors[[NORMAL, FALSE]] = 1
            weights = examples.weights * factors[examples.classes].astype(np.float32)
            found[name] = replace(examples, weights=weights)
        return found


def _error_times_s(strip: Strip, beats: list[Beat]) -> Floats:
    """When a beat was missed or invented, or a conducted beat was called ventricular."""
    found_s = np.array([beat.time_s for beat in beats])
    paired = np.abs(found_s[:, None] - strip.beat_times_s) <= MATCH_WINDOW_S
    called_v = np.array([beat.label == "V" for beat in beats], bool)
    wrong = called_v & paired[:, np.isin(strip.beat_classes, ("N", "S"))].any(axis=1)
    return np.append(found_s[wrong | ~paired.any(axis=1)], strip.beat_times_s[~paired.any(axis=0)])
