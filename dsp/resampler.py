"""A streaming resampler to 360 Hz, in integer arithmetic."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from dsp.ring import Tail
from dsp.units import FS_HZ, Ints

_PHASES = 128
_COEFFICIENT_BITS = 14
_HALF_WIDTH = 5  # in periods of the slower of the two rates
_KAISER_BETA = 5.0


class Clock:
    """Converts between a source's sample numbers and those at 360 Hz, without drift."""

    def __init__(self, fs_hz: float) -> None:
        ratio = Fraction(fs_hz / FS_HZ).limit_denominator(1_000_000)
        self.numerator, self.denominator = ratio.numerator, ratio.denominator
        # How many source samples the resampler must see beyond the moment that it computes.
        self.lookahead = 0 if ratio == 1 else math.ceil(_HALF_WIDTH * max(Fraction(1), ratio))

    def nearest_source(self, sample: int) -> int:
        return (2 * sample * self.numerator + self.denominator) // (2 * self.denominator)

    def first_output(self, source_sample: int) -> int:
        """The first sample at 360 Hz that is not before `source_sample`."""
        return -(-source_sample * self.denominator // self.numerator)

    def outputs_from(self, source_count: int) -> int:
        """How many samples at 360 Hz the first `source_count` samples give."""
        return self.first_output(source_count - self.lookahead)

    def sources_for(self, count: int) -> int:
        """How many source samples it takes to give `count` samples at 360 Hz."""
        return (count - 1) * self.numerator // self.denominator + 1 + self.lookahead


class Resampler:
    """Windowed-sinc interpolation. Output `k` lies at exactly `k / 360` s, so it adds no shift.

    `start` is the number of the first source sample. A constant passes unchanged.
    """

    def __init__(self, fs_hz: float, start: int = 0) -> None:
        self.clock = Clock(fs_hz)
        self._received = start
        self._produced = self.clock.first_output(start)
        half = self.clock.lookahead
        self._taps = np.arange(1 - half, half + 1)
        self._tail = Tail(len(self._taps))
        if half:
            self._table = _coefficients(self._taps, min(1.0, 0.9 * FS_HZ / fs_hz))

    def push(self, samples: Ints) -> Ints:
        if not self.clock.lookahead or not len(samples):
            return samples
        signal = self._tail.before(samples)
        first = self._received - len(self._taps)
        self._received += len(samples)
        stop = max(self._produced, self.clock.outputs_from(self._received))
        # Python's integers carry the large part, so that a run of years cannot overflow.
        base, remainder = divmod(self._produced * self.clock.numerator, self.clock.denominator)
        steps = np.arange(stop - self._produced) * self.clock.numerator + remainder
        self._produced = stop
        whole, part = np.divmod(steps, self.clock.denominator)
        phase = (2 * _PHASES * part + self.clock.denominator) // (2 * self.clock.denominator)
        neighbours = signal[(whole + (base - first))[:, None] + self._taps]
        total = np.einsum("ij,ij->i", neighbours, self._table[phase])
        return (total + (1 << _COEFFICIENT_BITS - 1)) >> _COEFFICIENT_BITS


def _coefficients(taps: Ints, bandwidth: float) -> Ints:
    distance = taps - np.linspace(0, 1, _PHASES + 1)[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (distance / taps[-1]) ** 2)))
    kernel = np.sinc(bandwidth * distance) * window
    unity = 1 << _COEFFICIENT_BITS
    table = np.rint(kernel / kernel.sum(axis=1, keepdims=True) * unity).astype(np.int64)
    table[np.arange(len(table)), table.argmax(axis=1)] += unity - table.sum(axis=1)
    return table
