"""The learned part of the method: its networks, and what they are asked."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from classifiers.adaptive.templates import PROFILE
from classifiers.adaptive.tracker import FEATURES, FIRST_FEATURES
from classifiers.modelfile import Model, ModelError
from classifiers.network import Network
from dsp.units import Floats

METHOD = "adaptive"
CLASSES = ("N", "S", "V", "F", "X")  # X: not a beat
# A model names the features that it expects. Each set opens with the one before, unchanged.
FEATURE_SETS = {1: FIRST_FEATURES, 2: FEATURES}
FEATURE_SET = max(FEATURE_SETS)

_LEAST_CHANCE = 1e-3  # so that neither lead can rule a class out by itself
_MAY_HIDE = 0.15  # a PVC that is plain in one lead may look normal in the other


class Chances(NamedTuple):
    """The probability of each of `CLASSES`."""

    normal: float
    early: float
    ventricular: float
    fused: float
    false: float


class Judge(Protocol):
    looks_ahead: bool  # it can use what follows a doubtful beat
    uses_two_leads: bool

    def normality(self, profile: Floats, r_sample: int) -> float: ...

    def chances(self, features: Floats, second: Floats | None, r_sample: int) -> Chances:
        """`second` holds the same features in the second lead, if that has a say."""
        ...


class NetworkJudge:
    def __init__(self, model: Model) -> None:
        names = FEATURE_SETS.get(model.parameters.get("feature_set", 1))
        if names is None:
            raise ModelError("this adaptive model is from a newer release; upgrade bedside")
        self._inputs = len(names)
        self._shape = Network(model, "shape", len(PROFILE), 2)
        self._beat = Network(model, "beat", len(names), len(CLASSES))
        self.looks_ahead = self.uses_two_leads = names is not FIRST_FEATURES

    def normality(self, profile: Floats, r_sample: int) -> float:
        return self._shape.predict(profile)[0]

    def chances(self, features: Floats, second: Floats | None, r_sample: int) -> Chances:
        alone = self._beat.predict(features[: self._inputs])
        if second is None or not self.uses_two_leads:
            return Chances(*alone)
        return joined(Chances(*alone), Chances(*self._beat.predict(second)))


def joined(one: Chances, other: Chances) -> Chances:
    """The geometric mean of two leads' verdicts. A noisy lead is unsure, and hardly moves it."""
    one, other = (
        own._replace(ventricular=own.ventricular + _MAY_HIDE * theirs.ventricular**4)
        for own, theirs in ((one, other), (other, one))
    )
    odds = [
        math.sqrt((a + _LEAST_CHANCE) * (b + _LEAST_CHANCE))
        for a, b in zip(one, other, strict=True)
    ]
    total = sum(odds)
    return Chances(*(each / total for each in odds))
