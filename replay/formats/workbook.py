"""Excel workbooks. A sheet is written out as text, and then read like any table."""

from __future__ import annotations

import contextlib
import itertools
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from replay.channels import Channel, ChoiceNeeded, list_names, plain
from replay.file_source import Signals, by_way_of_folder
from replay.formats.archives import check_unpacked, checked_size
from replay.formats.recognition import read_as
from replay.text.reader import open_text

_EXCEL_ROWS = 1 << 20
# A sheet with fewer rows of numbers, and no row as long, holds notes.
_MIN_SAMPLES = 100
_ROWS_PREVIEWED = 1000


def _text(value: Any) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.3f}"
    return "" if value is None else " ".join(str(value).replace('"', "'").split())


def _rows(sheet: Any, count: int) -> Iterable[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state the wrong size.
    return itertools.islice(sheet.iter_rows(values_only=True), count)


def _holds_samples(sheet: Any) -> bool:
    counts = [
        sum(any(map(str.isdigit, _text(value)[:3])) for value in row if value is not None)
        for row in _rows(sheet, _ROWS_PREVIEWED)
    ]
    return max([sum(map(bool, counts)), *counts]) >= _MIN_SAMPLES


def _names_ecg(sheet: Any) -> bool:
    texts = [value for row in _rows(sheet, 20) for value in row if isinstance(value, str)]
    return any(Channel(text[:80]).is_ecg for text in [sheet.title, *texts])


def _choose(path: Path, book: Any, lead: str | int | None) -> tuple[Any, str | int | None]:
    """Return the sheet, and the lead in it. `lead` may be SHEET or SHEET!LEAD."""
    title, _, rest = str(lead).partition("!")
    for sheet in book.worksheets if lead is not None and len(book.worksheets) > 1 else ():
        if plain(sheet.title) == plain(title):
            return sheet, rest or None
    sheets = [*filter(_holds_samples, book.worksheets)] or book.worksheets[:1]
    if len(sheets) > 1:
        sheets = [*filter(_names_ecg, sheets)] or sheets
    if len(sheets) > 1:
        titles = [sheet.title for sheet in sheets]
        message = f"{path} has samples in several sheets; give --lead one of {list_names(titles)}"
        raise ChoiceNeeded(message, "lead", titles)
    return sheets[0], lead


def _write_text(path: Path, sheet: Any, target: Path) -> None:
    size, packed_bytes = 0, path.stat().st_size
    with target.open("w", encoding="utf-8") as output:
        for row in _rows(sheet, _EXCEL_ROWS):
            line = "\t".join(map(_text, row)).rstrip("\t")
            # A CSV file that Excel did not split has each line in one cell, and its own separator.
            is_unsplit = "\t" not in line and "," in line
            size += output.write(line + ("\n" if is_unsplit else "\t\n"))
            check_unpacked(path, size, packed_bytes)


def open_workbook(path: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    def open_copy(folder: Path) -> Signals:
        with read_as(path, "an Excel workbook"), path.open("rb") as file:
            with zipfile.ZipFile(file) as archive:
                checked_size(path, archive)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with contextlib.closing(book):
                sheet, own_lead = _choose(path, book, lead)
                _write_text(path, sheet, folder / "sheet.txt")
        is_only = len(book.worksheets) == 1
        prefix = "" if own_lead == lead else f"{sheet.title}!"
        try:
            signals = open_text(folder / "sheet.txt", own_lead, fs_hz, str(path))
        except ChoiceNeeded as choice:
            choice.channels = tuple(prefix + name for name in choice.channels)
            raise
        notes = [] if is_only else [f"sheet {sheet.title}"]
        names = [prefix + name for name in signals.all_leads]
        return replace(signals, notes=[*notes, *signals.notes], all_leads=names)

    return by_way_of_folder(open_copy)
