"""Stretches of time, such as those that could not be analysed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.units import Floats


class Stretches:
    """In order and apart: those that touch are joined. Each holds its start, and not its end."""

    def __init__(self, starts_s: ArrayLike = (), ends_s: ArrayLike = ()) -> None:
        starts, ends = np.array(starts_s, float, ndmin=1), np.array(ends_s, float, ndmin=1)
        order = np.flatnonzero(ends > starts)
        order = order[np.argsort(starts[order], kind="stable")]
        starts, ends = starts[order], np.maximum.accumulate(ends[order])
        is_first = np.ones(len(starts), bool)
        is_first[1:] = starts[1:] > ends[:-1]
        self.starts_s: Floats = starts[is_first]
        self.ends_s: Floats = ends[np.roll(is_first, -1)]

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.starts_s.tolist(), self.ends_s.tolist(), strict=True)

    def __len__(self) -> int:
        return len(self.starts_s)

    def __or__(self, other: Stretches) -> Stretches:
        return Stretches(np.r_[self.starts_s, other.starts_s], np.r_[self.ends_s, other.ends_s])

    def __invert__(self) -> Stretches:
        return Stretches(np.r_[-np.inf, self.ends_s], np.r_[self.starts_s, np.inf])

    def __sub__(self, other: Stretches) -> Stretches:
        return ~(~self | other)

    def __and__(self, other: Stretches) -> Stretches:
        return self - ~other

    @property
    def total_s(self) -> float:
        return float((self.ends_s - self.starts_s).sum())

    def holds(self, times_s: ArrayLike) -> NDArray[np.bool_]:
        return self.touches(times_s, times_s)

    def touches(self, firsts_s: ArrayLike, lasts_s: ArrayLike) -> NDArray[np.bool_]:
        """Tell, for each first and last moment, whether any stretch lies between them."""
        begun = self.starts_s.searchsorted(np.asarray(lasts_s, float), "right")
        return np.asarray(begun > self.ends_s.searchsorted(np.asarray(firsts_s, float), "right"))

    def seconds_between(self, edges_s: ArrayLike) -> Floats:
        """Return how much lies between each two neighbouring edges."""
        edges = np.asarray(edges_s, float)
        if not len(self):
            return np.zeros(len(edges) - 1)
        after_s = np.cumsum(self.ends_s - self.starts_s)
        corners_s = np.column_stack((self.starts_s, self.ends_s)).ravel()
        sums_s = np.column_stack((np.r_[0, after_s[:-1]], after_s)).ravel()
        return np.diff(np.interp(edges, corners_s, sums_s))
