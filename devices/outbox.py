"""Samples on their way from the port's thread to whoever reads the source."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from devices.lead import Sample
from devices.source import Block, Gap

_EPSILON = 1e-6


@dataclass
class _Stretch:
    """Values, or only the length of a gap, so that a night's sleep takes no memory."""

    gap: Gap | None
    length: int = 0
    values: list[float] = field(default_factory=list)


class Outbox:
    """Interpolates samples onto whole positions, and hands them out as blocks."""

    def __init__(self) -> None:
        self._stretches: deque[_Stretch] = deque()
        self._last = Sample(-1.0, math.nan, Gap.SIGNAL_LOST)
        self._written = 0
        self._read = 0
        self._origin = 0

    def __len__(self) -> int:
        return self._written - self._read

    def put(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            last, self._last = self._last, sample
            end = math.floor(sample.position + _EPSILON) + 1
            if end <= self._written:
                continue
            if not self._stretches or self._stretches[-1].gap != sample.gap:
                self._stretches.append(_Stretch(sample.gap))
            stretch = self._stretches[-1]
            if sample.gap is None:
                span = sample.position - last.position
                slope = 0.0 if last.gap else (sample.value - last.value) / span
                for position in range(self._written, end):
                    stretch.values.append(sample.value - slope * (sample.position - position))
            stretch.length += end - self._written
            self._written = end

    def clear(self) -> None:
        """Drop what is waiting, and count blocks from 0 again."""
        self._stretches.clear()
        self._origin = self._read = self._written

    def take(self, max_samples: int) -> Block:
        """Return the oldest samples, which may be none."""
        start = self._read - self._origin
        if not self._stretches:
            return Block(start, np.empty((0, 1)))
        stretch = self._stretches[0]
        count = min(max_samples, stretch.length)
        samples = np.full(count, np.nan) if stretch.gap else np.array(stretch.values[:count])
        del stretch.values[:count]
        stretch.length -= count
        if not stretch.length:
            self._stretches.popleft()
        self._read += count
        return Block(start, samples[:, None], stretch.gap or Gap.SIGNAL_LOST)
