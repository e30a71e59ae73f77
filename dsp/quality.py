"""Faults of the input that can be measured directly: a dead lead, mains hum and clipping."""

from __future__ import annotations

import numpy as np

from dsp.gaps import FLAT_S
from dsp.lead import HELD_S, Lead
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, median

_HUM_SAMPLES = FS_HZ // 2
_HUM_FOUND_BY = 3 * FS_HZ
_MAINS_CROSSINGS = 36  # a second; a slow source sees fewer than a hundred
_SATURATED_SHARE = 0.3  # a sine that is sampled four times a cycle has a quarter at its top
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
    """The amplitude of the hum that was taken out of the last half second."""
    return lead.hum_mv(now - _HUM_SAMPLES, now)


def is_saturated_by_hum(lead: Lead, now: int) -> bool:
    """Tell whether the mains throws the input against a rail, as with an open electrode."""
    if now - lead.start > _HUM_FOUND_BY and not hum_mv(lead, now):
        return False
    samples = lead.input_between(now - FS_HZ, now)
    bottom, top = samples.min(), samples.max()
    at_rail = max(np.count_nonzero(samples == bottom), np.count_nonzero(samples == top))
    crossings = np.count_nonzero(np.diff(samples > (top + bottom) / 2))
    return bool(at_rail > _SATURATED_SHARE * len(samples) and crossings >= _MAINS_CROSSINGS)


def roughness_mv(lead: Lead, now: int) -> float:
    """The usual size of what is faster than an ECG, over the last second."""
    start, stop = now - FS_HZ, now - QrsEnergy.SMOOTH_DELAY
    return median(np.abs(lead.raw.between(start, stop) - lead.smooth.between(start, stop)))


def clipped_share(lead: Lead, now: int) -> float:
    """The share of the last two seconds that lies flat at an extreme, away from the baseline."""
    start = now - 2 * FS_HZ
    if lead.held_share(start, now) < 0.02:
        return 0.0
    raw, flat = lead.raw.between(start, now), lead.unchanged_between(start, now) > HELD_S
    ranked = np.sort(raw)
    bottom, baseline, top = ranked.item(0), ranked.item(len(raw) // 2), ranked.item(-1)
    margin = (top - bottom) / 12  # wide enough for the resampler's ringing
    if len(flat) != len(raw):
        flat = flat[np.arange(len(raw)) * len(flat) // len(raw)]
    held = raw[flat]
    held = held[abs(held - baseline) > 3 * margin]
    if not len(held):
        return 0.0
    return int(np.count_nonzero((held > top - margin) | (held < bottom + margin))) / len(raw)
