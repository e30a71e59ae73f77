"""Elman's recurrent network, one of the two that Dutta et al. compare their LS-SVM with."""

from __future__ import annotations

import numpy as np
from sklearn.neural_network import MLPClassifier

from classifiers.fitting import standardise
from dsp.units import Floats, Ints

_STEPS_PER_CONTEXT = 10


class ElmanNetwork:
    """A tanh layer that sees its own last state. Rows are consecutive steps.

    As in Elman's own training, that state counts as one more input: no gradient flows back
    through time. It is recomputed as the weights change.
    """

    def __init__(self, hidden: int, epochs: int, rate: float, seed: int) -> None:
        self._hidden = hidden
        self._epochs = epochs
        self._network = MLPClassifier(
            (hidden,), "tanh", solver="sgd", learning_rate_init=rate, random_state=seed
        )

    def fit(self, features: Floats, labels: Ints) -> ElmanNetwork:
        scaled, self._scaling = standardise(features)
        self._network.set_params(batch_size=len(labels))
        inputs = np.hstack((scaled, np.zeros((len(scaled), self._hidden))))
        for epoch in range(self._epochs):
            self._network.partial_fit(inputs, labels, classes=np.unique(labels))
            if epoch % _STEPS_PER_CONTEXT == 0:
                inputs = self._with_context(scaled)
        return self

    def predict(self, features: Floats) -> Ints:
        scaled = (features - self._scaling["offset"]) / self._scaling["scale"]
        return self._network.predict(self._with_context(scaled))

    def _with_context(self, scaled: Floats) -> Floats:
        forward, recurrent = np.split(self._network.coefs_[0], [scaled.shape[1]])
        drives = scaled @ forward + self._network.intercepts_[0]
        context = np.zeros((len(scaled), self._hidden))
        for step in range(1, len(scaled)):
            context[step] = np.tanh(drives[step - 1] + context[step - 1] @ recurrent)
        return np.hstack((scaled, context))
