"""Integer filters made of moving sums, and Belgacem's bandpass built from them."""

from __future__ import annotations

import math

import numpy as np

from dsp.ring import Tail
from dsp.units import Ints


class MovingSums:
    """A cascade of moving sums, (1 - z^-n) / (1 - z^-1) for each length n.

    The pole is cancelled within each block rather than fed back, so nothing can drift. Running
    totals may wrap around 64 bits; their differences are exact all the same. The filter starts
    as if its first sample had always been there.
    """

    def __init__(self, *lengths: int) -> None:
        self._lengths = lengths
        self._tail = Tail(sum(lengths))
        self.gain = math.prod(lengths)
        self.delay_samples = (sum(lengths) - len(lengths)) // 2

    def push(self, samples: Ints) -> Ints:
        if not len(samples):
            return samples
        signal = self._tail.before(samples)
        for length in self._lengths:
            total = signal.cumsum()
            signal = total[length:] - total[:-length]
        return signal


class Delay:
    """z^-n, starting as if the first sample had always been there."""

    def __init__(self, samples: int) -> None:
        self._tail = Tail(samples)

    def push(self, samples: Ints) -> Ints:
        return self._tail.before(samples)[: len(samples)] if len(samples) else samples


class IntegerBandpass:
    """The bandpass of Belgacem, Chikh and Bereksi Reguig, for 360 Hz.

    Low-pass (1 - z^-6)² / (1 - z^-1)², then high-pass z^-127 - 2^-14 (1 - z^-128)² / (1 - z^-1)².
    The division by 2^14 is an arithmetic shift, and the only rounding. It passes 1.6-20 Hz
    (-3 dB), not the 1-20 Hz that the paper says.
    """

    GAIN = 36
    DELAY_SAMPLES = 5 + 127

    def __init__(self) -> None:
        self._lowpass = MovingSums(6, 6)
        self._baseline = MovingSums(128, 128)
        self._delay = Delay(127)

    def push(self, samples: Ints) -> Ints:
        """Filter the next samples, which may have up to 40 bits."""
        smooth = self._lowpass.push(np.asarray(samples, np.int64))
        return self._delay.push(smooth) - (self._baseline.push(smooth) >> 14)
