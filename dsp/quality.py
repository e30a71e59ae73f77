"""Faults of the input that can be measured directly: a dead lead, mains hum and clipping."""

from __future__ import annotations

import math

import numpy as np

from dsp.gaps import FLAT_S
from dsp.lead import Lead
from dsp.units import FS_HZ

_HUM_SAMPLES = FS_HZ // 2
_MAINS_PHASES = 2 * np.pi * np.outer((50, 60), np.arange(_HUM_SAMPLES)) / FS_HZ
_MAINS = np.vstack((np.cos(_MAINS_PHASES), np.sin(_MAINS_PHASES))) * (2 / _HUM_SAMPLES)
_LEAST_MISSING_S = 0.9  # of the last two seconds


def is_missing(lead: Lead, now: int) -> bool:
    """Tell whether too many samples are missing, up to the present, to analyse the rest."""
    return (
        lead.missing_s(now - FS_HZ, now) > 0.3
        and lead.missing_s(now - 2 * FS_HZ, now) > _LEAST_MISSING_S
    )


def is_flat(lead: Lead, now: int) -> bool:
    """Tell whether the input is exactly constant, as no heart and no live electrode is."""
    return lead.unchanged_s(now - 1) >= FLAT_S


def hum_mv(lead: Lead, now: int) -> float:
    """The amplitude at 50 or 60 Hz, whichever is larger, over the last half second."""
    cos_50, cos_60, sin_50, sin_60 = _MAINS.dot(lead.raw.between(now - _HUM_SAMPLES, now)).tolist()
    return max(math.hypot(cos_50, sin_50), math.hypot(cos_60, sin_60))


def clipped_share(lead: Lead, now: int) -> float:
    """The share of the last two seconds that lies flat at an extreme, away from the baseline."""
    start = now - 2 * FS_HZ
    flat_share = np.count_nonzero(flat := lead.unchanged_between(start, now) > 0.012) / len(flat)
    if flat_share < 0.02:
        return 0.0
    raw = lead.raw.between(start, now)
    bottom, baseline, top = np.sort(raw)[[0, len(raw) // 2, -1]]
    margin = (top - bottom) / 12  # wide enough for the resampler's ringing
    extreme = ((raw > top - margin) | (raw < bottom + margin)) & (abs(raw - baseline) > 3 * margin)
    return float(np.mean(extreme & flat[np.arange(len(raw)) * len(flat) // len(raw)]))
