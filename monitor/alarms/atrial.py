"""Atrial fibrillation: intervals with no pattern, and no P wave that repeats."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

from dsp.units import FS_HZ
from monitor.alarms.board import AlarmBoard
from monitor.alarms.rule import Patient, Rule
from monitor.analysis.af_features import Interval, describe_af
from monitor.analysis.pulse import Pulse

_WINDOW_BEATS = 32
_JUDGE_EVERY = 4
_STALE_S = 10.0
_STEADY = 0.02  # when most intervals change by less, no network need be asked
# Logarithms of odds, chosen by cross-validation by patient.
_MOST_EVIDENCE, _CONVINCING = 3.0, 10.0
_LEAST_CHANCE = 1 / (1 + math.exp(_MOST_EVIDENCE))


class AtrialFibrillation(Rule):
    """Sums the evidence that the rhythm has changed, and dates the change from where that began."""

    def __init__(self, board: AlarmBoard, patient: Patient) -> None:
        super().__init__(board, patient)
        self._window: deque[Interval] = deque(maxlen=_WINDOW_BEATS)
        self._after_conducted = False
        self._beats = self._intervals = 0
        self._evidence = 0.0
        self._changed_s = self._last_pulse_s = 0.0

    def on_pulse(self, pulse: Pulse) -> None:
        conducted = pulse.label in "NS" and not pulse.noisy
        self._beats += 1
        self._last_pulse_s = pulse.time_s
        if conducted and self._after_conducted and pulse.rr_s is not None:
            self._window.append(Interval(math.log(pulse.rr_s), self._beats, pulse.finding))
            self._intervals += 1
            if len(self._window) == _WINDOW_BEATS and self._intervals % _JUDGE_EVERY == 0:
                self._judge()
        self._after_conducted = conducted

    def on_tick(self) -> None:
        if self._window and self.board.now_s - self._last_pulse_s > _STALE_S:
            self._window.clear()
            self._evidence = 0.0
            self.board.release("af", self._last_pulse_s)

    def _judge(self) -> None:
        window = list(self._window)
        middle_s = window[_WINDOW_BEATS // 2].finding.r_sample / FS_HZ
        changes = sum([abs(b.log_rr - a.log_rr) > _STEADY for a, b in pairwise(window)])
        chance = 0.0
        if changes > _WINDOW_BEATS / 2:
            chance = self.patient.judge.atrial_fibrillation(describe_af(window), middle_s)
        chance = min(max(chance, _LEAST_CHANCE), 1 - _LEAST_CHANCE)
        log_odds = math.log(chance / (1 - chance))
        raised = "af" in self.board.active
        if not self._evidence:
            self._changed_s = middle_s
        self._evidence = max(0.0, self._evidence + (-log_odds if raised else log_odds))
        if self._evidence > _CONVINCING:
            self._evidence = 0.0
            if raised:
                self.board.release("af", self._changed_s)
            else:
                self.board.hold("af", self._changed_s)
