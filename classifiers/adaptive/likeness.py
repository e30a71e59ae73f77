"""Looks for a QRS of a known shape in a stretch of signal, through wander and movement."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from classifiers.adaptive.geometry import TINY
from dsp.ring import RingBuffer
from dsp.units import Floats

STEP = 2
_CORE = 26  # samples on either side of the R peak
SHARP, BLUNT = 6, 16  # lags of the second difference, for a narrow and a wide QRS
REACH = _CORE + BLUNT
_ONES = np.ones(2 * _CORE // STEP + 1)


class Trace(NamedTuple):
    """For every second sample of a stretch, how well a QRS fits there."""

    start: int
    likeness: Floats  # 1 for the same shape and size
    size: Floats  # of that shape within the signal, whatever else is there

    def best(self, start: float, stop: float) -> tuple[int, float, float] | None:
        """The sample, likeness and size of the best fit; None if that is outside the stretch."""
        first = max(0, int(start - self.start) // STEP)
        part = self.likeness[first : max(0, int(stop - self.start) // STEP + 1)]
        if not len(part):
            return None
        index = first + int(part.argmax())
        return self.start + index * STEP, self.likeness.item(index), self.size.item(index)


def trace(
    smooth: RingBuffer, start: int, stop: int, wave: Floats, r_index: int, lag: int = SHARP
) -> Trace:
    """Slide the QRS at `wave[r_index]` along `smooth`, which is read up to `stop + REACH`."""
    reach = _CORE + lag
    qrs = _curvature(wave[r_index - reach : r_index + reach + 1], lag)
    signal = _curvature(smooth.between(start - reach, stop + reach), lag)
    products, energy = np.correlate(signal, qrs), qrs.dot(qrs) + TINY
    likeness = 2 * products / (np.correlate(signal * signal, _ONES) + energy)
    return Trace(start, likeness, products / energy)


def _curvature(wave: Floats, lag: int) -> Floats:
    points, lag = wave[::STEP], lag // STEP
    return points[2 * lag :] + points[: -2 * lag] - 2 * points[lag:-lag]
