"""Many beats in arrays: what the published methods compute their features from.

The monitor passes one beat at a time and a study passes a whole record, to the same code.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.columns import Columns
from dsp.units import Floats
from dsp.windows import R_INDEX, BeatWindow

USUAL_RR_S = 0.8  # stands in while no interval has been measured
SHORTEST_RR_S = 0.1
LONGEST_RR_S = 2.0  # a longer pause says no more about a beat, and would swamp the other features
TINY = 1e-12  # keeps the features of a flat line finite


@dataclass(frozen=True, eq=False)
class Beats(Columns):
    """One row a beat. The signals are laid out as in `BeatWindow`."""

    raw: Floats
    bandpassed: Floats
    rr_s: Floats
    next_rr_s: Floats
    local_rr_s: Floats  # the mean of ten intervals
    mean_rr_s: Floats

    @classmethod
    def from_windows(cls, windows: Sequence[BeatWindow]) -> Beats:
        """Stack windows of one length. An unknown interval counts as an ordinary one."""
        intervals_s = np.array([_intervals_s(window) for window in windows])
        return cls(
            np.stack([window.raw for window in windows]),
            np.stack([window.bandpassed for window in windows]),
            *intervals_s.T,
        )


def _intervals_s(window: BeatWindow) -> tuple[float, float, float, float]:
    recent_s = [min(rr_s, LONGEST_RR_S) for rr_s in window.recent_rr_s]
    local_s = sum(recent_s) / len(recent_s) if recent_s else window.next_rr_s or USUAL_RR_S
    rr_s, next_rr_s, local_s, mean_s = (
        min(max(known_s or local_s, SHORTEST_RR_S), LONGEST_RR_S)
        for known_s in (window.rr_s, window.next_rr_s, local_s, window.mean_rr_s)
    )
    return rr_s, next_rr_s, local_s, mean_s


def around_peak(signals: Floats, before: int, after: int) -> Floats:
    """Cut `before + after` samples from each window; the R peak is the first of those after."""
    return signals[..., R_INDEX - before : R_INDEX + after]


def centre(rows: Floats) -> Floats:
    return rows - rows.mean(axis=-1, keepdims=True)


def z_score(rows: Floats) -> Floats:
    """Give each row zero mean and unit variance."""
    return centre(rows) / (rows.std(axis=-1, keepdims=True) + TINY)
