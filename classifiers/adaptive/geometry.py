"""The stretch of signal that stands for a beat, and the linear measures taken from it."""

from __future__ import annotations

import numpy as np

from dsp.units import FS_HZ, Floats

MAX_SHIFT = 16  # samples by which a beat may slide to meet a template
SHIFTS = np.arange(-MAX_SHIFT, MAX_SHIFT + 1)

# Shapes are compared on every third sample, from 300 ms before the R peak to 358 ms after.
_GRID = range(-108, 130, 3)
GRID = np.array(_GRID)
GRID_MS = GRID * 1000 / FS_HZ

# A template keeps every sample, with room to slide; a beat's segment has that room twice.
TEMPLATE_BEFORE = int(MAX_SHIFT - GRID[0])
TEMPLATE_LENGTH = int(TEMPLATE_BEFORE + GRID[-1] + MAX_SHIFT + 1)
SEGMENT_BEFORE = TEMPLATE_BEFORE + MAX_SHIFT
SEGMENT_LENGTH = TEMPLATE_LENGTH + 2 * MAX_SHIFT

TINY = 1e-18


def on_grid(wave: Floats, r_index: int = TEMPLATE_BEFORE) -> Floats:
    """A view of the samples on the grid; by default, of a template's."""
    return wave[r_index + _GRID.start : r_index + _GRID.stop : _GRID.step]


def region(start_ms: float, stop_ms: float) -> Floats:
    """The matrix that picks a stretch of the grid."""
    return np.eye(len(GRID))[:, (start_ms <= GRID_MS) & (stop_ms >= GRID_MS)]


def detrending(length: int, degree: int = 1) -> Floats:
    """The matrix that takes a polynomial, by default mean and slope, out of `length` samples."""
    basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, length), degree + 1))
    return np.eye(length) - basis @ basis.T


def detrended(start_ms: float, stop_ms: float, degree: int = 1) -> Floats:
    pick = region(start_ms, stop_ms)
    return pick @ detrending(pick.shape[1], degree)


def slope(start_ms: float, stop_ms: float) -> Floats:
    """The matrix that gives a stretch's first differences, less their mean."""
    differences = np.diff(region(start_ms, stop_ms), axis=1)
    return differences - differences.mean(axis=1, keepdims=True)


QRS_OFFSETS = GRID[(GRID_MS >= -101) & (GRID_MS <= 134)]
QRS_DETRENDING = detrending(len(QRS_OFFSETS))
