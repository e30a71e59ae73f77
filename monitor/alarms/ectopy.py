"""Alarms on premature ventricular beats, alone and in runs."""

from __future__ import annotations

import math
from collections import Counter, deque
from itertools import combinations

from classifiers.adaptive.templates import Template, likeness
from monitor.alarms.active import ActiveAlarms
from monitor.alarms.rule import Rule
from monitor.analysis.beats import FoundBeat
from monitor.analysis.patient import Patient

STALE_S = 4.0  # with no labelled beat for this long, a run or a pattern is over

_RUN_BEATS = 3
_RHYTHM_BEATS = 14
_MULTIFORM_BEATS = 60
_SAME_FORM = 0.75  # correlation
_R_ON_T_COUPLING = 0.36  # times the square root of the mean interval: just past the T peak
_R_ON_T_PAUSE = 1.25
_R_ON_T_MAX_BPM = 100


class SinglePvc(Rule):
    _raised_s = -math.inf

    def on_label(self, beat: FoundBeat) -> None:
        if beat.label == "V" and beat.time_s - self._raised_s >= self.alarms.settings.pvc_repeat_s:
            self._raised_s = beat.time_s
            self.alarms.flash("pvc", beat.time_s)


class Runs(Rule):
    """Pairs, runs, non-sustained VT and ventricular rhythm. Sustained VT has its own rule."""

    def __init__(self, alarms: ActiveAlarms, patient: Patient) -> None:
        super().__init__(alarms, patient)
        self._times_s: deque[float] = deque(maxlen=8)
        self._count = 0
        self._start_s = 0.0
        self._was_vt = self._was_slow = False

    def on_label(self, beat: FoundBeat) -> None:
        alarms, counts = self.alarms, beat.label == "V" and not beat.noisy
        if self._count and (not counts or beat.rr_s is None):
            self._end()
        if not counts:
            return
        if not self._count:
            self._start_s = beat.time_s
        self._count += 1
        self._times_s.append(beat.time_s)
        self._was_vt |= "vt" in alarms
        if self._count < _RUN_BEATS:
            return
        if self._rate_bpm() < self.alarms.settings.vt_rate and "vt" not in alarms:
            self._was_slow = True
            if self._count < _RHYTHM_BEATS:
                alarms.hold("pvc_run", self._start_s, self._count)
            else:
                alarms.release("pvc_run")
                alarms.hold_worst("ventricular_rhythm", self._start_s, self._rate_bpm())
        elif "vt" in alarms:
            for name in ("pvc_run", "ventricular_rhythm", "nsvt"):
                alarms.release(name)
        elif self._count > self.alarms.settings.vt_beats + 2 and not self._was_slow:
            # Long enough for VT, which is not confirmed; it must not pass in silence.
            alarms.hold("nsvt", self._start_s, self._count)

    def on_tick(self) -> None:
        if self._count and self.alarms.now_s - self._times_s[-1] > STALE_S:
            self._end()

    def on_end(self) -> None:
        if self._count and not self._was_slow:
            self._end()

    def _rate_bpm(self) -> float:
        return 60 * (len(self._times_s) - 1) / (self._times_s[-1] - self._times_s[0])

    def _end(self) -> None:
        alarms = self.alarms
        if not (self._was_vt or self.patient.fibrillating):
            if self._count == 2:
                alarms.flash("pvc_pair", self._start_s)
            elif self._count >= _RUN_BEATS and self._rate_bpm() >= self.alarms.settings.vt_rate:
                alarms.hold("nsvt", self._start_s, self._count)
        for name in ("pvc_run", "ventricular_rhythm", "nsvt"):
            alarms.release(name, self._times_s[-1])
        self._times_s.clear()
        self._count, self._was_vt, self._was_slow = 0, False, False


class ROnT(Rule):
    """A lone PVC that falls on the T wave of a normal beat, and is followed by a pause."""

    _suspect: FoundBeat | None = None
    _previous_label = ""
    _mean_rr_s = 0.0

    def on_label(self, beat: FoundBeat) -> None:
        rr_s, mean_rr_s = beat.rr_s, self._mean_rr_s
        suspect, self._suspect = self._suspect, None
        if rr_s is not None and not beat.noisy and mean_rr_s > 60 / _R_ON_T_MAX_BPM:
            if suspect and beat.label != "V" and rr_s > _R_ON_T_PAUSE * mean_rr_s:
                self.alarms.flash("r_on_t", suspect.time_s)
            if beat.label == "V" and self._previous_label == "N":
                early = rr_s < max(_R_ON_T_COUPLING * math.sqrt(mean_rr_s), mean_rr_s / 3)
                self._suspect = beat if early else None
        if beat.label != "V":
            bpm = self.patient.heart_rate.bpm
            self._mean_rr_s = 60 / bpm if bpm else 0.0
        self._previous_label = beat.label


class Multiform(Rule):
    """PVCs of two different shapes, each seen twice among the recent beats."""

    def __init__(self, alarms: ActiveAlarms, patient: Patient) -> None:
        super().__init__(alarms, patient)
        self._pvcs: deque[tuple[int, float, Template]] = deque()
        self._beats = 0
        self._last_beat_s = 0.0

    def on_label(self, beat: FoundBeat) -> None:
        self._beats += 1
        self._last_beat_s = beat.time_s
        template = beat.detection.template
        changed = False
        if beat.label == "V" and not beat.noisy and template:
            self._pvcs.append((self._beats, beat.time_s, template))
            changed = "multiform" not in self.alarms
        if self._pvcs and self._beats - self._pvcs[0][0] >= _MULTIFORM_BEATS:
            self._pvcs.popleft()
            changed |= "multiform" in self.alarms
        if changed and self._has_two_forms():
            self.alarms.hold("multiform", self._pvcs[0][1])
        elif changed:
            self.alarms.release("multiform")

    def on_tick(self) -> None:
        if self._pvcs and self.alarms.now_s - self._last_beat_s > STALE_S:
            self._pvcs.clear()
            self.alarms.release("multiform")

    def _has_two_forms(self) -> bool:
        counts = Counter(template for _, _, template in self._pvcs)
        repeated = [template for template, count in counts.most_common(4) if count > 1]
        return any(likeness(one, other) < _SAME_FORM for one, other in combinations(repeated, 2))


class PvcRate(Rule):
    """More PVCs in the last minute than the limit. It ends at a fifth below the limit."""

    def on_label(self, beat: FoundBeat) -> None:
        if beat.label == "V":
            self.on_tick()

    def on_tick(self) -> None:
        times_s, limit = self.patient.pvc_times_s, self.alarms.settings.pvc_rate
        if len(times_s) > limit:
            self.alarms.hold_worst("pvc_rate", times_s[0], len(times_s))
        elif len(times_s) <= 0.8 * limit or self.patient.lead.trust.dead:
            self.alarms.release("pvc_rate")
