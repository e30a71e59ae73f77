"""Keeps missing samples, and the steps around them, out of the filters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.units import Floats, Ints

# After a longer gap the baseline may be anywhere. After a shorter one, it has not moved.
_REJOIN_AFTER_S = 0.05
# Longer than the flat stretch between noise-free test beats at 30 bpm.
FLAT_S = 2.5


class Bridged(NamedTuple):
    samples: Ints
    missing_total: Ints  # how many samples have been missing so far
    unchanged_for: Ints  # samples since the value last changed


class GapBridge:
    """Holds the last value through a gap, and joins what follows on without a step.

    The start of the signal, and the end of a flat stretch, are joined on likewise; so the output
    starts at zero, whatever the input's offset.
    """

    def __init__(self, fs_hz: float) -> None:
        self._rejoin_samples = max(1, round(_REJOIN_AFTER_S * fs_hz))
        self._flat_samples = round(FLAT_S * fs_hz)
        self._held = 0
        self._offset = 0
        self._missing_total = 0
        self._missing_for = self._rejoin_samples
        self._unchanged_for = 0

    def push(self, steps: Floats) -> Bridged:
        """Take at least one sample, in whole steps, with NaN where missing."""
        missing = np.isnan(steps)
        position = np.arange(1, len(steps) + 1)
        values = np.concatenate(((self._held,), steps))
        missing_total = np.full(len(steps), self._missing_total)
        rejoin: NDArray[np.bool_] | bool = False
        if self._missing_for or np.count_nonzero(missing):
            missing_for = _run_lengths(~missing, position, self._missing_for)
            values[1:] = values[np.maximum(position - missing_for, 0)]
            rejoin = np.append(self._missing_for, missing_for[:-1]) >= self._rejoin_samples
            self._missing_for = int(missing_for[-1])
            missing_total += missing.cumsum()
        held = values.astype(np.int64)
        unchanged_for = _run_lengths(held[1:] != held[:-1], position, self._unchanged_for)
        longest = max(self._unchanged_for, unchanged_for.item(unchanged_for.argmax()))
        if longest >= self._flat_samples:
            rejoin |= np.append(self._unchanged_for, unchanged_for[:-1]) >= self._flat_samples
        samples = held[1:] - self._offset
        if rejoin is not False:
            samples -= np.cumsum(np.diff(held) * rejoin)
        self._held, self._offset = held.item(-1), held.item(-1) - samples.item(-1)
        self._missing_total, self._unchanged_for = missing_total.item(-1), unchanged_for.item(-1)
        return Bridged(samples, missing_total, unchanged_for)


def _run_lengths(reset: NDArray[np.bool_], position: Ints, before: int) -> Ints:
    """Count the samples since `reset` was last true; `before` is the count so far."""
    return position - np.maximum.accumulate(np.where(reset, position, -before))
