"""From time stamps that jitter, repeat, come in bursts, wrap or jump, to a rate and a timeline.

Stamps are often added on arrival, so they are late by varying amounts, and never early. The last
row of a burst is the least late, and the least late row of each second is a landmark. Rows are
taken as evenly spaced for as long as the landmarks allow.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from replay.file_source import Floats
from replay.text.table import Rows
from replay.timeline import Stretch, Timeline

# A smaller loss of time is no gap, and rows may be placed this far from their stamps.
MIN_TOLERANCE_S = 0.03
_LANDMARK_EVERY_S = 1.0
# A clock may start again after a minute, an hour or a day; a counter, after a power of two.
_CLOCK_WRAPS_S = (60, 3600, 43_200, 86_400)
_COUNTER_WRAPS = (2**15, 2**16, 2**24, 2**31, 2**32)
# When the stamps start again for another reason, such as a reset, the time lost is unknown.
_RESTART_GAP_S = 1.0
_MAX_BURST_ROWS = 1100
# Up to this many chunks, every stamp is read.
_ALWAYS_PARSED_CHUNKS = 8


@dataclass(frozen=True)
class Pace:
    """How a column's stamps advance, in its own unit.

    `is_exact`: rows are `period` apart but for lost ones, so these do not count towards the rate.
    """

    period: float
    scatter: float
    burst_rows: int
    is_exact: bool


def _finite(stamps: Floats, first_row: int = 0) -> tuple[Floats, Floats]:
    rows = np.flatnonzero(np.abs(stamps) < 1e30)
    return (rows + first_row).astype(np.float64), stamps[rows]


def _burst_ends(rows: Floats, stamps: Floats, period: float) -> tuple[Floats, Floats]:
    is_end = np.abs(np.diff(stamps, append=math.inf)) >= period / 4
    return rows[is_end], stamps[is_end]


def measure_pace(all_stamps: Floats) -> Pace | None:
    """Return None unless the stamps advance."""
    rows, stamps = _finite(all_stamps)
    if len(rows) < 3:
        return None
    steps = np.diff(stamps) / np.diff(rows)
    usual = float(np.median(steps))
    ordinary = steps[(steps >= usual / 2) & (steps < usual * 1.75)]
    short_share = np.mean((steps < usual / 2) & (steps >= -usual))
    is_exact = bool(usual > 0 and len(ordinary) >= 0.8 * len(steps) and short_share < 0.001)
    # Where most of the time passes in frequent long steps, those are the waits between bursts.
    waits = steps[steps >= usual * 1.75]
    if len(waits) >= max(5, len(steps) / _MAX_BURST_ROWS):
        is_exact = is_exact and bool(np.median(waits) * len(waits) < ordinary.sum())
    if is_exact:
        # Means of many steps are finer than the stamps. Those of a passing hurry are left out.
        groups = np.array_split(ordinary, min(max(len(ordinary) // 100, 1), 64))
        means = np.array([group.mean() for group in groups])
        period = float(
            means[np.abs(means / np.quantile(means, 0.5, method="lower") - 1) < 0.01].mean()
        )
    else:
        moves = np.flatnonzero(np.abs(steps) > 4 * usual)
        if (
            len(moves) < 5
            or steps[moves].sum() < steps.sum() / 2
            or len(moves) < len(steps) / _MAX_BURST_ROWS / 4
        ):
            moves = np.flatnonzero(steps)
        if len(moves) < 3:
            return None
        # The slope over a span that holds whole bursts, but seldom a gap.
        lag = max(len(moves) // 8, 1)
        spans = (moves[:-lag], moves[lag:])
        period = float(
            np.median((stamps[spans[1]] - stamps[spans[0]]) / (rows[spans[1]] - rows[spans[0]]))
        )
        if not period > 0:
            return None
    rows, stamps = _burst_ends(rows, stamps, period)
    if len(rows) < 3:
        return None
    excess = (np.diff(stamps) - np.diff(rows) * period)[:-1]
    scatter = float(np.quantile(np.abs(excess), 0.75 if is_exact else 0.85, method="lower"))
    return Pace(period, scatter, int(np.median(np.diff(rows))), is_exact)


class _Clock:
    """The stamps of a table, in seconds."""

    def __init__(self, table: Rows, pace: Pace, unit_s: float) -> None:
        self._table, self._pace, self._unit_s = table, pace, unit_s
        self.period_s = pace.period * unit_s
        self.tolerance_s = max(MIN_TOLERANCE_S, 3 * pace.scatter * unit_s, 2.5 * self.period_s)

    def lateness(self, rows: Floats, times_s: Floats) -> Floats:
        return times_s - rows * self.period_s

    def stretches(self) -> list[tuple[Floats, Floats]]:
        """Return the rows and times of the landmarks of each stretch that has no gap."""
        rows, times_s, jumps = self._read_landmarks()
        rows, times_s, jumps = self._without_strays(rows, times_s, jumps)
        excess_s = np.diff(self.lateness(rows, times_s))
        corrections_s = np.zeros(len(rows))
        breaks = set()
        for index in np.flatnonzero(jumps[:-1] & (np.diff(times_s) < -self.tolerance_s - 0.5)):
            lost_s = -excess_s[index]
            wraps_s = (*_CLOCK_WRAPS_S, *(wrap * self._unit_s for wrap in _COUNTER_WRAPS))
            wrap_s = next((w for w in wraps_s if abs(w - lost_s) < 2 * self.tolerance_s), None)
            corrections_s[index + 1] = wrap_s or lost_s + _RESTART_GAP_S
            if wrap_s is None:
                breaks.add(index + 1)
        times_s = times_s + np.cumsum(corrections_s)
        late_s = self.lateness(rows, times_s)
        is_delayed = np.zeros(len(rows), dtype=bool)
        for index in np.flatnonzero(jumps[:-1] & (np.diff(late_s) > self.tolerance_s)):
            # After a mere delay the rows catch up; after a loss they stay late.
            reach = (2 * _LANDMARK_EVERY_S + min(3 * excess_s[index], 30)) / self.period_s
            first = np.searchsorted(rows, rows[index] - 2 * _LANDMARK_EVERY_S / self.period_s)
            last = np.searchsorted(rows, rows[index + 1] + reach, "right")
            before_s = max(late_s[first : index + 1].min(), late_s[index] - self.tolerance_s)
            is_late = late_s[index + 1 : last] - before_s > self.tolerance_s
            if is_late.all():
                breaks.add(index + 1)
            else:
                is_delayed[index + 1 : index + 1 + int(is_late.argmin())] = True
        is_delayed[list(breaks)] = False
        parts = np.split(np.arange(len(rows)), sorted(breaks))
        return [(rows[kept], times_s[kept]) for part in parts for kept in [part[~is_delayed[part]]]]

    def least_late(self, rows: Floats, times_s: Floats) -> np.ndarray:
        """Return the index of the least late row of each second."""
        window = rows * self.period_s // _LANDMARK_EVERY_S
        order = np.lexsort((self.lateness(rows, times_s), window))
        return np.sort(order[np.diff(window[order], prepend=-1) != 0])

    def _read_landmarks(self) -> tuple[Floats, Floats, np.ndarray]:
        """Return rows, their times, and whether the stamps jump right after each.

        Of a long file's regular chunks only the first stamps are read, unless they show a jump.
        """
        chunks = [chunk for chunk in self._table.chunks if chunk.rows]
        is_long = len(chunks) > _ALWAYS_PARSED_CHUNKS
        head_rows = 16 + 4 * self._pace.burst_rows

        def read(index: int, count: int | None) -> tuple[Floats, Floats]:
            rows, stamps = _finite(
                self._table.stamps(chunks[index], count), chunks[index].first_row
            )
            rows, stamps = _burst_ends(rows, stamps, self._pace.period)
            # The last row read need not end its burst.
            is_open = self._pace.burst_rows > 1 and (count or index < len(chunks) - 1)
            keep = slice(-1 if is_open else None)
            return rows[keep], stamps[keep] * self._unit_s

        heads = [read(i, head_rows) for i in range(len(chunks))] if is_long else []
        late_s = [self.lateness(*head).min(initial=math.inf) for head in heads] + [math.inf]
        found = []
        previous = (np.empty(0), np.empty(0))
        for index, chunk in enumerate(chunks):
            if is_long and chunk.is_regular and late_s[index + 1] < math.inf:
                is_steady = abs(late_s[index + 1] - late_s[index]) < self.tolerance_s
            else:
                is_steady = False
            rows, times_s = heads[index] if is_steady else read(index, None)
            rows, times_s = np.append(previous[0], rows), np.append(previous[1], times_s)
            if len(rows) == 0:
                continue
            jumps = np.append(
                np.abs(np.diff(self.lateness(rows, times_s))) > self.tolerance_s, False
            )
            keep = jumps | np.roll(jumps, 1)
            keep[self.least_late(rows, times_s)] = keep[0] = True
            # The last one is carried over, as it may be followed by a jump.
            keep[-1] = False
            found.append((rows[keep], times_s[keep], jumps[keep]))
            previous = (rows[-1:], times_s[-1:])
        found.append((*previous, np.array([False])))
        all_rows, all_times_s, all_jumps = (
            np.concatenate(part) for part in zip(*found, strict=True)
        )
        return all_rows, all_times_s, all_jumps

    def _without_strays(
        self, rows: Floats, times_s: Floats, jumps: np.ndarray
    ) -> tuple[Floats, Floats, np.ndarray]:
        """Drop each stamp that disagrees with both of its neighbours, as a garbled one does."""
        excess_s = np.diff(self.lateness(rows, times_s))
        is_stray = np.zeros(len(rows), dtype=bool)
        is_stray[1:-1] = jumps[:-2] & jumps[1:-1] & (excess_s[:-1] * excess_s[1:] < 0)
        is_stray[1:-1] &= np.abs(excess_s[:-1] + excess_s[1:]) < self.tolerance_s
        if len(rows) > 3:
            is_stray[0], is_stray[-1] = jumps[0], jumps[-2]
        jumps = jumps & ~np.append(is_stray[1:], False)
        return rows[~is_stray], times_s[~is_stray], jumps[~is_stray]


def _corners(rows: Floats, times_s: Floats, tolerance_s: float) -> list[int]:
    """Return the few points whose straight joins stay near all the others (Douglas-Peucker)."""
    corners, spans = {0, len(rows) - 1}, [(0, len(rows) - 1)]
    while spans:
        low, high = spans.pop()
        inside = slice(low, high + 1)
        chord_s = np.interp(rows[inside], rows[[low, high]], times_s[[low, high]])
        distance_s = np.abs(times_s[inside] - chord_s)
        if distance_s.max() > tolerance_s:
            # Halving a long span keeps the work near linear, whatever the stamps do.
            corner = (low + high) // 2 if high - low > 512 else low + int(distance_s.argmax())
            corners.add(corner)
            spans += [(low, corner), (corner, high)]
    return sorted(corners)


def _fit_rate_hz(
    clock: _Clock, pace: Pace, landmarks: list[tuple[Floats, Floats]], stated_hz: float | None
) -> float:
    """Return the stated rate, or the roundest one, that the stamps cannot tell from their own."""
    centred = [(rows - rows.mean(), times_s - times_s.mean()) for rows, times_s in landmarks]
    rows, times_s = (np.concatenate(part) for part in zip(*centred, strict=True))
    period_s, span_rows = clock.period_s, max(np.ptp(rows), 1)
    error_s = clock.period_s / 2
    if len(rows) > len(landmarks) + 1:
        slope_s = rows @ times_s / (rows @ rows)
        # Lost rows stretch the slope, and leave the exact period as it is.
        if slope_s > 0 and not (pace.is_exact and slope_s > period_s * 1.0005):
            period_s = slope_s
            error_s += min(float(np.abs(times_s - rows * period_s).max()), clock.tolerance_s)
    rate_hz = float(1 / period_s)
    for candidate in (stated_hz, round(rate_hz, -1), *(round(rate_hz, n) for n in range(4))):
        if candidate and abs(1 / candidate - period_s) * span_rows <= error_s:
            return candidate
    return round(rate_hz, 4) or rate_hz


def build_timeline(
    table: Rows, pace: Pace, unit_s: float, stated_hz: float | None, *, is_forced: bool
) -> tuple[Timeline, float]:
    """Return where the rows fall, and at what rate.

    With `is_forced` the rate is `stated_hz`, and the stamps only show the gaps.
    """
    clock = _Clock(table, pace, unit_s)
    found = clock.stretches()
    stops = [int(rows[-1]) + 1 for rows, _ in found[:-1]] + [table.rows]
    landmarks = []
    for rows, times_s in found:
        chosen = clock.least_late(rows, times_s)
        landmarks.append((rows[chosen], times_s[chosen]))
    fs_hz = (
        stated_hz if is_forced and stated_hz else _fit_rate_hz(clock, pace, landmarks, stated_hz)
    )

    stretches: list[Stretch] = []
    origin_s = None
    for first, stop, (rows, times_s), (all_rows, all_times_s) in zip(
        [0, *stops], stops, landmarks, found, strict=False
    ):
        late_s = times_s - rows / fs_hz
        is_even = is_forced or np.ptp(late_s) <= 2 * clock.tolerance_s
        if is_even:
            rows, late_s = rows[:1], np.median(late_s[:3], keepdims=True)
        else:
            kept = np.isin(all_rows, [all_rows[0], *rows, all_rows[-1]])
            rows, times_s = all_rows[kept], all_times_s[kept]
            corners = _corners(rows, times_s, clock.tolerance_s / 2)
            rows, late_s = rows[corners], (times_s - rows / fs_hz)[corners]
        knots = np.unique([first, *rows, stop - 1])
        knots_s = np.interp(knots, rows, late_s) + knots / fs_hz
        origin_s = knots_s[0] if origin_s is None else origin_s
        start = max(round((knots_s[0] - origin_s) * fs_hz), stretches[-1].stop if stretches else 0)
        if is_even:
            stretches.append(Stretch.even(first, start, stop - first))
        else:
            # Whatever the stamps say, time moves on.
            steps = np.maximum(np.rint(np.diff(knots_s) * fs_hz), np.ceil(np.diff(knots) / 16))
            stretches.append(Stretch(knots, start + np.append(0.0, np.cumsum(steps))))
    return Timeline(stretches), fs_hz
