"""Resampling a signal whose rate wanders onto a constant one."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from devices.outbox import Outbox

# A straight line between samples at 130 Hz would shrink and swell the R waves as the phase slips.
_LOBES = 4
_TAPS = np.arange(1 - _LOBES, _LOBES + 1)


class Grid:
    """Interpolates runs of samples at whole positions, with a Lanczos kernel, into an outbox.

    What falls on a position that is already written is dropped.
    """

    def __init__(self, outbox: Outbox) -> None:
        self.written = 0
        self._outbox = outbox
        self._positions = np.empty(0)
        self._samples = np.empty((0, outbox.lead_count))

    def extend(self, positions: NDArray[np.float64], samples: NDArray[np.float64]) -> None:
        """Go on with the run. Its last few samples wait for their neighbours."""
        self._positions = np.concatenate([self._positions[-2 * _LOBES :], positions])
        self._samples = np.concatenate([self._samples[-2 * _LOBES :], samples])
        if len(self._positions) > _LOBES:
            self._write_until(self._positions[-1 - _LOBES])

    def leave_gap(self, until: float) -> None:
        """End the run, and mark all before the position `until` as missing."""
        if len(self._positions):
            self._write_until(self._positions[-1])
            self._positions, self._samples = self._positions[:0], self._samples[:0]
        if (count := round(until) - self.written) > 0:
            self._outbox.put_gap(count)
            self.written += count

    def _write_until(self, position: float) -> None:
        wanted = np.arange(self.written, math.floor(position + 1e-6) + 1)
        if not len(wanted):
            return
        indices = np.interp(wanted, self._positions, np.arange(len(self._positions)))
        before = indices.astype(np.intp)
        distances = (indices - before)[:, None] - _TAPS
        weights = np.sinc(distances) * np.sinc(distances / _LOBES)
        weights /= weights.sum(axis=1, keepdims=True)
        near = self._samples[before]
        around = self._samples[np.clip(before[:, None] + _TAPS, 0, len(self._samples) - 1)]
        # As differences, a flat line stays exactly flat, and a missing sample spoils no other.
        steps = np.nan_to_num(around - near[:, None])
        self._outbox.put_samples(near + np.einsum("st,stl->sl", weights, steps))
        self.written += len(wanted)
