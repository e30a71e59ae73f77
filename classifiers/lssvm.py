"""The least-squares support vector machine, as a scikit-learn estimator."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import cho_factor, cho_solve
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from dsp.units import Floats


class LeastSquaresSVC(ClassifierMixin, BaseEstimator):
    """An LS-SVM with the kernel exp(-gamma |x - y|²) and minimum output coding.

    Equality constraints turn training into one linear system, and make every sample a support
    vector. M classes share ceil(log2 M) machines: class i is coded by the bits of i. The class
    whose code word lies nearest to the machines' real-valued outputs wins, which settles the
    ties that Hamming decoding leaves at unused words.

    `C` weighs the squared errors; the LS-SVM literature calls it γ.
    """

    def __init__(self, C: float = 10.0, gamma: float = 0.1) -> None:
        self.C = C
        self.gamma = gamma

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if not (self.C > 0 and self.gamma > 0):
            raise ValueError(f"C and gamma must be above 0, not {self.C} and {self.gamma}")
        samples, targets = validate_data(self, X, y, dtype=np.float64, copy=True)
        check_classification_targets(targets)
        self.classes_, indices = np.unique(targets, return_inverse=True)
        bits = np.arange(max(1, (len(self.classes_) - 1).bit_length()))
        self.codebook_ = 2.0 * (np.arange(len(self.classes_))[:, None] >> bits & 1) - 1

        # [0 1ᵀ; 1 K + I/C] [b; a] = [0; t], with b eliminated to keep it positive definite.
        ridge = rbf_kernel(samples, gamma=self.gamma) + np.eye(len(samples)) / self.C
        right_sides = np.column_stack((np.ones(len(samples)), self.codebook_[indices]))
        solved = cho_solve(cho_factor(ridge), right_sides)
        for_ones, for_targets = solved[:, :1], solved[:, 1:]
        self.intercept_ = for_targets.sum(axis=0) / for_ones.sum()
        self.dual_coef_ = for_targets - for_ones * self.intercept_
        self.support_vectors_ = samples
        return self

    def _agreement(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=np.float64, reset=False)
        kernel = rbf_kernel(samples, self.support_vectors_, gamma=self.gamma)
        return (kernel @ self.dual_coef_ + self.intercept_) @ self.codebook_.T

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return each class's score; with two classes, only that of the second."""
        agreement = self._agreement(X)
        return agreement[:, 1] if len(self.classes_) == 2 else agreement

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        best = self._agreement(X).argmax(axis=1)
        return self.classes_[best]
