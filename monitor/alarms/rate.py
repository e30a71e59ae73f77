"""Alarms on the heart rate."""

from __future__ import annotations

from dsp.units import FS_HZ
from monitor.alarms.rule import Rule
from monitor.analysis.channel import Channel
from monitor.analysis.pulse import Pulse

_HYSTERESIS = 0.03  # of the limit
_END_DELAY_S = 3.0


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
        self._check()

    def on_tick(self) -> None:
        if self._beyond_since_s is not None or self.name in self.board.active:
            self._check()

    def _check(self) -> None:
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


class _ExtremeRate(_RateLimit):
    """Judged on fewer beats than the shown rate and without delay, so the other lead must agree."""

    delay_s = 0.0

    def is_confirmed(self) -> bool:
        patient = self.patient
        witness = patient.leads.witness(patient.now)
        if witness is None or patient.now - witness.good_since < 4 * FS_HZ:
            return True
        interval = 60 / (self.rate_bpm() or 60) * FS_HZ
        span = max(3 * FS_HZ, round(2.5 * interval))
        stop = min(witness.settled(patient.now), patient.leads.active.settled(patient.now))

        def beats_in(channel: Channel) -> int:
            return sum(f.label != "X" and f.r_sample <= stop for f in channel.since(stop - span))

        theirs = beats_in(witness)
        if self.direction < 0:
            return theirs <= beats_in(patient.leads.active) + 1
        return theirs > 0.7 * span / interval or not witness.shows_normal_beats(stop - span, stop)


class ExtremeBradycardia(_ExtremeRate):
    """Over two slow intervals in a row, or else over several. One pause alone does not count."""

    name, direction = "extreme_brady", -1

    def rate_bpm(self) -> float | None:
        intervals_s = self.patient.heart_rate.intervals_s
        if len(intervals_s) < 3:
            return None
        limit_s = 60 / self.board.settings.extreme_brady
        if min(intervals_s[-1], intervals_s[-2]) > 0.75 * limit_s:
            return 120 / (intervals_s[-1] + intervals_s[-2])
        count = self.thresholds.brady_intervals
        latest_s = [min(rr_s, 1.5 * limit_s) for rr_s in list(intervals_s)[-count:]]
        return 60 * len(latest_s) / sum(latest_s)


class ExtremeTachycardia(_ExtremeRate):
    name, direction = "extreme_tachy", 1

    def rate_bpm(self) -> float | None:
        count = self.thresholds.tachy_intervals
        latest_s = list(self.patient.heart_rate.intervals_s)[-count:]
        return 60 * len(latest_s) / sum(latest_s) if len(latest_s) == count else None

    def is_confirmed(self) -> bool:
        noise = self.patient.leads.active.recent_noise
        return noise < self.thresholds.noise_that_rules_out_tachy and super().is_confirmed()
