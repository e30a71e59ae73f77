"""Smoothing stamps that only say when each piece of a stream was sent."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from devices.stamped.playout import Batch

_LEAST_GAP_S = 0.02
_JITTERS_IN_A_GAP = 3.0
_FIRST_JITTER_S = 0.02
_CATCH_UP_S = 0.75  # how long a sender that was held up is given to make that good
_JUMP_S = 2.0  # no jitter is as large
_SETTLE_S = 4.0
_MAX_RATE_ERROR = 0.08


class Dejitter:
    """Counts samples at a rate that follows the stamps. Only lateness that lasts is a gap."""

    def __init__(self, fs_hz: float, lead_count: int) -> None:
        self._nominal_s = self._period_s = 1 / fs_hz
        self._end_s = -np.inf
        self._jitter_s = _FIRST_JITTER_S
        self._samples, self._stamps_s = np.empty((0, lead_count)), np.empty(0)
        self._doubted_since_s: float | None = None
        self._after_gap = False

    def push(
        self, samples: NDArray[np.float64], stamps_s: NDArray[np.float64], time_s: float
    ) -> list[Batch]:
        """Take what arrived at `time_s`."""
        self._samples = np.concatenate([self._samples, samples])
        self._stamps_s = np.concatenate([self._stamps_s, stamps_s])
        batches = []
        while len(self._stamps_s):
            if abs(self._stamps_s[0] - self._end_s) > _JUMP_S:
                self._restart(self._stamps_s[0] - self._period_s)
            jumps = np.flatnonzero(np.abs(np.diff(self._stamps_s)) > _JUMP_S)
            stamps_s = self._stamps_s[: jumps[0] + 1] if len(jumps) else self._stamps_s
            late_s = stamps_s - self._end_s - self._period_s * np.arange(1, len(stamps_s) + 1)
            lasting_s = np.minimum.accumulate(late_s[::-1])[::-1]
            limit_s = _LEAST_GAP_S + _JITTERS_IN_A_GAP * self._jitter_s
            if on_time := int(np.searchsorted(lasting_s, limit_s, "right")):
                batches.append(self._release(late_s[:on_time]))
            elif self._doubted_since_s is None:
                self._doubted_since_s = time_s
            elif len(jumps) or time_s - self._doubted_since_s >= _CATCH_UP_S:
                self._restart(self._end_s + lasting_s[0])
            else:
                break
        return batches

    def _restart(self, end_s: float) -> None:
        self._end_s, self._after_gap, self._doubted_since_s = float(end_s), True, None

    def _release(self, late_s: NDArray[np.float64]) -> Batch:
        count, error_s = len(late_s), float(np.median(late_s))
        span_s = count * self._period_s
        share, most_s = min(span_s / _SETTLE_S, 0.5), _MAX_RATE_ERROR * self._nominal_s
        self._jitter_s += (abs(error_s) - self._jitter_s) * share
        self._end_s += span_s + min(max(error_s * share, -most_s * count), most_s * count)
        drift_s = self._period_s - self._nominal_s + error_s * share**2 / 4 / count
        self._period_s = self._nominal_s + min(max(drift_s, -most_s), most_s)
        batch = Batch(self._samples[:count], self._end_s, self._after_gap)
        self._samples, self._stamps_s = self._samples[count:], self._stamps_s[count:]
        self._after_gap, self._doubted_since_s = False, None
        return batch
