"""How wide a beat is, and how it differs from the patient's other beats, wave by wave."""

from __future__ import annotations

import numpy as np

from classifiers.adaptive.geometry import TINY, detrended, region, slope
from dsp.units import Floats

_MEASURES = {
    "qrs": detrended(-101, 134),  # first, because it sets the scale
    "qrs_slope": slope(-101, 134),
    "qrs_curve": np.diff(region(-101, 134), 2, axis=1),
    "qrs_core": detrended(-51, 51),
    "onset": slope(-110, -15),  # slow in a ventricular beat
    "offset": slope(24, 160),
    "p_wave": detrended(-270, -65),
    "p_slope": slope(-230, -65),
    "t_wave": detrended(125, 360),
    "t_slope": slope(125, 360),
    "whole": detrended(-301, 360),
}
MEASURES = tuple(_MEASURES)
P_WAVE = MEASURES.index("p_wave")
_PARTS = list(_MEASURES.values())
_PROJECTION = np.hstack(_PARTS, dtype=np.float32)  # half the size stays in the cache
_GROUPS = np.eye(len(_PARTS), dtype=np.float32).repeat([part.shape[1] for part in _PARTS], axis=0)
_ENERGY_FLOOR, _DISTANCE_FLOOR = 1e-5, 2e-3

# Rows of the waves that `compare` takes, and the differences that it forms of them.
_BEAT, _NORMAL, _OWN, _PREVIOUS, _SINUS = _EACH = np.eye(5)
_FIRSTS = np.array([_BEAT, _BEAT, _OWN, _BEAT, _BEAT])
_SECONDS = np.array([_NORMAL, _OWN, _NORMAL, _PREVIOUS, _SINUS])
_COMBINATIONS = np.vstack((_EACH, _FIRSTS - _SECONDS))
_PAIR_SUMS = _FIRSTS + _SECONDS

_WIDTH_SLOPE = slope(-135, 176)
_WIDTH_TIME = np.linspace(-1, 1, _WIDTH_SLOPE.shape[1])
_WIDTH_MOMENTS = np.vander(_WIDTH_TIME, 3, increasing=True)
_WIDTH_LEVELS = np.array([0.1, 0.2, 0.4])[:, None]
WIDTHS = ("spread", "steep_sum", "above_10", "above_20", "above_40")

_PAIRS = ("from_normal", "from_own", "own_from_normal", "from_previous", "from_sinus")
COMPARISON = (
    *(f"{m}_{of}" for of in (*_PAIRS, "size", "normal_size", "own_size") for m in MEASURES),
    *(f"{width}_{of}" for of in ("widening", "normal_width", "own_widening") for width in WIDTHS),
)


def energies(waves: Floats) -> Floats:
    """The energy of each measure in each wave, never quite zero."""
    projected = waves.astype(np.float32).dot(_PROJECTION)
    return (projected * projected).dot(_GROUPS).astype(np.float64) + TINY


def widths(waves: Floats) -> Floats:
    """The logarithms of several measures of QRS duration, one row a wave."""
    steepness = np.abs(waves.dot(_WIDTH_SLOPE)) + TINY
    steepness /= np.maximum.reduce(steepness, axis=1, keepdims=True)
    moments = (steepness * steepness).dot(_WIDTH_MOMENTS).tolist()
    counts = np.add.reduce(steepness[:, None] > _WIDTH_LEVELS, axis=2).tolist()
    return np.log(
        [
            (second / total - (first / total) ** 2 + 1e-3, total, *steep)
            for (total, first, second), steep in zip(moments, counts, strict=True)
        ]
    )


def distances(wave: Floats, normal: Floats) -> Floats:
    """The logarithms of a beat's distances from the normal shape, one for each measure."""
    energy = energies(np.array((wave, normal, wave - normal)))
    energy += energy.item(1, 0) * _ENERGY_FLOOR
    return np.log(energy[2] / (energy[0] + energy[1]) + _DISTANCE_FLOOR)


def compare(waves: Floats) -> Floats:
    """Describe a beat by the normal shape, its own shape, the previous beat and the sinus beat.

    `waves` holds those five on the grid, the beat first. The result opens with its distances
    from the normal shape, as `distances` gives them, and then those from its own.
    """
    energy = energies(_COMBINATIONS.dot(waves))
    normal = energy[1]
    energy += normal[0] * _ENERGY_FLOOR
    apart = np.log(energy[5:] / _PAIR_SUMS.dot(energy[:5]) + _DISTANCE_FLOOR)
    sizes = np.log(energy[:3] / normal)
    sizes[1] = np.log(normal / normal[0])
    width = widths(waves[:3])
    width[::2] -= width[1]
    return np.concatenate((apart, sizes, width), axis=None)
