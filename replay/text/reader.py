"""Open a text file: settle which column is the ECG and what the rate is, or say what is unclear."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from devices.source import MAX_RATE_HZ, MIN_RATE_HZ, Gap, SourceError
from replay.channels import Channel, ChoiceNeeded, choose_leads, distinct, possible_leads
from replay.file_source import Signals
from replay.text import cells as cell
from replay.text.chunks import TextFile
from replay.text.layout import Column, Kind, Layout, detect_layout
from replay.text.preamble import names_counter, names_rate, names_time, seconds_per_unit
from replay.text.row_wise import is_row_wise, write_columns
from replay.text.stamps import Pace, build_timeline, measure_pace
from replay.text.table import Table
from replay.timeline import Timeline

# These differ so much that at most one gives a rate at which an ECG is sampled.
_TIME_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", float(cell.DAY_S): "days"}
_MAX_INFERRED_RATE_HZ = 10_000
# Stamps in this range are Unix time, from 2001 to 2096.
_UNIX_TIME_S = (1e9, 4e9)
_RATES_AGREE = 0.05
# The kurtosis of a signal's steps: 3 for noise, less for a smooth wave, far more for an ECG.
_MIN_SPIKINESS = 7.0
_PACE_CHUNKS = 4


@dataclass(frozen=True)
class _Timing:
    timeline: Timeline
    fs_hz: float
    notes: Sequence[str]
    start_time: datetime | None = None


def _is_spiky(column: Column) -> bool:
    for lag in (1, 4, 16):
        # Without the very largest, so that one glitch does not decide.
        squares = np.sort(column.steps(lag) ** 2)[: -2 * lag]
        if squares.any() and np.mean(squares**2) > _MIN_SPIKINESS * squares.mean() ** 2:
            return True
    return False


def _choose_columns(
    label: str, layout: Layout, lead: str | int | None
) -> tuple[list[Column], list[Channel], list[int]]:
    """Return the columns that hold signals, each as a channel, and the indices of the chosen."""
    free = [c for c in layout.columns if not names_time(c.name) or Channel(c.name).is_ecg]
    free = [c for c in free if not names_counter(c.name) and not names_rate(c.name)]
    moving = [c for c in free if c.kind is Kind.SIGNAL]
    if not any(Channel(column.name).is_ecg for column in moving):
        # A lead that is off or flat for most of the file is still the lead.
        quiet = [c for c in free if c.kind in (Kind.SLOW, Kind.CONSTANT, Kind.DIGITAL)]
        quiet = [c for c in quiet if set(c.values) != {0, 1}]
        named = [c for c in quiet if Channel(c.name).is_ecg]
        moving = sorted([*moving, *(named or ([] if moving else quiet))], key=lambda c: c.index)
    if not moving:
        raise SourceError(
            f"{label} has no column that could be an ECG, only times, counters, switches or "
            "text; export the samples as CSV"
        )
    preamble = layout.preamble
    channels = distinct(
        Channel((len(moving) == 1 and preamble.lead) or c.title, c.unit or preamble.unit)
        for c in moving
    )
    if lead is None and not any(channel.is_ecg for channel in channels):
        possible = [index for index, channel in enumerate(channels) if not channel.is_other]
        spiky = [index for index in possible if _is_spiky(moving[index])]
        if spiky:
            return moving, channels, spiky[:2]
    chosen = choose_leads(label, channels, lead, guess_among_many=False)
    second = [i for i in chosen[1:] if channels[i].is_ecg or _is_spiky(moving[i])]
    return moving, channels, [chosen[0], *second]


def _time_column(label: str, layout: Layout) -> Column | None:
    """Return the best column of time stamps or, failing that, a counter, which shows lost rows."""

    def merit(column: Column) -> tuple[bool, bool, int]:
        is_stamp = column.kind is Kind.CLOCK or names_time(column.name)
        steps = column.steps()
        # A board's own stamps are finer than those added on arrival.
        return bool(is_stamp or np.median(steps) != 1), is_stamp, int(np.count_nonzero(steps))

    def is_short_counter(column: Column) -> bool:
        wraps = not names_time(column.name) and (column.steps() < 0).any()
        return bool(wraps and np.ptp(column.values) < 4096)

    for column in layout.columns:
        if column.kind is Kind.FALLING and names_time(column.name):
            raise SourceError(f"{label}: {column.name} runs backwards; sort the rows oldest first")
    candidates = [c for c in layout.columns if c.kind in (Kind.CLOCK, Kind.RISING)]
    return max((c for c in candidates if not is_short_counter(c)), key=merit, default=None)


def _time_unit_s(column: Column, pace: Pace, first: float) -> float | None:
    """Return the seconds in one unit of the column, or None if it may be a mere count."""
    if column.kind is Kind.CLOCK:
        return 1.0
    if stated := seconds_per_unit(column.name, column.unit):
        return stated
    if names_counter(column.name) and not names_time(column.name):
        return None
    for unit_s in _TIME_UNITS:
        if MIN_RATE_HZ * 0.999 <= 1 / (pace.period * unit_s) <= _MAX_INFERRED_RATE_HZ:
            counts = pace.is_exact and pace.period == 1 and not _unix_time(first * unit_s)
            return None if counts else unit_s
    return None


def _unix_time(seconds: float) -> datetime | None:
    if not _UNIX_TIME_S[0] < seconds < _UNIX_TIME_S[1]:
        return None
    return (cell.EPOCH + timedelta(seconds=seconds)).astimezone()


def _stated_rate_hz(label: str, layout: Layout, names: Sequence[str]) -> float | None:
    rates = list(layout.preamble.rates_hz) or [
        float(column.values.max())
        for column in layout.columns
        if column.kind is Kind.CONSTANT and names_rate(column.name) and (column.values > 0).any()
    ]
    if len(rates) > 1:
        listed = " and ".join(f"{rate:g}" for rate in rates[:4])
        raise ChoiceNeeded(
            f"{label} states {listed} Hz; give the ECG's rate with --fs", "fs", names
        )
    return rates[0] if rates else None


def _settle_timing(
    label: str,
    layout: Layout,
    table: Table,
    time: Column | None,
    fs_hz: float | None,
    names: Sequence[str],
) -> _Timing:
    known_hz = fs_hz or _stated_rate_hz(label, layout, names)
    note = "rate as given" if fs_hz else "rate from the header"
    even = Timeline.of_stretches([0], [0], table.rows)
    stamps = np.empty(0)
    if time:
        stamps = np.concatenate([table.stamps(chunk) for chunk in table.chunks[:_PACE_CHUNKS]])
    pace = measure_pace(stamps)
    if time is None or pace is None:
        if known_hz:
            return _Timing(even, known_hz, [note])
        raise ChoiceNeeded(
            f"{label} states no sampling rate and has no usable time column; "
            "give the rate with --fs HZ",
            "fs",
            names,
        )

    first = float(np.nanmin(stamps[:1], initial=np.inf))
    unit_s = _time_unit_s(time, pace, first)
    start_time = unit_s and time.kind is Kind.RISING and _unix_time(first * unit_s)
    if time.kind is Kind.CLOCK and time.index < len(layout.first_row):
        with_date = " ".join(layout.first_row[max(time.index - 1, 0) : time.index + 1])
        start_time = cell.parse_moment(layout.first_row[time.index]) or cell.parse_moment(with_date)
    own_hz = unit_s and 1 / (pace.period * unit_s)
    agree = bool(own_hz and known_hz and abs(own_hz / known_hz - 1) < _RATES_AGREE)
    unit_is_stated = time.kind is Kind.CLOCK or seconds_per_unit(time.name, time.unit)

    if unit_s and not fs_hz and (agree or not known_hz):
        timeline, rate_hz = build_timeline(table, pace, unit_s, known_hz, is_forced=False)
        note = f"rate from {time.title}"
        notes = [note if unit_is_stated else f"{note} read as {_TIME_UNITS[unit_s]}"]
        if not all(stretch.is_even for stretch in timeline.stretches):
            notes.append("uneven rows resampled")
        return _Timing(timeline, rate_hz, notes, start_time or None)
    if not known_hz:
        raise ChoiceNeeded(
            f"{label} states no sampling rate, and {time.title}, which steps by {pace.period:g}, "
            "may be a count or in any unit; give the rate with --fs HZ",
            "fs",
            names,
        )
    if not fs_hz and own_hz and (unit_is_stated or names_time(time.name)):
        raise ChoiceNeeded(
            f"{label} states {known_hz:g} Hz, but {time.title} gives {own_hz:.4g} Hz; "
            "give the true rate with --fs HZ",
            "fs",
            names,
        )
    if MIN_RATE_HZ <= known_hz <= MAX_RATE_HZ and (agree or (pace.is_exact and not unit_s)):
        even, _ = build_timeline(
            table, pace, 1 / (pace.period * known_hz), known_hz, is_forced=True
        )
    return _Timing(even, known_hz, [note], start_time or None)


def _open_columns(file: TextFile, lead: str | int | None, fs_hz: float | None) -> Signals:
    head = file.decode(next(file.chunks())[2]).split("\n")
    layout = detect_layout(file, head)
    columns, channels, chosen = _choose_columns(file.label, layout, lead)
    names = possible_leads(channels, chosen)
    time = _time_column(file.label, layout)
    table = Table(file, layout, [columns[index] for index in chosen], time)
    timing = _settle_timing(file.label, layout, table, time, fs_hz, names)
    gaps = len(timing.timeline.stretches) - 1
    return Signals(
        leads=[channels[index] for index in chosen],
        all_leads=names,
        fs_hz=timing.fs_hz,
        length_samples=timing.timeline.length_samples,
        stored_samples=table.rows,
        read=timing.timeline.reader(table.read, len(chosen)),
        start_time=timing.start_time or layout.preamble.start_time,
        notes=[*timing.notes, *([f"{gaps} gap{'s' * (gaps > 1)} in time"] if gaps > 0 else [])],
        gap=Gap.LEAD_OFF if table.has_lead_off else Gap.SIGNAL_LOST,
    )


def open_text(path: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    file = TextFile(path, str(path))
    if not is_row_wise(file):
        return _open_columns(file, lead, fs_hz)
    with contextlib.ExitStack() as stack:
        folder = tempfile.mkdtemp(prefix="bedside-")
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        write_columns(file, Path(folder) / path.name)
        signals = _open_columns(TextFile(Path(folder) / path.name, str(path)), lead, fs_hz)
        return replace(signals, close=stack.pop_all().close)
