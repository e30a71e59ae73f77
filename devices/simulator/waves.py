"""The shapes that the simulator draws, in millivolts, in leads II and V1."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LEADS = ("II", "V1")
BEFORE_S, AFTER_S = 0.28, 0.62  # how far a beat reaches from its QRS peak
_TABLE_HZ = 3600


class Wave(NamedTuple):
    """A bell whose two sides have their own widths."""

    peak_s: float
    rise_s: float
    fall_s: float
    lead_ii_mv: float
    lead_v1_mv: float
    repolarisation: bool = False  # its times are for 60 bpm, and follow the rate


_P = (Wave(-0.172, 0.018, 0.016, 0.09, 0.06), Wave(-0.142, 0.016, 0.015, 0.09, -0.045))
_ECTOPIC_P = (Wave(-0.125, 0.018, 0.016, -0.11, 0.07),)
_QRST = (
    Wave(-0.026, 0.007, 0.006, -0.11, 0.03),
    Wave(-0.016, 0.008, 0.007, 0.0, 0.22),
    Wave(0.0, 0.0105, 0.009, 1.2, -0.12),
    Wave(0.015, 0.010, 0.014, 0.0, -0.85),
    Wave(0.025, 0.008, 0.010, -0.26, 0.0),
    Wave(0.17, 0.07, 0.06, 0.025, 0.05, True),
    Wave(0.275, 0.052, 0.034, 0.3, 0.12, True),
    Wave(0.43, 0.035, 0.035, 0.015, 0.01, True),
)
SHAPES: dict[str, tuple[Wave, ...]] = {
    "N": _P + _QRST,
    "S": _ECTOPIC_P + _QRST,
    "af": _QRST,
    "-": _P,
    # From the right outflow tract: tall and notched in II, deep in V1.
    "V": (
        Wave(0.0, 0.027, 0.019, 1.6, -1.05),
        Wave(0.038, 0.016, 0.017, 0.5, -0.75),
        Wave(0.15, 0.05, 0.07, -0.2, 0.17, True),
        Wave(0.29, 0.065, 0.048, -0.55, 0.45, True),
    ),
    # From the left ventricle's apex: deep in II, tall in V1.
    "W": (
        Wave(-0.055, 0.013, 0.012, 0.22, -0.06),
        Wave(0.0, 0.022, 0.031, -1.35, 1.15),
        Wave(0.052, 0.014, 0.017, -0.2, 0.5),
        Wave(0.16, 0.05, 0.07, 0.15, -0.12, True),
        Wave(0.3, 0.065, 0.048, 0.52, -0.4, True),
    ),
}


def beat_mv(shape: str, cycle_s: float, offsets_s: Floats) -> Floats:
    """Return one beat at times from its QRS peak, which lie within its reach."""
    table = _beat_table(shape, round(min(cycle_s, 1.4), 2))
    return table.take(((offsets_s + BEFORE_S) * _TABLE_HZ + 0.5).astype(np.intp), 0, mode="clip")


@lru_cache(maxsize=256)
def _beat_table(shape: str, cycle_s: float) -> Floats:
    offsets_s = np.arange(-BEFORE_S, AFTER_S, 1 / _TABLE_HZ)
    table = np.zeros((len(offsets_s), len(LEADS)))
    qt_scale = math.sqrt(cycle_s)  # Bazett
    pr_scale = min(1.0, 0.55 + 0.6 * cycle_s)
    for wave in SHAPES[shape]:
        scale = qt_scale if wave.repolarisation else pr_scale if wave.peak_s < -0.1 else 1.0
        from_peak_s = offsets_s / scale - wave.peak_s
        bell = np.exp(
            -0.5 * (from_peak_s / np.where(from_peak_s < 0, wave.rise_s, wave.fall_s)) ** 2
        )
        table += np.outer(bell, (wave.lead_ii_mv, wave.lead_v1_mv))
    return table


def _wobble(times_s: Floats, rng: np.random.Generator, low_hz: float, high_hz: float) -> Floats:
    """A smooth random curve of unit power, whose value depends only on `rng` and the time."""
    count = 16
    turns = np.outer(rng.uniform(low_hz, high_hz, count), times_s) + rng.random((count, 1))
    # Sines of 32-bit floats are several times quicker, and exact enough within one turn.
    angles = (turns - np.floor(turns)).astype(np.float32) * np.float32(2 * np.pi)
    return np.sin(angles).sum(axis=0).astype(np.float64) * math.sqrt(2 / count)


def fibrillation_mv(times_s: Floats, rng: np.random.Generator) -> Floats:
    """Coarse ventricular fibrillation: about 5 Hz, waxing, waning and never repeating."""
    phase = 2 * np.pi * 5.1 * times_s + 1.1 * _wobble(times_s, rng, 0.1, 1.1)
    leads = []
    for size_mv, lag in ((0.5, 0.0), (0.4, 1.9)):
        envelope = 1 + 0.5 * np.tanh(_wobble(times_s, rng, 0.15, 0.9))
        wave = np.sin(phase + lag) + 0.16 * np.sin(2 * phase + _wobble(times_s, rng, 0.2, 1.0))
        leads.append(size_mv * (envelope * wave + 0.2 * _wobble(times_s, rng, 2.5, 8.0)))
    return np.column_stack(leads)


def f_waves_mv(times_s: Floats, rng: np.random.Generator) -> Floats:
    """The ripple of fibrillating atria, which is largest in V1."""
    phase = 2 * np.pi * 6.4 * times_s + 1.2 * _wobble(times_s, rng, 0.1, 1.4)
    envelope = 1 + 0.4 * np.tanh(_wobble(times_s, rng, 0.1, 0.8))
    return np.outer(envelope * (np.sin(phase) + 0.35 * np.sin(2 * phase)), (0.032, 0.055))


def motion_mv(times_s: Floats, rng: np.random.Generator) -> Floats:
    """Electrodes being tugged: swings, jolts as steep as a QRS, and bursts of muscle noise."""
    leads = []
    for size_mv in (1.0, 0.8):
        swings = 0.6 * _wobble(times_s, rng, 0.3, 2.5)
        jolts = 0.4 * np.tanh(1.5 * _wobble(times_s, rng, 1.0, 14.0))
        bursts = 1 + 0.6 * np.tanh(_wobble(times_s, rng, 0.2, 1.5))
        muscle = 0.2 * (_wobble(times_s, rng, 12.0, 45.0) + _wobble(times_s, rng, 30.0, 110.0))
        leads.append(size_mv * (swings + jolts + bursts * muscle))
    return np.column_stack(leads)


def hum_mv(times_s: Floats, rng: np.random.Generator) -> Floats:
    """Pick-up from 50 Hz mains."""
    return np.outer(np.sin(2 * np.pi * (50 * times_s + rng.random())), (0.5, 0.35))
