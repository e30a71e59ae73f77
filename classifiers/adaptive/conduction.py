"""Overrules the networks where a beat of an odd shape has plainly come from the atria.

Once the networks call a lasting shape ventricular, that verdict feeds on itself. The limits were
chosen on grafted blocks and on the true ventricular beats of the training patients.
"""

from __future__ import annotations

import math

from classifiers.adaptive.features import FEATURES
from classifiers.adaptive.judge import Chances
from classifiers.adaptive.tracker import AlignedDetection
from dsp.units import Floats

_ANY = math.inf
_USUAL_PR = (-_ANY, 0.15)  # a late PVC cuts the PR interval short
_IN_RUNS = (0.5, _ANY)  # as a late PVC seldom is

# The bounds of the features, for each of four signs. Intervals are logarithms.
_AFTER_PLAIN_P_WAVE = {
    "p_wave_kept": (0.2, _ANY),
    "own_p_wave_kept": (0.3, _ANY),
    "own_p_wave_lag": _USUAL_PR,
    "rr_to_conducted": (-0.1, _ANY),
    "own_count": (0, _ANY),
}
_RUN_AFTER_P_WAVES = {
    "p_wave_kept": (0, _ANY),
    "own_p_wave_kept": (0.2, _ANY),
    "own_p_wave_lag": _USUAL_PR,
    "rr_to_conducted": (-0.2, _ANY),
    "own_habit_repeats": _IN_RUNS,
}
_SLOW_RUN = {
    "rr": (math.log(0.48), _ANY),  # a faster rhythm in doubt stays ventricular
    "own_habit_repeats": _IN_RUNS,
    "own_count": (math.log1p(2), _ANY),
}
_SLOW_RUN_AFTER_P_WAVES = _SLOW_RUN | {
    "own_p_wave_kept": (0.08, _ANY),
    "own_p_wave_lag": (-_ANY, 0.05),  # any nearer, a poor fit may be to the QRS itself
    "rr_to_mean": (-0.25, _ANY),  # the sinus rate may have drifted since the block began
    "own_habit_early": (-_ANY, 0.35),
}
_SLOW_RUN_AT_SINUS_PACE = _SLOW_RUN | {
    "p_wave_plain": (-_ANY, 0.7),  # too faint to go by
    "own_p_wave_kept": (-0.15, _ANY),
    "rr_to_conducted": (-0.16, 0.16),
    "own_habit_early": (-_ANY, 0.2),
}
_SIGNS = [
    [(FEATURES.index(name), *bounds) for name, bounds in sign.items()]
    for sign in (
        _AFTER_PLAIN_P_WAVE,
        _RUN_AFTER_P_WAVES,
        _SLOW_RUN_AFTER_P_WAVES,
        _SLOW_RUN_AT_SINUS_PACE,
    )
]
_DISPUTED = 0.3  # a lead's chance of V, or of no beat
_NEAR_NORMAL = 0.5  # a distance from the normal shape


def is_blocked(aligned: AlignedDetection, features: Floats) -> bool:
    """Such a beat is conducted, however unlike the normal shape it is, and for however long."""
    return aligned.is_odd and any(
        all(low < features.item(index) < high for index, low, high in sign) for sign in _SIGNS
    )


def is_disputed(
    first: AlignedDetection, verdict: Chances, second: AlignedDetection, second_verdict: Chances
) -> bool:
    """A beat that is somewhat odd in the first lead is V there, and conducted in the second."""
    return (
        verdict.ventricular > 0.5
        and first.normal_distance < _NEAR_NORMAL
        and second.looks_conducted
        and second_verdict.ventricular + second_verdict.false < _DISPUTED
    )


def conducted(chances: Chances) -> Chances:
    return Chances(1 - chances.early - chances.false, chances.early, 0.0, 0.0, chances.false)
