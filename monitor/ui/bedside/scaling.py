"""Fits a lead into its row, and leaves it alone while it fits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.units import Floats

JUDGED_S = 20.0
_STRETCH_S = 2.0
_GAINS_MM_PER_MV = (1.25, 2.5, 5.0, 10.0, 20.0, 40.0)
# Shares of the row's height: the gain is chosen for the first, and kept between the others.
_FILL, _LEAST_FILL, _MOST_FILL = 0.9, 0.42, 1.0
# Shares of the row that the centre may drift: more where there is room to spare.
_LEAST_DRIFT, _MOST_DRIFT = 0.04, 0.1


@dataclass(frozen=True)
class Scale:
    mm_per_unit: float = 10.0
    centre: float = 0.3  # the value at the middle of the row


def fit_scale(
    scale: Scale,
    times_s: Floats,
    values: Floats,
    beat_times_s: Sequence[float],
    *,
    room_mm: float,
    fixed_gain: float | None,
    calibrated: bool,
) -> Scale:
    """Return the scale for this stretch of signal. Without beats the gain never goes up, so that
    the noise of an asystole is not blown up into something that looks like a rhythm.
    """
    finite = np.isfinite(values)
    times_s, values = times_s[finite], values[finite]
    if len(values) < 2:
        return Scale(fixed_gain or scale.mm_per_unit, scale.centre)
    numbers = (times_s // _STRETCH_S).astype(int)
    starts = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1))
    stretches = np.split(values, starts[1:])
    with_beats = {time_s // _STRETCH_S for time_s in beat_times_s}
    beating = [s for s, n in zip(stretches, numbers[starts], strict=True) if n in with_beats]
    # Sorting is several times as quick as numpy's median and quantile at these sizes.
    ordered = map(np.sort, beating or stretches)
    extents = np.sort([s[[0, -1]] - s[len(s) // 2] for s in ordered], axis=0)
    low, high = _quantile(extents[:, 0], 0.15), _quantile(extents[:, 1], 0.85)

    gain = fixed_gain or scale.mm_per_unit
    fill = (high - low) * gain / room_mm
    if not fixed_gain and (fill > _MOST_FILL or (0 < fill < _LEAST_FILL and beating)):
        best = gain * _FILL / fill
        if calibrated:
            gain = max((g for g in _GAINS_MM_PER_MV if g <= best), default=_GAINS_MM_PER_MV[0])
        else:
            gain = 2 ** (math.floor(4 * math.log2(best)) / 4)
    baseline = _quantile(np.sort(values[times_s > times_s[-1] - _STRETCH_S]), 0.5)
    centre = float(baseline + (low + high) / 2)
    spare = abs(1 - (high - low) * gain / room_mm) / 2
    drift = min(max(spare, _LEAST_DRIFT), _MOST_DRIFT)
    if gain == scale.mm_per_unit and abs(centre - scale.centre) * gain < drift * room_mm:
        return scale
    return Scale(gain, centre)


def _quantile(ordered: Floats, share: float) -> float:
    return float(np.interp(share * (len(ordered) - 1), np.arange(len(ordered)), ordered))
