"""Runs an ensemble of small ReLU networks in numpy."""

from __future__ import annotations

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
            self._layers = [
                (
                    arrays[f"{name}.weights{layer}"].astype(np.float32),
                    arrays[f"{name}.biases{layer}"].astype(np.float32),
                )
                for layer in range(depth)
            ]
            self.predict(self._mean).reshape(outputs)
        except (KeyError, ValueError, IndexError) as error:
            raise ModelError(
                f"the {name} network of this {model.method} model is damaged ({error}); "
                "make a new one with `bedside train`"
            ) from error

    def predict(self, features: Floats) -> Floats:
        """Return the probability of each class, for one example."""
        standard = (features - self._mean) * self._scale
        signal = np.minimum(np.maximum(standard, -INPUT_LIMIT), INPUT_LIMIT)[None].astype(
            np.float32
        )
        for weights, biases in self._layers[:-1]:
            signal = np.maximum(signal @ weights + biases, 0)
        weights, biases = self._layers[-1]
        scores = (signal @ weights + biases).sum(axis=(0, 1), dtype=np.float64) / len(weights)
        odds = np.exp(scores - scores.max())
        return odds / odds.sum()
