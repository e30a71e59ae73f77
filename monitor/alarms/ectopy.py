"""Alarms on premature ventricular beats, alone and in runs."""

from __future__ import annotations

import math
from collections import Counter, deque
from itertools import combinations

from classifiers.adaptive.templates import Template, likeness
from monitor.alarms.board import AlarmBoard
from monitor.alarms.rule import Patient, Rule
from monitor.analysis.pulse import Pulse

STALE_S = 4.0  # with no labelled beat for this long, a run or a pattern is over

_RUN_BEATS = 3
_RHYTHM_BEATS = 14
_MULTIFORM_BEATS = 60
_SAME_FORM = 0.75  # correlation
_R_ON_T_COUPLING = 0.36  # times the square root of the mean interval: just past the T peak
_R_ON_T_PAUSE = 1.25
_R_ON_T_MAX_BPM = 100


def is_pvc(beat: Pulse) -> bool:
    return beat.label == "V"


class SinglePvc(Rule):
    _raised_s = -math.inf

    def on_beat(self, beat: Pulse) -> None:
        if is_pvc(beat) and beat.time_s - self._raised_s >= self.board.settings.pvc_repeat_s:
            self._raised_s = beat.time_s
            self.board.flash("pvc", beat.time_s)


class Runs(Rule):
    """Pairs, runs, non-sustained VT and ventricular rhythm. Sustained VT has its own rule."""

    def __init__(self, board: AlarmBoard, patient: Patient) -> None:
        super().__init__(board, patient)
        self._times_s: deque[float] = deque(maxlen=8)
        self._count = 0
        self._start_s = 0.0
        self._was_vt = self._was_slow = False

    def on_beat(self, beat: Pulse) -> None:
        board = self.board
        if not is_pvc(beat) or beat.noisy or beat.rr_s is None:
            self._end()
        if not is_pvc(beat) or beat.noisy:
            return
        if not self._count:
            self._start_s = beat.time_s
        self._count += 1
        self._times_s.append(beat.time_s)
        self._was_vt |= "vt" in board.active
        if self._count < _RUN_BEATS:
            return
        if self._rate_bpm() < board.settings.vt_rate and "vt" not in board.active:
            self._was_slow = True
            if self._count < _RHYTHM_BEATS:
                board.hold("pvc_run", self._start_s, self._count)
            else:
                board.release("pvc_run")
                board.hold_worst("ventricular_rhythm", self._start_s, self._rate_bpm())
        elif "vt" in board.active:
            for name in ("pvc_run", "ventricular_rhythm", "nsvt"):
                board.release(name)
        elif self._count > board.settings.vt_beats + 2 and not self._was_slow:
            # Long enough for VT, which is not confirmed; it must not pass in silence.
            board.hold("nsvt", self._start_s, self._count)

    def on_tick(self) -> None:
        if self._count and self.board.now_s - self._times_s[-1] > STALE_S:
            self._end()

    def on_end(self) -> None:
        if self._count and not self._was_slow:
            self._end()

    def _rate_bpm(self) -> float:
        return 60 * (len(self._times_s) - 1) / (self._times_s[-1] - self._times_s[0])

    def _end(self) -> None:
        if not self._count:
            return
        board = self.board
        if not (self._was_vt or self.patient.fibrillating):
            if self._count == 2:
                board.flash("pvc_pair", self._start_s)
            elif self._count >= _RUN_BEATS and self._rate_bpm() >= board.settings.vt_rate:
                board.hold("nsvt", self._start_s, self._count)
        for name in ("pvc_run", "ventricular_rhythm", "nsvt"):
            board.release(name, self._times_s[-1])
        self._times_s.clear()
        self._count, self._was_vt, self._was_slow = 0, False, False


class ROnT(Rule):
    """A lone PVC that falls on the T wave of a normal beat, and is followed by a pause."""

    _suspect: Pulse | None = None
    _previous_label = ""
    _mean_rr_s = 0.0

    def on_beat(self, beat: Pulse) -> None:
        rr_s, mean_rr_s = beat.rr_s, self._mean_rr_s
        suspect, self._suspect = self._suspect, None
        if rr_s is not None and not beat.noisy and mean_rr_s > 60 / _R_ON_T_MAX_BPM:
            if suspect and not is_pvc(beat) and rr_s > _R_ON_T_PAUSE * mean_rr_s:
                self.board.flash("r_on_t", suspect.time_s)
            early = rr_s < max(_R_ON_T_COUPLING * math.sqrt(mean_rr_s), mean_rr_s / 3)
            if is_pvc(beat) and early and self._previous_label == "N":
                self._suspect = beat
        if not is_pvc(beat):
            bpm = self.patient.heart_rate.bpm
            self._mean_rr_s = 60 / bpm if bpm else 0.0
        self._previous_label = beat.label


class Multiform(Rule):
    """PVCs of two different shapes, each seen twice among the recent beats."""

    def __init__(self, board: AlarmBoard, patient: Patient) -> None:
        super().__init__(board, patient)
        self._pvcs: deque[tuple[int, float, Template]] = deque()
        self._beats = 0
        self._last_beat_s = 0.0

    def on_beat(self, beat: Pulse) -> None:
        self._beats += 1
        self._last_beat_s = beat.time_s
        template = beat.finding.template
        changed = False
        if is_pvc(beat) and not beat.noisy and template:
            self._pvcs.append((self._beats, beat.time_s, template))
            changed = "multiform" not in self.board.active
        if self._pvcs and self._beats - self._pvcs[0][0] >= _MULTIFORM_BEATS:
            self._pvcs.popleft()
            changed |= "multiform" in self.board.active
        if changed and self._has_two_forms():
            self.board.hold("multiform", self._pvcs[0][1])
        elif changed:
            self.board.release("multiform")

    def on_tick(self) -> None:
        if self._pvcs and self.board.now_s - self._last_beat_s > STALE_S:
            self._pvcs.clear()
            self.board.release("multiform")

    def _has_two_forms(self) -> bool:
        counts = Counter(template for _, _, template in self._pvcs)
        repeated = [template for template, count in counts.most_common(4) if count > 1]
        return any(likeness(one, other) < _SAME_FORM for one, other in combinations(repeated, 2))


class PvcRate(Rule):
    """More PVCs in the last minute than the limit. It ends at a fifth below the limit."""

    def on_beat(self, beat: Pulse) -> None:
        if is_pvc(beat):
            self.on_tick()

    def on_tick(self) -> None:
        times_s, limit = self.patient.pvc_times_s, self.board.settings.pvc_rate
        if len(times_s) > limit:
            self.board.hold_worst("pvc_rate", times_s[0], len(times_s))
        elif len(times_s) <= 0.8 * limit or self.patient.leads.active.dead:
            self.board.release("pvc_rate")
