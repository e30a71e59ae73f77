"""Atrial fibrillation: intervals with no pattern, and no P wave that repeats."""

from __future__ import annotations

import math
from collections import deque
from typing import Protocol

from dsp.units import FS_HZ, Floats
from monitor.analysis.af_features import Interval, describe_af
from monitor.analysis.beats import FoundBeat

_WINDOW_BEATS, _FEWEST_BEATS = 32, 12
_JUDGE_EVERY = 4
_STALE_S = 10.0
_STEADY = 0.02  # when most intervals change by less, no network need be asked
# Logarithms of odds, chosen by cross-validation by patient.
_MOST_EVIDENCE, _CONVINCING = 3.0, 10.0
# At the start there is no earlier rhythm to outweigh, and a recording may last only 30 s.
_FIRST_INTERVALS, _CONVINCING_AT_FIRST, _CONVINCING_AT_END = 44, 7.0, 1.0
_FIRST_ODDS = math.exp(0.8)  # AF that is there already is commoner than AF that just begins
_PLAINLY_NOT = 0.01  # after such a verdict, the next one is skipped
_LEAST_CHANCE = 1 / (1 + math.exp(_MOST_EVIDENCE))


class AtrialJudge(Protocol):
    def atrial_fibrillation(self, features: Floats, time_s: float) -> float: ...


class AtrialRhythm:
    """Sums the evidence that the rhythm has changed, and dates the change from where that began."""

    def __init__(self, judge: AtrialJudge) -> None:
        self._judge = judge
        self.fibrillating = False
        self.changed_s = 0.0
        self._window: deque[Interval] = deque(maxlen=_WINDOW_BEATS)
        self._changed: deque[bool] = deque(maxlen=_WINDOW_BEATS - 1)  # from each to the next
        self._after_conducted = self._at_ease = False
        self._beats = self._intervals = 0
        self._evidence = 0.0
        self._evidence_since_s = self._last_beat_s = 0.0

    def add(self, beat: FoundBeat) -> None:
        conducted = beat.label in "NS" and not beat.noisy
        self._beats += 1
        self._last_beat_s = beat.time_s
        if conducted and self._after_conducted and beat.rr_s is not None:
            log_rr = math.log(beat.rr_s)
            if self._window:
                self._changed.append(abs(log_rr - self._window[-1].log_rr) > _STEADY)
            self._window.append(Interval(log_rr, self._beats, beat.detection))
            self._intervals += 1
            every = _JUDGE_EVERY * (2 if self._at_ease else 1)
            if len(self._window) >= _FEWEST_BEATS and self._intervals % every == 0:
                at_first = self._is_early and not self.fibrillating
                self._weigh(_CONVINCING_AT_FIRST if at_first else _CONVINCING)
        self._after_conducted = conducted

    def expire(self, now_s: float) -> None:
        if self._window and now_s - self._last_beat_s > _STALE_S:
            self._window.clear()
            self._changed.clear()
            self._evidence = 0.0
            self.fibrillating, self.changed_s = False, self._last_beat_s

    def conclude(self) -> None:
        """The signal is over. If it was short, go by what little there is."""
        if not self.fibrillating and len(self._window) >= _FEWEST_BEATS and self._is_early:
            self._weigh(_CONVINCING_AT_END)

    @property
    def _is_early(self) -> bool:
        return self._intervals <= _FIRST_INTERVALS

    def _weigh(self, convincing: float) -> None:
        window = self._window
        middle_s = window[len(window) // 2].beat.r_sample / FS_HZ
        chance = 0.0
        if self._changed.count(True) > len(window) / 2:
            chance = self._judge.atrial_fibrillation(describe_af(window), middle_s)
        self._at_ease = chance < _PLAINLY_NOT and not (self.fibrillating or self._is_early)
        if self._is_early:
            chance /= chance + (1 - chance) / _FIRST_ODDS
        chance = min(max(chance, _LEAST_CHANCE), 1 - _LEAST_CHANCE)
        log_odds = math.log(chance / (1 - chance))
        if not self._evidence:
            first = self._intervals == _FEWEST_BEATS
            self._evidence_since_s = window[0].beat.r_sample / FS_HZ if first else middle_s
        self._evidence = max(0.0, self._evidence + (-log_odds if self.fibrillating else log_odds))
        if self._evidence > convincing:
            self._evidence = 0.0
            self.fibrillating, self.changed_s = not self.fibrillating, self._evidence_since_s
