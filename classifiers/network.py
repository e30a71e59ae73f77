"""Runs an ensemble of small ReLU networks in numpy."""

from __future__ import annotations

import math

import numpy as np

from classifiers.modelfile import Model, ModelError
from dsp.units import Floats

# Inputs further than this many standard deviations out were never seen in training.
INPUT_LIMIT = 5.0


class Network:
    """The arrays `NAME.mean`, `NAME.scale`, and `NAME.weights0`, `NAME.biases0` and so on.

    Weights are (members, inputs, outputs) and biases (members, 1, outputs). The members' last
    layers are averaged before the softmax.
    """

    def __init__(self, model: Model, name: str, inputs: int, outputs: int) -> None:
        arrays = model.arrays
        depth = sum(key.startswith(f"{name}.weights") for key in arrays)
        try:
            self._mean = arrays[f"{name}.mean"].astype(np.float64).reshape(inputs)
            self._scale = arrays[f"{name}.scale"].astype(np.float64).reshape(inputs)
            weights, biases = (
                [arrays[f"{name}.{part}{layer}"].astype(np.float32) for layer in range(depth)]
                for part in ("weights", "biases")
            )
            # The members share their input, so their first layers are one product.
            self._first = np.ascontiguousarray(np.hstack(list(weights[0]))), biases[0]
            self._later = list(zip(weights[1:], biases[1:], strict=True))
            self._averaging = np.full(len(weights[0]), 1 / len(weights[0]), np.float32)
            if len(self.predict(self._mean)) != outputs:
                raise ValueError(f"it should have {outputs} outputs")
        except (KeyError, ValueError, IndexError) as error:
            raise ModelError(
                f"the {name} network of this {model.method} model is damaged ({error}); "
                "make a new one with `bedside train`"
            ) from error

    def predict(self, features: Floats) -> tuple[float, ...]:
        """Return the probability of each class, for one example."""
        standard = (features - self._mean) * self._scale
        standard = np.minimum(np.maximum(standard, -INPUT_LIMIT), INPUT_LIMIT)
        weights, biases = self._first
        signal = standard.astype(np.float32).dot(weights).reshape(biases.shape) + biases
        for weights, biases in self._later:
            signal = np.maximum(signal, 0) @ weights + biases
        scores = self._averaging.dot(signal[:, 0]).tolist()
        highest = max(scores)
        odds = [math.exp(score - highest) for score in scores]
        total = sum(odds)
        return tuple([each / total for each in odds])
