"""Open a text file: settle which column is the ECG and what the rate is, or say what is unclear."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.source import Gap, SourceError
from replay.channels import Channel, choose_leads, distinct, possible_leads
from replay.file_source import Signals
from replay.text.chunks import TextFile
from replay.text.layout import Column, Kind, Layout, detect_layout
from replay.text.preamble import names_counter, names_rate, names_time
from replay.text.row_wise import is_row_wise, write_columns
from replay.text.table import Table
from replay.text.timing import find_time_column, settle_timing

# The kurtosis of a signal's steps: 3 for noise, less for a smooth wave, far more for an ECG.
_MIN_SPIKINESS = 7.0


def _is_spiky(column: Column) -> bool:
    for lag in (1, 4, 16):
        # Without the very largest, so that one glitch does not decide.
        squares = np.sort(column.steps(lag) ** 2)[: -2 * lag]
        if squares.any() and np.mean(squares**2) > _MIN_SPIKINESS * squares.mean() ** 2:
            return True
    return False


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


def _signal_columns(label: str, layout: Layout) -> list[Column]:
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
        spiky = [i for i, c in enumerate(channels) if not c.is_other and _is_spiky(columns[i])]
        if spiky:
            return spiky[:2]
    first, *others = choose_leads(label, channels, lead, guess_among_many=False)
    return [first, *(i for i in others if channels[i].is_ecg or _is_spiky(columns[i]))]


def _open_columns(file: TextFile, lead: str | int | None, fs_hz: float | None) -> Signals:
    layout = detect_layout(file, file.decode(next(file.chunks())[2]).split("\n"))
    preamble = layout.preamble
    columns = _signal_columns(file.label, layout)
    is_packed = _are_one_signal(columns)
    signals = columns[:1] if is_packed else columns
    channels = distinct(
        Channel((len(signals) == 1 and preamble.lead) or c.title, c.unit or preamble.unit)
        for c in signals
    )
    chosen = _choose(file.label, signals, channels, lead)
    notes = [f"{len(columns)} samples a line"] if is_packed else []
    columns = columns if is_packed else [columns[index] for index in chosen]
    _check_readable(file.label, columns[0])

    names = possible_leads(channels, chosen)
    table = Table(file, layout, columns, find_time_column(file.label, layout), is_packed=is_packed)
    timing = settle_timing(file.label, layout, table, fs_hz, names)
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
