"""The recent past of a stream."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.units import Floats, Ints


class Tail:
    """A filter's memory. It starts as if the first sample had always been there."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._past: Ints | None = None

    def before(self, samples: Ints) -> Ints:
        """Return the next samples, at least one, behind the `length` that came before them."""
        if self._past is None:
            self._past = np.full(self._length, samples[0], np.int64)
        signal = np.concatenate((self._past, samples))
        self._past = signal[len(samples) :].copy()
        return signal


class RingBuffer:
    """Keeps the newest block and the `history` samples before it; before `start` it reads zero.

    The storage is linear and slides only when full, so that every slice is a plain view. A view
    is good until the next `extend`.
    """

    def __init__(self, history: int, start: int = 0) -> None:
        self._history = history
        self._data = np.zeros(2 * history)
        self._first = start - history
        self.end = start

    def extend(self, samples: NDArray[Any]) -> None:
        used = self.end - self._first
        if used + len(samples) > len(self._data):
            kept = self._data[used - self._history : used]
            if self._history + len(samples) > len(self._data):
                self._data = np.empty(2 * self._history + len(samples))
            self._data[: self._history] = kept
            self._first, used = self.end - self._history, self._history
        self._data[used : used + len(samples)] = samples
        self.end += len(samples)

    def between(self, start: int, stop: int) -> Floats:
        if start < self._first or stop > self.end:
            raise IndexError(f"samples {start}-{stop} are outside {self._first}-{self.end}")
        return self._data[start - self._first : stop - self._first]

    def at(self, index: int) -> float:
        if not self._first <= index < self.end:
            raise IndexError(f"sample {index} is outside {self._first}-{self.end}")
        return self._data.item(index - self._first)
