"""Train with scikit-learn, and keep only the arrays that `classifiers.deciders` runs.

Classification never needs scikit-learn, which is slow to import, so each function imports its part.
"""

from __future__ import annotations

import warnings
from itertools import combinations
from typing import Any

import numpy as np

from classifiers.deciders import Arrays
from dsp.units import Floats, Ints


def standardise(features: Floats, pooled: int = 0) -> tuple[Floats, Arrays]:
    """Give each feature zero mean and unit variance; also return the arrays that do so.

    The first `pooled` features share one scale, and together have the variance of one.
    """
    from sklearn.preprocessing import StandardScaler

    scaler = StandardScaler().fit(features)
    offset, scale = scaler.mean_, scaler.scale_
    scale[:pooled] = np.sqrt(scaler.var_[:pooled].sum()) or 1.0
    return (features - offset) / scale, {"offset": offset, "scale": scale}


def fit_lssvm(features: Floats, labels: Ints, seed: int = 0, *, C: float, gamma: float) -> Arrays:
    """Return the arrays of a CODED_KERNEL. They are the same for every seed."""
    from classifiers.lssvm import LeastSquaresSVC

    scaled, scaling = standardise(features)
    machine = LeastSquaresSVC(C, gamma).fit(scaled, labels)
    return {
        **scaling,
        "labels": machine.classes_,
        "gamma": np.array(gamma),
        "support": machine.support_vectors_.astype(np.float32),  # halves the file
        "dual": machine.dual_coef_,
        "bias": machine.intercept_,
        "codebook": machine.codebook_,
    }


def fit_svm(features: Floats, labels: Ints, seed: int = 0, *, C: float, gamma: float) -> Arrays:
    """Return the arrays of a PAIRWISE_KERNEL, for features that need no scaling."""
    from sklearn.svm import SVC

    machine = SVC(C=C, gamma=gamma, random_state=seed).fit(features, labels)
    owners = np.repeat(np.arange(len(machine.classes_)), machine.n_support_)
    # libsvm packs a vector's coefficients against the other classes into one column.
    dual = np.column_stack(
        [
            (owners == first) * machine.dual_coef_[second - 1]
            + (owners == second) * machine.dual_coef_[first]
            for first, second in combinations(range(len(machine.classes_)), 2)
        ]
    )
    sign = -1 if len(machine.classes_) == 2 else 1  # scikit-learn flips a lone machine
    return {
        "offset": np.zeros(features.shape[1]),
        "scale": np.ones(features.shape[1]),
        "labels": machine.classes_,
        "gamma": np.array(gamma),
        "support": machine.support_vectors_,
        "dual": sign * dual,
        "bias": sign * machine.intercept_,
    }


def back_propagation(samples: int, epochs: int, rate: float, momentum: float) -> dict[str, Any]:
    """Return the MLPClassifier options for plain batch gradient descent with momentum."""
    return {
        "solver": "sgd",
        "batch_size": samples,
        "shuffle": False,
        "learning_rate_init": rate,
        "momentum": momentum,
        "nesterovs_momentum": False,
        "max_iter": epochs,
        "n_iter_no_change": epochs,
    }


def fit_network(
    features: Floats, labels: Ints, seed: int, *, hidden: int, pooled: int = 0, **options: Any
) -> Arrays:
    """Return the arrays of a TANH_NETWORK. `options` go to MLPClassifier."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    scaled, scaling = standardise(features, pooled)
    network = MLPClassifier((hidden,), activation="tanh", random_state=seed, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the epochs are counted on purpose
        network.fit(scaled, labels)
    weights, bias = network.coefs_[1], network.intercepts_[1]
    if len(network.classes_) == 2:  # one logistic unit stands for both classes
        weights, bias = np.hstack((-weights, weights)), np.hstack((-bias, bias))
    return {
        **scaling,
        "labels": network.classes_,
        "hidden_weights": network.coefs_[0],
        "hidden_bias": network.intercepts_[0],
        "output_weights": weights,
        "output_bias": bias,
    }


def fit_lvq(
    features: Floats, labels: Ints, seed: int, *, prototypes: int, pooled: int = 0
) -> Arrays:
    """Return the arrays of a NEAREST_PROTOTYPE."""
    from classifiers.lvq import LVQClassifier

    scaled, scaling = standardise(features, pooled)
    quantiser = LVQClassifier(prototypes, random_state=seed).fit(scaled, labels)
    return {**scaling, "labels": quantiser.prototype_classes_, "prototypes": quantiser.prototypes_}
