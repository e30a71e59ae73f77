"""Alarms on the heart rate."""

from __future__ import annotations

from monitor.alarms.rule import Rule
from monitor.analysis.pulse import Pulse

_HYSTERESIS = 0.03  # of the limit
_END_DELAY_S = 3.0
_BRADY_INTERVALS = 4  # five beats


class _RateLimit(Rule):
    """The rate lies beyond the limit that has the alarm's name, for `delay_s`."""

    name: str
    direction: int
    delay_s: float
    _beyond_since_s: float | None = None
    _last_beyond_s = 0.0

    def rate_bpm(self) -> float | None:
        return self.patient.heart_rate.bpm

    def is_confirmed(self) -> bool:
        return True

    def on_pulse(self, pulse: Pulse) -> None:
        self.on_tick()

    def on_tick(self) -> None:
        board, bpm = self.board, self.rate_bpm()
        raised = self.name in board.active
        limit = getattr(board.settings, self.name) * (1 - self.direction * _HYSTERESIS * raised)
        if bpm is not None and (round(bpm) - limit) * self.direction > 0:
            self._last_beyond_s = board.now_s
            if self._beyond_since_s is None:
                self._beyond_since_s = board.now_s
            due = board.now_s - self._beyond_since_s >= self.delay_s
            if raised or (due and self.patient.analysing and self.is_confirmed()):
                board.hold_worst(self.name, self._beyond_since_s, bpm, lowest=self.direction < 0)
        else:
            self._beyond_since_s = None
            if raised and board.now_s - self._last_beyond_s >= _END_DELAY_S:
                board.release(self.name, self._last_beyond_s)


class HeartRateLow(_RateLimit):
    name, direction, delay_s = "hr_low", -1, 2.0


class HeartRateHigh(_RateLimit):
    name, direction, delay_s = "hr_high", 1, 2.0


class ExtremeBradycardia(_RateLimit):
    name, direction, delay_s = "extreme_brady", -1, 0.0

    def rate_bpm(self) -> float | None:
        latest_s = list(self.patient.heart_rate.intervals_s)[-_BRADY_INTERVALS:]
        return 60 * len(latest_s) / sum(latest_s) if len(latest_s) == _BRADY_INTERVALS else None


class ExtremeTachycardia(_RateLimit):
    name, direction, delay_s = "extreme_tachy", 1, 1.0
