"""Alarms on the heart rate."""

from __future__ import annotations

from dsp.units import FS_HZ
from monitor.alarms.rule import Rule
from monitor.analysis.beats import FoundBeat
from monitor.analysis.lead import LeadAnalysis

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

    def on_tick(self) -> None:
        if self._beyond_since_s is not None or self.name in self.alarms:
            self.on_beat()

    def on_beat(self, beat: FoundBeat | None = None) -> None:
        alarms, bpm = self.alarms, self.rate_bpm()
        raised = self.name in alarms
        limit = getattr(alarms.settings, self.name)
        if raised:
            limit *= 1 - self.direction * _HYSTERESIS
        if bpm is not None and (round(bpm) - limit) * self.direction > 0:
            self._last_beyond_s = alarms.now_s
            if self._beyond_since_s is None:
                self._beyond_since_s = alarms.now_s
            due = alarms.now_s - self._beyond_since_s >= self.delay_s
            if raised or (due and self.patient.lead.analysable and self.is_confirmed()):
                alarms.hold_worst(self.name, self._beyond_since_s, bpm, lowest=self.direction < 0)
        else:
            self._beyond_since_s = None
            if raised and alarms.now_s - self._last_beyond_s >= _END_DELAY_S:
                alarms.release(self.name, self._last_beyond_s)


class HeartRateLow(_RateLimit):
    name, direction, delay_s = "hr_low", -1, 2.0


class HeartRateHigh(_RateLimit):
    name, direction, delay_s = "hr_high", 1, 2.0


class _ExtremeRate(_RateLimit):
    """Judged on fewer beats than the shown rate and without delay, so the other lead must agree."""

    delay_s = 0.0

    def is_confirmed(self) -> bool:
        patient = self.patient
        other = patient.other_lead()
        if other is None or patient.now - other.good_since < 4 * FS_HZ:
            return True
        interval = 60 / (self.rate_bpm() or 60) * FS_HZ
        span = max(3 * FS_HZ, round(2.5 * interval))
        stop = min(other.beats.settled(patient.now), self.patient.lead.beats.settled(patient.now))

        def beats_in(lead: LeadAnalysis) -> int:
            return sum(beat.r_sample <= stop for beat in lead.beats.since(stop - span))

        theirs = beats_in(other)
        if self.direction < 0:
            return theirs <= beats_in(self.patient.lead) + 1
        return theirs > 0.7 * span / interval or not other.shows_normal_beats(stop - span, stop)


class ExtremeBradycardia(_ExtremeRate):
    """Over two slow intervals in a row, or else over several. One pause alone does not count."""

    name, direction = "extreme_brady", -1

    def rate_bpm(self) -> float | None:
        intervals_s = self.patient.heart_rate.intervals_s
        if len(intervals_s) < 3:
            return None
        limit_s = 60 / self.alarms.settings.extreme_brady
        if min(intervals_s[-1], intervals_s[-2]) > 0.75 * limit_s:
            return 120 / (intervals_s[-1] + intervals_s[-2])
        count = self.thresholds.brady_intervals
        latest_s = list(intervals_s)[-count:]
        if max(latest_s) > 1.5 * limit_s:
            latest_s = [min(rr_s, 1.5 * limit_s) for rr_s in latest_s]
        return 60 * len(latest_s) / sum(latest_s)


class ExtremeTachycardia(_ExtremeRate):
    name, direction = "extreme_tachy", 1

    def rate_bpm(self) -> float | None:
        count = self.thresholds.tachy_intervals
        latest_s = list(self.patient.heart_rate.intervals_s)[-count:]
        return 60 * len(latest_s) / sum(latest_s) if len(latest_s) == count else None

    def is_confirmed(self) -> bool:
        noise = self.patient.lead.trust.recent_noise
        return noise < self.thresholds.noise_that_rules_out_tachy and super().is_confirmed()
