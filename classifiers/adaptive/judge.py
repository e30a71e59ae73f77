"""The learned part of the method: its networks, and what they are asked."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from classifiers.adaptive.features import FEATURES, FIRST_FEATURES, SECOND_FEATURES, TIMING
from classifiers.adaptive.templates import FIRST_PROFILE, PROFILE
from classifiers.modelfile import Model, ModelError
from classifiers.network import Network
from dsp.units import Floats

METHOD = "adaptive"
CLASSES = ("N", "S", "V", "F", "X")  # X: not a beat
# A model names the features that it expects. Each set opens with the one before, unchanged.
FEATURE_SETS = {
    1: (FIRST_FEATURES, FIRST_PROFILE),
    2: (SECOND_FEATURES, FIRST_PROFILE),
    3: (FEATURES, PROFILE),
}
FEATURE_SET = max(FEATURE_SETS)
LOOKS_FURTHER = 2  # from this set on, a model can use the next beat and a second lead
JUDGES_TIMING = 3


class Chances(NamedTuple):
    """The probability of each of `CLASSES`."""

    normal: float
    early: float
    ventricular: float
    fused: float
    false: float


class Judge(Protocol):
    feature_set: int
    skips_familiar: bool  # most copies of an odd shape whose verdict has long been sure

    def normality(self, profile: Floats, r_sample: int) -> float:
        """The probability that a shape is not ventricular."""
        ...

    def chances(self, features: Floats, r_sample: int) -> Chances: ...

    def earliness(self, timing: Floats, r_sample: int) -> float:
        """The probability that a conducted beat is premature."""
        ...


class NetworkJudge:
    def __init__(self, model: Model) -> None:
        self.feature_set = model.parameters.get("feature_set", 1)
        if self.feature_set not in FEATURE_SETS:
            raise ModelError("this adaptive model is from a newer release; upgrade bedside")
        self._features, self._traits = map(len, FEATURE_SETS[self.feature_set])
        self._shape = Network(model, "shape", self._traits, 2)
        self._beat = Network(model, "beat", self._features, len(CLASSES))
        self.skips_familiar = self.feature_set >= JUDGES_TIMING
        if self.feature_set >= JUDGES_TIMING:
            self._timing = Network(model, "timing", len(TIMING), 2)

    def normality(self, profile: Floats, r_sample: int) -> float:
        return self._shape.predict(profile[: self._traits])[0]

    def chances(self, features: Floats, r_sample: int) -> Chances:
        return Chances(*self._beat.predict(features[: self._features]))

    def earliness(self, timing: Floats, r_sample: int) -> float:
        return self._timing.predict(timing)[1]
