"""The learned part of the method: its networks, and what they are asked."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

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

# What tells how far one lead's opinion can be trusted.
_STANDING = (
    *("normal_distance", "qrs_from_own", "qrs_core_from_normal", "qrs_scatter", "whole_scatter"),
    *("steep_sum_widening", "floor_25", "floor_60", "rough_before", "past_spread"),
    *("height_to_normal", "own_count", "own_normality", "normal_share", "unmatched_share"),
)
_SHARED = ("rr_to_conducted", "rr", "waited", "sequel_seen", "rhythm_newness")
PAIR_FEATURES = (
    *(f"{lead}_{name}" for lead in ("first", "second") for name in (*CLASSES, *_STANDING)),
    *_SHARED,
)
_STANDING_AT, _SHARED_AT = (np.array([*map(FEATURES.index, n)]) for n in (_STANDING, _SHARED))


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
        self.looks_ahead = names is not FIRST_FEATURES
        self.uses_two_leads = "pair.mean" in model.arrays
        if self.uses_two_leads:
            self._pair = Network(model, "pair", len(PAIR_FEATURES), len(CLASSES))

    def normality(self, profile: Floats, r_sample: int) -> float:
        return self._shape.predict(profile)[0]

    def chances(self, features: Floats, second: Floats | None, r_sample: int) -> Chances:
        alone = self._beat.predict(features[: self._inputs])
        if second is None or not self.uses_two_leads:
            return Chances(*alone)
        opinions = np.array((alone, self._beat.predict(second)))
        return Chances(*self._pair.predict(pair_features(np.array((features, second)), opinions)))


def pair_features(features: Floats, opinions: Floats) -> Floats:
    """The last two axes of each are the lead, and its features or chances."""
    each = np.concatenate((np.log(opinions + 1e-3), features[..., _STANDING_AT]), axis=-1)
    return np.concatenate((each[..., 0, :], each[..., 1, :], features[..., 0, _SHARED_AT]), axis=-1)
