"""Confusion matrices, and the papers' metrics in per cent. A ratio of no beats is NaN."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.units import Floats, Ints


def _per_cent(part: Ints, whole: Ints) -> Floats:
    return 100 * part / np.where(whole, whole, np.nan)


@dataclass(frozen=True, eq=False)
class Confusion:
    """Counts by true class, then by given class. Leading axes, such as the seed, carry through."""

    counts: Ints

    @classmethod
    def of(cls, truth: Ints, given: Ints | Sequence[Ints], classes: int) -> Confusion:
        """Count one run's labels, or those of several runs on the same beats."""
        cells = np.asarray(given) + truth * classes
        counts = np.apply_along_axis(np.bincount, -1, cells, minlength=classes**2)
        return cls(counts.reshape(*cells.shape[:-1], classes, classes))

    @classmethod
    def stack(cls, runs: Sequence[Confusion]) -> Confusion:
        return cls(np.stack([run.counts for run in runs]))

    @property
    def beats(self) -> Ints:
        return self.counts.sum(axis=(-2, -1))

    @property
    def accuracy(self) -> Floats:
        return _per_cent(self._hits.sum(axis=-1), self.beats)

    # The rest have one figure for each class, on the last axis.

    @property
    def sensitivity(self) -> Floats:
        return _per_cent(self._hits, self.counts.sum(axis=-1))

    @property
    def predictivity(self) -> Floats:
        return _per_cent(self._hits, self.counts.sum(axis=-2))

    @property
    def specificity(self) -> Floats:
        others = self.beats[..., None] - self.counts.sum(axis=-1)
        return 100 - _per_cent(self.counts.sum(axis=-2) - self._hits, others)

    @property
    def accuracy_against_rest(self) -> Floats:
        errors = self.counts.sum(axis=-1) + self.counts.sum(axis=-2) - 2 * self._hits
        return 100 - _per_cent(errors, self.beats[..., None])

    @property
    def _hits(self) -> Ints:
        return np.diagonal(self.counts, axis1=-2, axis2=-1)


def by_record(
    records: NDArray[np.str_], truth: Ints, runs: Sequence[Ints], classes: int
) -> dict[str, Confusion]:
    """Return each record's confusion, with one matrix for each run."""
    given = np.array(runs)
    return {
        str(name): Confusion.of(truth[records == name], given[:, records == name], classes)
        for name in np.unique(records)
    }
