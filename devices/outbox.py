"""Samples on their way from the port's thread to whoever reads the source."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from devices.lead import Sample
from devices.source import Block, Gap

_EPSILON = 1e-6


@dataclass
class _Stretch:
    """Values, or only the length of a gap in every lead: a night's sleep takes no memory."""

    gap: Gap | None  # of the first lead
    is_blank: bool
    length: int = 0
    values: list[float] = field(default_factory=list)  # row after row


class Outbox:
    """Interpolates samples onto whole positions, and hands them out as blocks."""

    def __init__(self, lead_count: int) -> None:
        self.lead_count = lead_count
        self._stretches: deque[_Stretch] = deque()
        self._last: Sequence[Sample] = [Sample(-1.0, math.nan, Gap.SIGNAL_LOST)] * lead_count
        self._written = 0
        self._read = 0
        self._origin = 0

    def __len__(self) -> int:
        return self._written - self._read

    def put(self, rows: Iterable[Sequence[Sample]]) -> None:
        """Take a sample of each lead at a time, both at one position."""
        for row in rows:
            before, self._last = self._last, row
            end = math.floor(row[0].position + _EPSILON) + 1
            if end <= self._written:
                continue
            positions = range(self._written, end)
            stretch = self._extend(len(positions), row[0].gap, bool(row[0].gap and row[-1].gap))
            for position in () if stretch.is_blank else positions:
                for last, sample in zip(before, row, strict=True):
                    span = sample.position - last.position
                    slope = 0.0 if last.gap else (sample.value - last.value) / span
                    stretch.values.append(sample.value - slope * (sample.position - position))

    def put_samples(self, samples: NDArray[np.float64]) -> None:
        """Take rows that are on the next whole positions already."""
        self._extend(len(samples), None, False).values.extend(samples.ravel().tolist())

    def put_gap(self, length: int) -> None:
        self._extend(length, Gap.SIGNAL_LOST, True)

    def _extend(self, length: int, gap: Gap | None, is_blank: bool) -> _Stretch:
        newest = self._stretches[-1] if self._stretches else None
        if newest is None or (newest.gap, newest.is_blank) != (gap, is_blank):
            self._stretches.append(newest := _Stretch(gap, is_blank))
        newest.length += length
        self._written += length
        return newest

    def clear(self) -> None:
        """Drop what is waiting, and count blocks from 0 again."""
        self._stretches.clear()
        self._origin = self._read = self._written

    def count_from_here(self) -> None:
        """Count blocks from 0 again, and keep what is waiting."""
        self._origin = self._read

    def take(self, max_samples: int) -> Block:
        """Return the oldest samples, which may be none."""
        start = self._read - self._origin
        if not self._stretches:
            return Block(start, np.empty((0, self.lead_count)))
        stretch = self._stretches[0]
        count = min(max_samples, stretch.length)
        size = count * self.lead_count
        samples = np.full(size, np.nan) if stretch.is_blank else np.array(stretch.values[:size])
        del stretch.values[:size]
        stretch.length -= count
        if not stretch.length:
            self._stretches.popleft()
        self._read += count
        return Block(start, samples.reshape(count, self.lead_count), stretch.gap or Gap.SIGNAL_LOST)
