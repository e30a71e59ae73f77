"""Integer filters made of moving sums, and Belgacem's bandpass built from them."""

from __future__ import annotations

import numpy as np

from dsp.ring import Tail
from dsp.units import Ints


def moving_sums(signal: Ints, *lengths: int) -> Ints:
    """A cascade of (1 - z^-n) / (1 - z^-1), each of which uses up the first n samples.

    The pole is cancelled within each block rather than fed back, so nothing can drift. Running
    totals may wrap around 64 bits; their differences are exact all the same.
    """
    for length in lengths:
        total = np.add.accumulate(signal)
        signal = total[length:] - total[:-length]
    return signal


class IntegerBandpass:
    """The bandpass of Belgacem, Chikh and Bereksi Reguig, for 360 Hz.

    Low-pass (1 - z^-6)² / (1 - z^-1)², then high-pass z^-127 - 2^-14 (1 - z^-128)² / (1 - z^-1)².
    The division by 2^14 is an arithmetic shift, and the only rounding. It passes 1.6-20 Hz
    (-3 dB), not the 1-20 Hz that the paper says. It starts as if its first sample had always been
    there.
    """

    GAIN = 36
    DELAY_SAMPLES = 5 + 127

    def __init__(self) -> None:
        self._tail = Tail(2 * 6 + 2 * 128)

    def push(self, samples: Ints) -> Ints:
        """Filter the next samples, which may have up to 40 bits."""
        samples = np.asarray(samples, np.int64)
        if not len(samples):
            return samples
        smooth = moving_sums(self._tail.before(samples), 6, 6)
        return smooth[-127 - len(samples) : -127] - (moving_sums(smooth, 128, 128) >> 14)
