"""Looks for an early P wave hidden in the T wave of the beat before.

An early beat with one came from the atria, however odd its QRS; one without did not.
"""

from __future__ import annotations

import math

import numpy as np

from classifiers.adaptive import geometry
from classifiers.adaptive.geometry import TINY
from dsp.lead import Lead
from dsp.units import FS_HZ, Floats

_STEP = 3
_LENGTH = FS_HZ // _STEP
_POINTS = 26  # about 220 ms, up to the onset of the QRS
_ONSET = 24  # samples before the R peak
_T_WAVE_START = 10  # points after it
_DETRENDING = geometry.detrending(_POINTS)
_RESIDUE = np.tri(_POINTS).T @ _DETRENDING  # sums slopes up to a wave, and detrends that
_P_WAVE = geometry.TEMPLATE_BEFORE - _ONSET - _STEP * np.arange(_POINTS)[::-1]

ATRIAL = (
    "residue_known",
    "residue_to_p",
    "residue_to_usual",
    "upright_p",
    "inverted_p",
)
UNKNOWN = (0.0,) * len(ATRIAL)


class AtrialWave:
    """Keeps the mean of what follows a normal beat when the next comes on time."""

    def __init__(self, lead: Lead) -> None:
        self._lead = lead
        self._slopes = np.zeros(_LENGTH)  # slopes average well whatever the baseline does
        self._counts = np.zeros(_LENGTH)
        self._usual_residue = TINY

    def learn(self, previous_r: int, r_sample: int) -> None:
        slopes = self._slopes_between(previous_r, r_sample)
        size = len(slopes)
        difference = slopes - self._slopes[:size]
        if size >= _POINTS and self._counts[size - 1]:
            residue = difference[-_POINTS:].dot(_RESIDUE)
            self._usual_residue += (float(residue.dot(residue)) - self._usual_residue) / 6
        self._counts[:size] = np.minimum(self._counts[:size] + 1, 8)
        self._slopes[:size] += difference / self._counts[:size]

    def describe(self, previous_r: int, r_sample: int, normal_wave: Floats) -> tuple[float, ...]:
        """What is left before a beat when the usual course is taken away, against a P wave."""
        size = (r_sample - previous_r - _ONSET) // _STEP
        if not _T_WAVE_START + _POINTS // 2 < size <= _LENGTH or self._counts[size - 1] < 2:
            return UNKNOWN
        difference = self._slopes_between(previous_r, r_sample) - self._slopes[:size]
        points = min(size - _T_WAVE_START, _POINTS)
        residue = difference[-points:].dot(_RESIDUE[-points:])
        p_wave = normal_wave[_P_WAVE].dot(_DETRENDING)
        energy, p_energy = float(residue.dot(residue)) + TINY, float(p_wave.dot(p_wave)) + TINY
        likeness = np.correlate(residue, p_wave, "same").tolist()
        scale = math.sqrt(energy * p_energy)
        return (
            1.0,
            math.log(energy / p_energy + 0.01),
            math.log(energy / (self._usual_residue + 0.01 * p_energy) + 0.01),
            max(likeness) / scale,
            min(likeness) / scale,
        )

    def _slopes_between(self, previous_r: int, r_sample: int) -> Floats:
        size = min((r_sample - previous_r - _ONSET) // _STEP, _LENGTH)
        points = self._lead.smooth.between(previous_r, previous_r + size * _STEP + 1)[::_STEP]
        return points[1:] - points[:-1]
