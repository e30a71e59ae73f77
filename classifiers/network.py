"""Runs an ensemble of small ReLU networks in numpy."""

from __future__ import annotations

import math

import numpy as np

from classifiers.modelfile import Model, ModelError
from dsp.units import Floats

# Inputs further than this many standard deviations out were never seen in training.
INPUT_LIMIT = 5.0
_ZERO = np.zeros((), np.float32)  # numpy would convert a plain number at each call


class Network:
    """The arrays `NAME.mean`, `NAME.scale`, and `NAME.weights0`, `NAME.biases0` and so on.

    Weights are (members, inputs, outputs) and biases (members, 1, outputs). The members' last
    layers are averaged before the softmax.
    """

    def __init__(self, model: Model, name: str, inputs: int, outputs: int) -> None:
        arrays = model.arrays
        depth = sum(key.startswith(f"{name}.weights") for key in arrays)
        try:
            self._mean, self._scale = (
                arrays[f"{name}.{part}"].astype(np.float32).reshape(inputs)
                for part in ("mean", "scale")
            )
            weights, biases = (
                [arrays[f"{name}.{part}{layer}"].astype(np.float32) for layer in range(depth)]
                for part in ("weights", "biases")
            )
            self._limits = [np.full_like(self._mean, sign * INPUT_LIMIT) for sign in (-1, 1)]
            # The members share their input and their output, so each end is one product.
            self._first = np.ascontiguousarray(np.hstack(list(weights[0]))), biases[0].ravel()
            self._hidden = list(zip(weights[1:-1], biases[1:-1], strict=True))
            self._last = np.vstack(list(weights[-1])) / len(weights[0]), biases[-1].mean(axis=0)[0]
            if len(self.predict(np.zeros(inputs))) != outputs:
                raise ValueError(f"it should have {outputs} outputs")
        except (KeyError, ValueError, IndexError) as error:
            raise ModelError(
                f"the {name} network of this {model.method} model is damaged ({error}); "
                "make a new one with `bedside train`"
            ) from error

    def predict(self, features: Floats) -> tuple[float, ...]:
        """Return the probability of each class, for one example."""
        standard = (features.astype(np.float32) - self._mean) * self._scale
        (low, high), (weights, biases) = self._limits, self._first
        signal = np.minimum(np.maximum(standard, low), high).dot(weights) + biases
        for weights, biases in self._hidden:
            signal = np.maximum(signal, _ZERO).reshape(len(weights), 1, -1) @ weights + biases
        weights, biases = self._last
        scores = (np.maximum(signal, _ZERO).ravel().dot(weights) + biases).tolist()
        highest = max(scores)
        odds = [math.exp(score - highest) for score in scores]
        total = sum(odds)
        return tuple([each / total for each in odds])
