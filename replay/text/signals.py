"""From a table's columns to signals: which is the ECG and at what rate, or what is unclear."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from devices.source import Gap, SourceError
from replay.channels import Channel, choose_leads, distinct, plain, possible_leads, which_lead
from replay.file_source import Signals
from replay.text.layout import Column, Kind, Layout
from replay.text.likeness import beat_together, is_switch, looks_like_ecg
from replay.text.preamble import names_counter, names_rate, names_time
from replay.text.table import Rows
from replay.text.timing import find_time_column, settle_timing

# Is given the leads' columns, the time column, and whether the leads are one signal in turn.
MakeRows = Callable[[Sequence[Column], Column | None, bool], Rows]

# What makers call the output of an ECG board that is sold as a heart rate monitor.
_HEART_RATE = re.compile(r"heart ?rate(?: \w+)?|hr|bpm")


def _are_one_signal(columns: Sequence[Column]) -> bool:
    """Whether each row holds several samples in turn, so that it runs on into the next row."""
    rows = min(len(column.excerpts[0]) for column in columns)
    if len(columns) < 2 or rows < 10:
        return False
    grid = np.column_stack([column.excerpts[0][:rows] for column in columns])
    along, down = (np.abs(np.diff(grid, axis=axis)).mean() for axis in (1, 0))
    onward = np.abs(grid[1:, 0] - grid[:-1, -1]).mean()
    return bool(max(along, onward) < 0.8 * down)


def _check_readable(label: str, column: Column) -> None:
    if column.unreadable:
        raise SourceError(
            f"{label}: {column.title} has many cells such as {column.unreadable[:30]!r} that "
            "are not numbers; export it with plain numbers"
        )


def may_be_signal(name: str) -> bool:
    is_time = names_time(name) and not Channel(name).is_ecg
    return not (is_time or names_counter(name) or names_rate(name))


def _signal_columns(label: str, layout: Layout) -> list[Column]:
    free = [column for column in layout.columns if may_be_signal(column.name)]
    moving = [c for c in free if c.kind is Kind.SIGNAL]
    if not any(Channel(column.name).is_ecg for column in moving):
        # A lead that is off or flat for most of the file is still the lead.
        quiet = [c for c in free if c.kind in (Kind.SLOW, Kind.CONSTANT, Kind.DIGITAL)]
        quiet = [c for c in quiet if set(c.values) != {0, 1}]
        named = [c for c in quiet if Channel(c.name).is_ecg]
        moving = sorted([*moving, *(named or ([] if moving else quiet))], key=lambda c: c.index)
    if not moving:
        for column in free:
            _check_readable(label, column)
        raise SourceError(
            f"{label} has no column that could be an ECG, only times, counters, switches or "
            "text; export the samples as CSV"
        )
    return moving


def _choose(
    label: str, columns: Sequence[Column], channels: Sequence[Channel], lead: str | int | None
) -> list[int]:
    """Choose by name where the names say enough, else by what looks like an ECG."""
    if lead is None and not any(channel.is_ecg for channel in channels):
        unnamed = [i for i, channel in enumerate(channels) if not channel.is_other]
        if len(channels) == 1 and _HEART_RATE.fullmatch(plain(channels[0].name)):
            unnamed = [0]
        spiky = [i for i in unnamed if looks_like_ecg(columns[i])]
        lone = len(spiky) == 1
        if lone or any(beat_together(columns[spiky[0]], columns[i]) for i in spiky[1:]):
            return spiky[:2]
        if len(channels) > 1 and len(unnamed) == 1 and is_switch(columns[unnamed[0]]):
            raise which_lead(label, channels, range(len(channels)))
    first, *others = choose_leads(label, channels, lead, guess_among_many=False)
    return [first, *(i for i in others if channels[i].is_ecg or looks_like_ecg(columns[i]))]


def open_table(
    label: str, layout: Layout, make_rows: MakeRows, lead: str | int | None, fs_hz: float | None
) -> Signals:
    preamble = layout.preamble
    columns = _signal_columns(label, layout)
    # Columns that are named as different things are not one signal, however they move.
    is_packed = _are_one_signal(columns) and not any(Channel(c.name).is_other for c in columns)
    signals = columns[:1] if is_packed else columns
    channels = distinct(
        Channel((len(signals) == 1 and preamble.lead) or c.title, c.unit or preamble.unit)
        for c in signals
    )
    chosen = _choose(label, signals, channels, lead)
    notes = [f"{len(columns)} samples a line"] if is_packed else []
    columns = columns if is_packed else [columns[index] for index in chosen]
    _check_readable(label, columns[0])

    names = possible_leads(channels, chosen)
    table = make_rows(columns, find_time_column(label, layout), is_packed)
    timing = settle_timing(label, layout, table, fs_hz, names)
    notes += timing.notes
    if (gaps := len(timing.timeline.stretches) - 1) > 0:
        notes.append(f"{gaps} gap{'s' * (gaps > 1)} in time")
    return Signals(
        leads=[channels[index] for index in chosen],
        all_leads=names,
        fs_hz=timing.fs_hz,
        length_samples=timing.timeline.length_samples,
        stored_samples=table.rows,
        read=timing.timeline.reader(table.read, len(chosen)),
        start_time=timing.start_time or preamble.start_time,
        notes=notes,
        gap=Gap.LEAD_OFF if table.has_lead_off else Gap.SIGNAL_LOST,
    )
