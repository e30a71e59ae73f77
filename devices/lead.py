"""From a board's raw channels to a lead: its choice, damaged samples, the rails and the scale."""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.formats.base import Layout
from devices.source import Gap, SourceError
from devices.timeline import Point

_ECG_NAME = re.compile(r"ecg|ekg|^(ml)?ii$", re.IGNORECASE)
# A sample is damaged if it leaves its neighbours so many times further than they move themselves.
_SPIKE_RATIO = 5.0
_SPIKE_SHARE_OF_SWING = 0.2  # a smaller one cannot pass for a beat
_SWING_MEMORY_S = 2.0
_MIN_DESPIKED_HZ = 110.0  # below this, a true R wave can be a single sample
_RAILED_S = 0.5  # longer than any clipped wave
_RAIL_SHARE = 0.004
HUGE = 1e12
_COMMON_TOPS = (2**10 - 1, 2**12 - 1, 2**14 - 1, 2**15 - 1, 2**16 - 1)


class Sample(NamedTuple):
    position: float
    value: float  # NaN in a gap
    gap: Gap | None = None


def _peakedness(column: NDArray[np.float64], step: int) -> float:
    """Return the kurtosis of the slope: about 3 for noise, 1.5 for hum, and far more for ECG."""
    means = column[: len(column) // step * step].reshape(-1, step).mean(axis=1)
    slopes = np.diff(means)
    if len(slopes) < 8 or len(np.unique(column)) < 8 or slopes.min() >= 0:
        return 0.0  # a constant, a switch, a heart rate or a time stamp
    slopes -= slopes.mean()
    return float(np.mean(slopes**4) / max(np.mean(slopes**2) ** 2, 1e-300))


def _named_channel(layout: Layout, wanted: str, option: str) -> int:
    names = [name.casefold() for name in layout.channels]
    if wanted.casefold() in names:
        return names.index(wanted.casefold())
    if wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    offered = ", ".join(f"{index} ({name})" for index, name in enumerate(layout.channels))
    raise SourceError(f"the board has no channel {wanted!r}; give {option} one of {offered}")


def choose_channels(
    layout: Layout, first: str | None, second: str | None, rows: NDArray[np.float64]
) -> list[int]:
    """Return the channel asked for, or else the one that holds the ECG; then any second one.

    `rows` is about two seconds of every channel, where the layout leaves the choice open.
    """
    if second is not None and len(layout.channels) < 2:
        raise SourceError("the board has only one channel; leave out --second-lead")
    others = [] if second is None else [_named_channel(layout, second, "--second-lead")]
    index = layout.ecg_channel if first is None else _named_channel(layout, first, "--lead")
    if index in others:
        raise SourceError(
            f"{layout.channels[others[0]]} cannot be both leads; "
            "give --lead and --second-lead different channels"
        )
    return [_find_ecg(layout, rows, others) if index is None else index, *others]


def _find_ecg(layout: Layout, rows: NDArray[np.float64], taken: list[int]) -> int:
    free = [index for index in range(len(layout.channels)) if index not in taken]
    for index in free:
        if _ECG_NAME.search(layout.channels[index]):
            return index
    scores = [_peakedness(column, max(1, len(rows) // 200)) for column in rows.T]
    counts_up = [column[-1] > column[0] and np.diff(column).min() >= 0 for column in rows.T]
    ranks = [
        (score > 6, score > 0, not time_stamp)
        for score, time_stamp in zip(scores, counts_up, strict=True)
    ]
    return max(free, key=ranks.__getitem__)


class Despiker:
    """Mends single samples that a flipped or lost byte threw far off. It delays by two samples."""

    def __init__(self, fs_hz: float) -> None:
        self.mended = 0
        self._window: deque[Sample] = deque([Sample(-1.0, math.nan)] * 2, maxlen=5)
        self._decay = math.exp(-1 / (_SWING_MEMORY_S * fs_hz))
        self._max_spacing = fs_hz / _MIN_DESPIKED_HZ
        self._level = math.nan
        self._swing = 0.0

    def push(self, sample: Sample) -> Sample | None:
        window = self._window
        window.append(sample)
        if len(window) < 5:
            return None
        middle = window[2]
        if middle.gap:
            self._level = math.nan
            return middle
        before, after = window[1].value, window[3].value
        near = after if math.isnan(before) else before
        if abs(middle.value - near) > _SPIKE_SHARE_OF_SWING * self._swing and self._is_spike():
            self.mended += 1
            mean = (before + after) / 2
            middle = window[2] = middle._replace(value=near if math.isnan(mean) else mean)
        if math.isnan(self._level):
            self._level = middle.value
        self._level += (middle.value - self._level) * (1 - self._decay)
        self._swing = max(self._swing * self._decay, abs(middle.value - self._level))
        return middle

    def _is_spike(self) -> bool:
        left, middle, right = (self._window[index].position for index in (1, 2, 3))
        if min(middle - left, right - middle) > self._max_spacing:
            return False
        earlier, before, value, after, later = (sample.value for sample in self._window)
        jumps = [abs(value - near) for near in (before, after) if not math.isnan(near)]
        moves = (abs(before - earlier), abs(after - before), abs(later - after))
        known_moves = [move for move in moves if not math.isnan(move)]
        # A step of a count or two on a flat line is the converter's own noise.
        floor = 1.0 if float(value).is_integer() else 0.0
        return bool(known_moves) and min(jumps) > _SPIKE_RATIO * max(*known_moves, floor)


class RailWatch:
    """Tells when the signal has stuck at the converter's rails, as it does with a lead off."""

    def __init__(self, limits: tuple[int, int] | None, fs_hz: float) -> None:
        self._limits = limits
        self._lowest, self._highest = 0.0, 0.0
        self._railed_samples = _RAILED_S * fs_hz
        self._free_at: float | None = None
        self._in_range = 0

    def is_railed(self, sample: Sample) -> bool:
        self._in_range = 0 if self._is_at_rail(sample.value) else self._in_range + 1
        # An open input may swing from rail to rail with the mains, and be caught on its way.
        if self._in_range > 2 or self._free_at is None:
            self._free_at = sample.position
        return sample.position - self._free_at > self._railed_samples

    def _is_at_rail(self, value: float) -> bool:
        limits = self._limits
        if limits is None:
            # Whole numbers that have never been negative come straight from a converter.
            self._lowest = min(self._lowest, value if float(value).is_integer() else -1.0)
            self._highest = max(self._highest, value)
            if self._lowest < 0 or self._highest > _COMMON_TOPS[-1]:
                return False
            limits = (0, next(top for top in _COMMON_TOPS if top >= self._highest))
            if limits[1] / 2 < value < limits[1] - 1 and limits[1] == _COMMON_TOPS[0]:
                return False  # 1024 is also the middle of 11 bits, so be strict
        low, high = limits
        margin = _RAIL_SHARE * (high - low)
        return value <= low + margin or value >= high - margin


class Lead:
    """One channel of a board, cleaned and scaled."""

    def __init__(self, fs_hz: float, invert: bool, counts_per_mv: float | None) -> None:
        self.name: str | None = None
        self.despiker = Despiker(fs_hz)
        self._fs_hz, self._counts_per_mv = fs_hz, counts_per_mv
        self._sign = -1.0 if invert else 1.0
        self._index = 0
        self._rails = RailWatch(None, fs_hz)
        self._zero = 0.0
        self._unit: float | None = None
        self._flat_value: float | None = None

    def follow(self, layout: Layout, index: int) -> None:
        self._index, self.name = index, layout.channels[index]
        self._rails = RailWatch(layout.limits, self._fs_hz)
        self._unit = None

    def convert(self, points: Sequence[Point], layout: Layout) -> list[Sample]:
        cleaned = []
        for position, values, gap in points:
            # Text can hold nan, inf and numbers of any size.
            if gap is None and (self._index >= len(values) or not abs(values[self._index]) < HUGE):
                gap = Gap.SIGNAL_LOST
            raw = Sample(position, math.nan if gap else values[self._index], gap)
            if (sample := raw if layout.verified else self.despiker.push(raw)) is not None:
                railed = sample.gap is None and self._rails.is_railed(sample)
                cleaned.append(
                    Sample(sample.position, math.nan, Gap.LEAD_OFF) if railed else sample
                )
        if self._unit is None:
            self._choose_scale([sample.value for sample in cleaned if not sample.gap], layout)
        gain = self._sign / self._unit if self._unit else 0.0
        return [Sample(at, (value - self._zero) * gain, gap) for at, value, gap in cleaned]

    def _choose_scale(self, values: list[float], layout: Layout) -> None:
        if not values:
            return
        if self._flat_value is None:
            self._flat_value = values[0]
        swing = max(*values, self._flat_value) - min(*values, self._flat_value)
        low, high = layout.limits or (0, 0)
        self._zero = (low + high + 1) // 2 if layout.limits else float(np.median(values))
        if counts_per_mv := self._counts_per_mv or layout.counts_per_mv:
            self._unit = counts_per_mv
        elif high and not low:
            self._unit = (high + 1) / 5  # an amplifier is built to fill a fair part of the range
        elif swing:
            whole = all(float(value).is_integer() for value in values)
            self._unit = max(swing, 100.0) if whole else swing
