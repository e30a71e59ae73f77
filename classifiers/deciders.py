"""Trained models as plain arrays, and the numpy that runs them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.units import Floats, Ints

Arrays = Mapping[str, NDArray[Any]]

_ROWS_AT_ONCE = 1024  # bounds the memory that a kernel matrix takes


@dataclass(frozen=True)
class Decider:
    """One kind of model.

    `shapes` gives each array's axes a letter; axes with the same letter have the same length.
    `f` counts features and `c` the classes met in training.
    """

    shapes: Mapping[str, str]
    scores: Callable[[Arrays, Floats], Floats]  # one column for each of arrays["labels"]

    def decide(self, arrays: Arrays, features: Floats) -> Ints:
        """Return the label of each row of `features`."""
        scaled = (features - arrays["offset"]) / arrays["scale"]
        best = [
            self.scores(arrays, scaled[start : start + _ROWS_AT_ONCE]).argmax(axis=1)
            for start in range(0, len(scaled), _ROWS_AT_ONCE)
        ]
        return arrays["labels"][np.concatenate(best)]


def squared_distances(rows: Floats, others: Floats) -> Floats:
    squares = np.square(rows).sum(axis=1)[:, None] + np.square(others).sum(axis=1)
    return np.maximum(squares - 2 * rows @ others.T, 0)


def _kernel_outputs(arrays: Arrays, features: Floats) -> Floats:
    kernel = np.exp(-arrays["gamma"] * squared_distances(features, arrays["support"]))
    return kernel @ arrays["dual"] + arrays["bias"]


def _code_agreement(arrays: Arrays, features: Floats) -> Floats:
    return _kernel_outputs(arrays, features) @ arrays["codebook"].T


def _pairwise_votes(arrays: Arrays, features: Floats) -> Floats:
    first_wins = _kernel_outputs(arrays, features) > 0
    votes = np.zeros((len(features), len(arrays["labels"])))
    pairs = combinations(range(len(arrays["labels"])), 2)
    for (first, second), won in zip(pairs, first_wins.T, strict=True):
        votes[:, first] += won
        votes[:, second] += ~won
    return votes


def _network_outputs(arrays: Arrays, features: Floats) -> Floats:
    hidden = np.tanh(features @ arrays["hidden_weights"] + arrays["hidden_bias"])
    return hidden @ arrays["output_weights"] + arrays["output_bias"]


def _closeness(arrays: Arrays, features: Floats) -> Floats:
    return -squared_distances(features, arrays["prototypes"])


_SCALING = {"offset": "f", "scale": "f"}
_KERNEL = {**_SCALING, "labels": "c", "gamma": "", "support": "sf", "dual": "sb", "bias": "b"}

CODED_KERNEL = Decider({**_KERNEL, "codebook": "cb"}, _code_agreement)
PAIRWISE_KERNEL = Decider(_KERNEL, _pairwise_votes)
TANH_NETWORK = Decider(
    {
        **_SCALING,
        "labels": "c",
        "hidden_weights": "fh",
        "hidden_bias": "h",
        "output_weights": "hc",
        "output_bias": "c",
    },
    _network_outputs,
)
NEAREST_PROTOTYPE = Decider({**_SCALING, "labels": "p", "prototypes": "pf"}, _closeness)
