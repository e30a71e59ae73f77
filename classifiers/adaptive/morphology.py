"""How wide a beat is, and how it differs from the patient's other beats, wave by wave."""

from __future__ import annotations

import numpy as np

from classifiers.adaptive.geometry import TINY, detrended, region, slope
from dsp.units import Floats

_MEASURES = (
    detrended(-101, 134),  # the QRS; first, because it sets the scale
    slope(-101, 134),
    np.diff(region(-101, 134), 2, axis=1),
    detrended(-51, 51),
    slope(-110, -15),  # the onset, which is slow in a ventricular beat
    slope(24, 160),
    detrended(-270, -65),  # the P wave
    slope(-230, -65),
    detrended(125, 360),  # the T wave
    slope(125, 360),
    detrended(-301, 360),
)
_PROJECTION = np.hstack(_MEASURES, dtype=np.float32)  # half the size stays in the cache
_GROUPS = np.eye(len(_MEASURES), dtype=np.float32).repeat([m.shape[1] for m in _MEASURES], axis=0)
_ENERGY_FLOOR, _DISTANCE_FLOOR = 1e-5, 2e-3
P_WAVE = 6
MEASURE_COUNT = len(_MEASURES)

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
WIDTH_COUNT = 2 + len(_WIDTH_LEVELS)


COMPARISON_COUNT = 8 * MEASURE_COUNT + 3 * WIDTH_COUNT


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
