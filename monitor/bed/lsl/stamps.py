"""When each sample of a run was taken, on another program's clock."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from devices.source import Block
from dsp.units import Floats

_SETTLE_S = 5.0
_MAX_SLEW = 0.02
_KEPT_BLOCKS = 3000  # a minute or so, which is longer than any label waits


class _Span(NamedTuple):
    start: int
    first_s: float
    period_s: float


class Stamps:
    """Counts samples, and follows the clock gently, since a board's rate is never quite true.

    It jumps to the clock when the two are more than `tolerance_s` apart, as after a pause.
    """

    def __init__(self, fs_hz: float, tolerance_s: float) -> None:
        self._fs_hz, self._tolerance_s = fs_hz, tolerance_s
        self._spans: deque[_Span] = deque(maxlen=_KEPT_BLOCKS)
        self._last_s, self._end = -np.inf, 0

    def add(self, block: Block, taken_s: float, speed: float = 1.0) -> Floats:
        """Return rising stamps for a block whose last sample was taken at about `taken_s`."""
        span_s = len(block) / (self._fs_hz * speed)
        error_s = taken_s - self._last_s - span_s
        if abs(error_s) <= self._tolerance_s and span_s:
            span_s *= 1 + min(max(error_s / _SETTLE_S, -_MAX_SLEW), _MAX_SLEW)
        elif error_s > 0 and (span_s or not self._spans):
            self._last_s = taken_s - span_s
        else:
            span_s = max(taken_s - self._last_s, 0.0)
        period_s = max(span_s / len(block), 1e-7)
        if block.start != self._end:
            self._spans.clear()
        stamps_s = self._last_s + period_s * np.arange(1.0, len(block) + 1)
        self._spans.append(_Span(block.start, stamps_s[0], period_s))
        self._last_s, self._end = stamps_s[-1], block.end
        return stamps_s

    def of(self, sample: float) -> float | None:
        """Return a sample's stamp; None if no block has come."""
        span = None
        for span in reversed(self._spans):
            if span.start <= sample:
                break
        return span and float(span.first_s + (sample - span.start) * span.period_s)
