"""The intervals between beats, and the heart rate."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from classifiers.adaptive.classifier import JudgedDetection
from dsp.units import FS_HZ
from monitor.analysis.lead import LeadAnalysis
from monitor.analysis.thresholds import Thresholds

_AVERAGED = 12
_AVERAGED_WHEN_SLOW = 4
_SLOW_RR_S = 1.2
# An interval that is longer than either counts only if nothing was there to miss.
_LONG_TIMES_MEAN, _LONG_RR_S = 1.5, 1.4
_STALE_S = 5.0


class HeartRate:
    """The mean of the last 12 intervals, or of the last 4 once three in a row exceed 1.2 s."""

    def __init__(self, thresholds: Thresholds) -> None:
        self._thresholds = thresholds
        self.intervals_s: deque[float] = deque(maxlen=_AVERAGED)
        self.bpm: float | None = None
        self._last_r: int | None = None
        self._updated_s = 0.0

    def add(self, beat: JudgedDetection, lead: LeadAnalysis) -> float | None:
        """Return the interval that a beat ends, unless beats may have been missed in it."""
        last_r, self._last_r = self._last_r, beat.r_sample
        if last_r is None or not beat.follows_on:
            return None
        rr_s = (beat.r_sample - last_r) / FS_HZ
        if rr_s > _LONG_RR_S or rr_s > _LONG_TIMES_MEAN * 60 / (self.bpm or 1):
            stretch = last_r, beat.r_sample - FS_HZ // 5
            if (
                lead.trust.recent_noise > self._thresholds.noise_that_hides_beats
                or lead.baseline.is_overloaded(*stretch)
                or not lead.baseline.is_quiet(*stretch)
            ):
                return None
        self.intervals_s.append(rr_s)
        self._updated_s = beat.r_sample / FS_HZ
        averaged: Sequence[float] = self.intervals_s
        if len(averaged) >= 3:
            if rr_s > _SLOW_RR_S and min(averaged[-3], averaged[-2]) > _SLOW_RR_S:
                averaged = list(averaged)[-_AVERAGED_WHEN_SLOW:]
            self.bpm = 60 * len(averaged) / sum(averaged)
        return rr_s

    def skip_beat(self) -> None:
        self._last_r = None

    def is_stale(self, now_s: float) -> bool:
        return now_s - self._updated_s > _STALE_S

    def reset(self) -> None:
        self.intervals_s.clear()
        self.bpm = None
