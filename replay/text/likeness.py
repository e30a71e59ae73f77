"""Whether a column that has no telling name looks like an ECG."""

from __future__ import annotations

import numpy as np

from replay.file_source import Floats
from replay.text.layout import Column

# The kurtosis of a signal's steps: 3 for noise, less for a smooth wave, far more for an ECG.
_MIN_SPIKINESS = 7.0
# The same within a few swings. A burst of EMG is plain noise there, and a QRS complex is not.
_MIN_LOCAL_SPIKINESS = 4.5
_LOCAL_QUARTER_SWINGS = 32
_MAX_QUARTER_SWING = 12


def is_switch(column: Column) -> bool:
    """Whether it rests at one of two levels, as a trigger does. An ECG has waves in between."""
    values = column.values
    low, high = np.quantile(values, [0.001, 0.999])
    between = np.abs(values - (low + high) / 2) < 0.42 * (high - low)
    return bool(high > low and between.mean() < 0.01)


def _local_spikiness(steps: Floats) -> float:
    lags = range(1, _MAX_QUARTER_SWING)
    quarter_swing = next((n for n in lags if steps[n:] @ steps[:-n] <= 0), _MAX_QUARTER_SWING)
    span = min(_LOCAL_QUARTER_SWINGS * quarter_swing, len(steps))
    squares = steps[: len(steps) // span * span].reshape(-1, span) ** 2
    # Less the loudest stretch, where it can be spared, so that one glitch does not decide.
    squares = squares[np.argsort(squares.sum(axis=1))][: -1 if len(squares) > 20 else None]
    return float((squares**2).mean(axis=1).sum() / ((squares.mean(axis=1) ** 2).sum() or 1))


def looks_like_ecg(column: Column) -> bool:
    for lag in (1, 4, 16):
        steps = column.steps(lag)
        # Without the very largest, so that one glitch does not decide.
        squares = np.sort(steps**2)[: -2 * lag]
        is_spiky = squares.any() and np.mean(squares**2) > _MIN_SPIKINESS * squares.mean() ** 2
        if is_spiky and _local_spikiness(steps) > _MIN_LOCAL_SPIKINESS:
            return not is_switch(column)
    return False


def beat_together(first: Column, second: Column) -> bool:
    """Whether their spikes coincide, as those of two leads do. True if that cannot be told."""
    activity = [np.convolve(column.steps(4) ** 2, np.ones(8)) for column in (first, second)]
    if len(activity[0]) != len(activity[1]):
        return True
    one, other = (np.sqrt(each) - np.sqrt(each).mean() for each in activity)
    return bool(one @ other > 0.15 * np.sqrt((one @ one) * (other @ other)))
