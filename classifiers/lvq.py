"""Kohonen's learning vector quantisation, as a scikit-learn estimator."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from dsp.units import Floats, Ints


class LVQClassifier(ClassifierMixin, BaseEstimator):
    """Nearest-prototype classification, trained by optimised LVQ1 and then tuned by LVQ2.1.

    The classes share `n_prototypes` equally, and k-means places them first. A class has at least
    one, and no more than it has distinct samples. `coarse_steps` and `fine_steps` are the samples
    shown for each prototype in the two stages. In the first, each prototype has a rate of its
    own, which starts at `coarse_rate`. In the second, the rate falls from `fine_rate` to zero,
    and only samples within `window` of a border between classes count.
    """

    def __init__(
        self,
        n_prototypes: int = 30,
        *,
        coarse_steps: int = 40,
        coarse_rate: float = 0.1,
        fine_steps: int = 100,
        fine_rate: float = 0.03,
        window: float = 0.3,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_prototypes = n_prototypes
        self.coarse_steps = coarse_steps
        self.coarse_rate = coarse_rate
        self.fine_steps = fine_steps
        self.fine_rate = fine_rate
        self.window = window
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if self.n_prototypes < 1 or min(self.coarse_steps, self.fine_steps) < 0:
            raise ValueError("n_prototypes must be at least 1, and the steps at least 0")
        if not all(0 < share < 1 for share in (self.coarse_rate, self.fine_rate, self.window)):
            raise ValueError("coarse_rate, fine_rate and window must lie between 0 and 1")
        samples, targets = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(targets)
        self.classes_, labels = np.unique(targets, return_inverse=True)
        random = check_random_state(self.random_state)
        prototypes, owners = self._place(samples, labels, random)

        shown = random.randint(len(samples), size=self.coarse_steps * len(prototypes))
        optimised_lvq1(prototypes, owners, samples[shown], labels[shown], self.coarse_rate)
        if len(self.classes_) > 1:
            shown = random.randint(len(samples), size=self.fine_steps * len(prototypes))
            lvq21(prototypes, owners, samples[shown], labels[shown], self.fine_rate, self.window)
        self.prototypes_, self.prototype_classes_ = prototypes, self.classes_[owners]
        return self

    def _place(
        self, samples: Floats, labels: Ints, random: np.random.RandomState
    ) -> tuple[Floats, Ints]:
        share = max(1, self.n_prototypes // len(self.classes_))
        centres = []
        for label in range(len(self.classes_)):
            distinct = np.unique(samples[labels == label], axis=0)
            clusters = KMeans(min(share, len(distinct)), n_init=1, random_state=random)
            centres.append(clusters.fit(distinct).cluster_centers_)
        return np.vstack(centres), np.repeat(np.arange(len(centres)), [len(c) for c in centres])

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=np.float64, reset=False)
        return self.prototype_classes_[pairwise_distances_argmin(samples, self.prototypes_)]


def optimised_lvq1(
    prototypes: Floats, owners: Ints, samples: Floats, labels: Ints, first_rate: float
) -> None:
    """Move the nearest prototype, in place, towards a sample of its class or from another's."""
    rates = np.full(len(prototypes), first_rate)
    for sample, label in zip(samples, labels, strict=True):
        offsets = sample - prototypes
        nearest = np.einsum("pf,pf->p", offsets, offsets).argmin()
        signed_rate = rates[nearest] if owners[nearest] == label else -rates[nearest]
        prototypes[nearest] += signed_rate * offsets[nearest]
        # This gives every sample so far the same weight. Uncapped, errors would drive it past 1.
        rates[nearest] = min(rates[nearest] / (1 + signed_rate), first_rate)


def lvq21(
    prototypes: Floats,
    owners: Ints,
    samples: Floats,
    labels: Ints,
    first_rate: float,
    window: float,
) -> None:
    """Move the two nearest prototypes, in place, if just one is right and both are as near."""
    least_squared_ratio = ((1 - window) / (1 + window)) ** 2
    rates = np.linspace(first_rate, 0, len(samples), endpoint=False)
    for sample, label, rate in zip(samples, labels, rates, strict=True):
        offsets = sample - prototypes
        squares = np.einsum("pf,pf->p", offsets, offsets)
        nearest, second = squares.argpartition(1)[:2]
        if (owners[nearest] == label) == (owners[second] == label):
            continue
        if squares[nearest] > least_squared_ratio * squares[second]:
            right, wrong = (nearest, second) if owners[nearest] == label else (second, nearest)
            prototypes[right] += rate * offsets[right]
            prototypes[wrong] -= rate * offsets[wrong]
