"""A text file's sampling rate: given, stated or measured, and never guessed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from devices.source import MAX_RATE_HZ, MIN_RATE_HZ, SourceError
from replay.channels import ChoiceNeeded
from replay.text import cells as cell
from replay.text.layout import Column, Kind, Layout
from replay.text.preamble import names_counter, names_rate, names_time, seconds_per_unit
from replay.text.stamps import Pace, build_timeline, measure_pace
from replay.text.table import Rows
from replay.timeline import Timeline

# These differ so much that at most one gives a rate at which an ECG is sampled.
_TIME_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", float(cell.DAY_S): "days"}
_MAX_INFERRED_RATE_HZ = 10_000
# Stamps in this range are Unix time, from 2001 to 2096.
_UNIX_TIME_S = (1e9, 4e9)
_RATES_AGREE = 0.05
_PACE_CHUNKS = 4
# A packet counter that wraps before this says too little about how many rows were lost.
_MIN_COUNTER_SPAN = 4096


@dataclass(frozen=True)
class Timing:
    timeline: Timeline
    fs_hz: float
    notes: Sequence[str]
    start_time: datetime | None = None


def _is_stamp(column: Column) -> bool:
    return column.kind is Kind.CLOCK or names_time(column.name)


def _counts_rows(column: Column) -> bool:
    steps = column.steps()
    return bool(np.sum(steps == 1) > 0.8 * len(steps) and np.sum(steps == 0) <= 0.001 * len(steps))


def find_time_column(label: str, layout: Layout) -> Column | None:
    """Return the best column of time stamps or, failing that, a counter, which shows lost rows."""
    ranked = []
    for column in layout.columns:
        steps, is_stamp = column.steps(), _is_stamp(column)
        moves = int(np.count_nonzero(steps))
        if is_stamp and np.sum(steps < 0) > max(0.9 * moves, 2):
            raise SourceError(f"{label}: {column.title} runs backwards; sort the rows oldest first")
        if column.kind not in (Kind.CLOCK, Kind.RISING):
            continue
        is_short_counter = (steps < 0).any() and np.ptp(column.values) < _MIN_COUNTER_SPAN
        # Such as a count of beats or of steps.
        is_tally = moves < len(steps) / 50
        if is_stamp or not (is_short_counter or is_tally):
            # A board's own stamps are finer than those added on arrival.
            merit = (is_stamp, not _counts_rows(column), moves, column.kind is Kind.RISING)
            ranked.append((merit, column))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _unix_time(column: Column, unit_s: float) -> datetime | None:
    seconds = float(column.values[0]) * unit_s
    if not _UNIX_TIME_S[0] < seconds < _UNIX_TIME_S[1]:
        return None
    return (cell.EPOCH + timedelta(seconds=seconds)).astimezone()


def _stated_unit_s(column: Column) -> float | None:
    return 1.0 if column.kind is Kind.CLOCK else seconds_per_unit(column.name, column.unit)


def _inferred_unit_s(column: Column, pace: Pace) -> float | None:
    """Return the one unit that makes sense for the column, unless it may be a mere count."""
    if names_counter(column.name):
        return None
    for unit_s in _TIME_UNITS:
        if MIN_RATE_HZ * 0.999 <= 1 / (pace.period * unit_s) <= _MAX_INFERRED_RATE_HZ:
            return None if _counts_rows(column) and not _unix_time(column, unit_s) else unit_s
    return None


def _start_time(layout: Layout, column: Column, unit_s: float | None) -> datetime | None:
    if column.kind is not Kind.CLOCK:
        return _unix_time(column, unit_s) if unit_s else None
    # The date may have a column of its own, just before.
    cells = layout.first_row[max(column.index - 1, 0) : column.index + 1]
    return cell.parse_moment("".join(cells[-1:])) or cell.parse_moment(" ".join(cells))


def _stated_rates_hz(layout: Layout) -> Sequence[float]:
    return layout.preamble.rates_hz or [
        float(column.values.max())
        for column in layout.columns
        if column.kind is Kind.CONSTANT and names_rate(column.name) and (column.values > 0).any()
    ]


def settle_timing(
    label: str, layout: Layout, table: Rows, fs_hz: float | None, leads: Sequence[str]
) -> Timing:
    """Raises ChoiceNeeded, offering `leads`, if the rate is missing or in doubt."""

    def ask(cause: str) -> ChoiceNeeded:
        return ChoiceNeeded(f"{label} {cause}; give the rate with --fs HZ", "fs", leads)

    rates_hz = [fs_hz] if fs_hz else _stated_rates_hz(layout)
    if len(rates_hz) > 1:
        raise ask(f"states {' and '.join(f'{rate:g}' for rate in rates_hz[:4])} Hz")
    known_hz = rates_hz[0] if rates_hz else None
    known_note = "rate as given" if fs_hz else "rate from the header"
    timeline = Timeline.of_stretches([0], [0], table.rows)
    time, pace = table.time, None
    if time:
        stamps = np.concatenate([*map(table.stamps, table.chunks[:_PACE_CHUNKS])])
        pace = measure_pace(stamps)
    if time is None or pace is None:
        if known_hz:
            return Timing(timeline, known_hz, [known_note])
        raise ask("states no sampling rate and has no usable time column")

    unit_s = _stated_unit_s(time) or _inferred_unit_s(time, pace)
    start_time = _start_time(layout, time, unit_s)
    if start_time and unit_s:
        rows_before = int(np.argmax(stamps == time.values[0]))  # their stamps may be garbled
        start_time -= timedelta(seconds=rows_before * pace.period * unit_s)
    own_hz = unit_s and 1 / (pace.period * unit_s)
    agree = own_hz and known_hz and abs(own_hz / known_hz - 1) < _RATES_AGREE
    if unit_s and not fs_hz and (agree or not known_hz):
        timeline, rate_hz = build_timeline(table, pace, unit_s, known_hz, is_forced=False)
        read_as = "" if _stated_unit_s(time) else f" read as {_TIME_UNITS[unit_s]}"
        notes = [f"rate from {time.title}{read_as}"]
        if not all(stretch.is_even for stretch in timeline.stretches):
            notes.append("uneven rows resampled")
        return Timing(timeline, rate_hz, notes, start_time)
    if not known_hz:
        raise ask(f"states no sampling rate, and {time.title} may be a count or in any unit")
    if own_hz and not fs_hz and _is_stamp(time):
        raise ask(f"states {known_hz:g} Hz, but {time.title} gives {own_hz:.4g} Hz")
    if MIN_RATE_HZ <= known_hz <= MAX_RATE_HZ and (agree or (pace.is_exact and not unit_s)):
        scale_s = 1 / (pace.period * known_hz)
        timeline, _ = build_timeline(table, pace, scale_s, known_hz, is_forced=True)
    return Timing(timeline, known_hz, [known_note], start_time)
