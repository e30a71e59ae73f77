"""Heart-rate variability, from the intervals between two normal beats (NN intervals)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.units import Floats
from monitor.recording.stretches import Stretches
from monitor.recording.tables import BeatTable

_FEWEST = 10  # intervals or differences
_WINDOW_S, _FEWEST_WINDOWS = 300, 3
_LARGE_MS = 50 + 1e-6  # 18 samples at 360 Hz are exactly 50 ms, and not more


@dataclass(frozen=True, eq=False)
class Variability:
    is_nn: NDArray[np.bool_]  # for each beat: whether it ends an interval that was used
    intervals: int
    mean_nn_ms: float | None = None
    sdnn_ms: float | None = None
    sdann_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50_percent: float | None = None


def variability(beats: BeatTable, left_out: Stretches) -> Variability:
    """A difference is taken only across three normal beats in a row."""
    is_normal = beats.label == "N"
    is_nn = is_normal & np.r_[False, is_normal][:-1] & np.isfinite(beats.rr_s)
    is_nn[1:] &= ~left_out.touches(beats.time_s[:-1], beats.time_s[1:])
    nn_ms = 1000 * beats.rr_s[is_nn]
    if len(nn_ms) < _FEWEST:
        return Variability(is_nn, len(nn_ms))
    steps_ms = 1000 * np.diff(beats.rr_s)[is_nn[1:] & is_nn[:-1]]
    rmssd_ms = pnn50 = None
    if len(steps_ms) >= _FEWEST:
        rmssd_ms = float(np.sqrt(np.mean(steps_ms**2)))
        # One more, since an unbroken row has that many intervals.
        pnn50 = 100 * int((np.abs(steps_ms) > _LARGE_MS).sum()) / (len(steps_ms) + 1)
    mean_ms, sdnn_ms = float(nn_ms.mean()), float(nn_ms.std(ddof=1))
    sdann_ms = _sdann_ms(nn_ms, beats.time_s[is_nn])
    return Variability(is_nn, len(nn_ms), mean_ms, sdnn_ms, sdann_ms, rmssd_ms, pnn50)


def _sdann_ms(nn_ms: Floats, ends_s: Floats) -> float | None:
    """The windows start with the first interval. A last one of under half the length is dropped."""
    since_s = ends_s - ends_s[0] + nn_ms[0] / 1000
    windows, count = (since_s // _WINDOW_S).astype(np.int64), round(since_s[-1] / _WINDOW_S)
    sizes, sums_ms = np.bincount(windows)[:count], np.bincount(windows, nn_ms)[:count]
    means_ms = sums_ms[sizes > 0] / sizes[sizes > 0]
    return float(means_ms.std(ddof=1)) if len(means_ms) >= _FEWEST_WINDOWS else None
