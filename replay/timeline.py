"""Where a file's stored rows fall among evenly spaced samples."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from replay.file_source import Floats

ReadRows = Callable[[int, int], Floats]


@dataclass(frozen=True, eq=False)
class Stretch:
    """Rows without a gap. Row `rows[k]` is sample `samples[k]`, and the rest lie evenly between.

    Both arrays rise, and run from the stretch's first row to its last.
    """

    rows: Floats
    samples: Floats

    @classmethod
    def even(cls, first_row: int, first_sample: int, count: int) -> Stretch:
        ends = np.array([0.0, count - 1])
        return cls(first_row + ends, first_sample + ends)

    @property
    def start(self) -> int:
        return round(self.samples[0])

    @property
    def stop(self) -> int:
        return round(self.samples[-1]) + 1

    @property
    def is_even(self) -> bool:
        return bool(np.array_equal(np.diff(self.rows), np.diff(self.samples)))

    def read(self, read_rows: ReadRows, start: int, stop: int) -> Floats:
        if self.is_even:
            shift = round(self.rows[0]) - self.start
            return read_rows(start + shift, stop + shift)
        rows = np.interp(np.arange(start, stop), self.samples, self.rows)
        below, above = np.floor(rows).astype(np.int64), np.ceil(rows).astype(np.int64)
        values = read_rows(int(below[0]), int(above[-1]) + 1)
        low, high = values[below - below[0]], values[above - below[0]]
        return low + (high - low) * (rows - below)[:, np.newaxis]


@dataclass(frozen=True)
class Timeline:
    """Stretches in order, with gaps between them."""

    stretches: Sequence[Stretch]

    @classmethod
    def of_stretches(cls, first_rows: Sequence[int], starts: Sequence[int], rows: int) -> Timeline:
        """Lay out evenly sampled stretches. One that would overlap the one before comes later."""
        stretches: list[Stretch] = []
        for first, stop, start in zip(first_rows, [*first_rows[1:], rows], starts, strict=True):
            if stop > first:
                earliest = stretches[-1].stop if stretches else 0
                stretches.append(Stretch.even(first, max(start, earliest), stop - first))
        return cls(stretches)

    @property
    def length_samples(self) -> int:
        return self.stretches[-1].stop if self.stretches else 0

    def reader(self, read_rows: ReadRows, columns: int) -> ReadRows:
        """Turn a reader of rows into a reader of samples, with NaN in the gaps."""
        stops = [stretch.stop for stretch in self.stretches]

        def read(start: int, stop: int) -> Floats:
            values = np.full((stop - start, columns), np.nan)
            for index in range(bisect.bisect_right(stops, start), len(stops)):
                stretch = self.stretches[index]
                if stretch.start >= stop:
                    break
                low, high = max(start, stretch.start), min(stop, stretch.stop)
                values[low - start : high - start] = stretch.read(read_rows, low, high)
            return values

        return read
