"""Fits networks with scikit-learn and lays their weights out for `classifiers.network`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from classifiers.network import INPUT_LIMIT
from dsp.columns import Columns

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Examples(Columns):
    features: NDArray[np.float32]
    classes: NDArray[np.int64]
    weights: NDArray[np.float32]

    @classmethod
    def of(cls, rows: Sequence[tuple[NDArray[Any], int, float]]) -> Examples:
        return cls(
            np.array([row[0] for row in rows], np.float32),
            np.array([row[1] for row in rows], np.int64),
            np.array([row[2] for row in rows], np.float32),
        )


@dataclass(frozen=True)
class Recipe:
    hidden: tuple[int, ...]
    epochs: int
    penalty: float  # L2
    dropout: float = 0.0  # of the inputs; it keeps a network from leaning on any one
    members: int = 1


_BATCH = 512
_LEARNING_RATE = 3e-3
_LEAST_STEPS = 1500


def fit_network(
    name: str, parts: Sequence[Examples], classes: int, recipe: Recipe, seed: int
) -> Arrays:
    """Return the arrays of the network `name`. One thread keeps the result reproducible."""
    examples = Examples.joined(parts)
    mean, deviation = examples.features.mean(axis=0), examples.features.std(axis=0)
    scale = np.where(deviation > 1e-4, 1 / (deviation + 1e-9), 0).astype(np.float32)
    inputs = examples.features - mean
    inputs *= scale
    inputs.clip(-INPUT_LIMIT, INPUT_LIMIT, out=inputs)
    with threadpool_limits(1):
        members = [
            _fit_member(inputs, examples, classes, recipe, seed * 100 + member)
            for member in range(recipe.members)
        ]
    arrays: Arrays = {f"{name}.mean": mean, f"{name}.scale": scale}
    for layer in range(len(recipe.hidden) + 1):
        weights = np.array([member.coefs_[layer] for member in members])
        biases = np.array([member.intercepts_[layer][None] for member in members])
        if classes == 2 and layer == len(recipe.hidden):  # one logit stands for both
            weights, biases = (
                np.concatenate((0 * part, part), axis=2) for part in (weights, biases)
            )
        arrays[f"{name}.weights{layer}"] = weights.astype(np.float16)
        arrays[f"{name}.biases{layer}"] = biases.astype(np.float16)
    return arrays


def _fit_member(
    inputs: NDArray[np.float32], examples: Examples, classes: int, recipe: Recipe, seed: int
) -> MLPClassifier:
    random = np.random.default_rng(seed)
    batch = min(_BATCH, len(inputs))
    network = MLPClassifier(
        recipe.hidden,
        alpha=recipe.penalty,
        batch_size=batch,
        learning_rate_init=_LEARNING_RATE,
        shuffle=False,
        random_state=seed,
    )
    # Examples are drawn by their weights, in rounds short enough to anneal the rate between.
    chances = examples.weights.astype(np.float64) / examples.weights.sum(dtype=np.float64)
    rounds = 40
    size = max(recipe.epochs * len(inputs), _LEAST_STEPS * batch) // rounds
    for done in range(rounds):
        drawn = random.choice(len(inputs), size, p=chances)
        rows = inputs[drawn]
        if recipe.dropout:
            rows *= random.integers(0, 256, rows.shape, np.uint8) >= round(256 * recipe.dropout)
            rows /= 1 - recipe.dropout
        network.partial_fit(rows, examples.classes[drawn], classes=np.arange(classes))
        # scikit-learn has no public way to change Adam's rate between calls.
        network._optimizer.learning_rate_init = _LEARNING_RATE * min(
            1, 1.3 * (1 - (done + 1) / rounds)
        )
    return network
