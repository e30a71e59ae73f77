"""The rate and the integer scale at which all analysis runs."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

FS_HZ = 360
STEPS_PER_MV = 10_000
MAX_STEPS = 2**31 - 1

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


def to_samples(seconds: float) -> int:
    return round(seconds * FS_HZ)


def swing(wave: Floats) -> float:
    """From the lowest value to the highest. On short arrays, several times as fast as `np.ptp`."""
    return wave.item(wave.argmax()) - wave.item(wave.argmin())


def share(flags: NDArray[np.bool_]) -> float:
    return int(np.count_nonzero(flags)) / len(flags)


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def median(values: Floats) -> float:
    """On short arrays, several times as fast as `np.median`."""
    ranked = np.sort(values)
    return (ranked.item(len(ranked) // 2) + ranked.item((len(ranked) - 1) // 2)) / 2


def quantise(samples_mv: Floats) -> Floats:
    """Round to whole steps that fit 32 bits. Whatever is not finite becomes NaN.

    The pipeline sees nothing finer, so a recording of these steps replays exactly.
    """
    limit_mv = MAX_STEPS / STEPS_PER_MV
    steps = np.rint(np.minimum(np.maximum(samples_mv, -limit_mv), limit_mv) * STEPS_PER_MV)
    steps[np.isinf(samples_mv)] = np.nan
    return steps
