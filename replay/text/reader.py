"""Open a text file, by way of a copy with one sample a line if it has another shape."""

from __future__ import annotations

import functools
from pathlib import Path

from replay.file_source import Signals, by_way_of_folder
from replay.text.chunks import TextFile
from replay.text.layout import detect_layout
from replay.text.list_cells import has_list_cells, write_listed
from replay.text.row_wise import is_row_wise, write_columns
from replay.text.signals import open_table
from replay.text.table import Table


def _open_columns(file: TextFile, lead: str | int | None, fs_hz: float | None) -> Signals:
    layout = detect_layout(file, file.decode(next(file.chunks())[2]).split("\n"))
    return open_table(file.label, layout, functools.partial(Table, file, layout), lead, fs_hz)


def open_text(path: Path, lead: str | int | None, fs_hz: float | None, label: str = "") -> Signals:
    """Messages call the file `label`, if one is given."""
    file = TextFile(path, label or str(path))
    is_listed = has_list_cells(file)
    if not is_listed and not is_row_wise(file):
        return _open_columns(file, lead, fs_hz)

    def open_copy(folder: Path) -> Signals:
        copy = folder / "columns.txt"
        if is_listed:
            write_listed(file, copy, lead)
        else:
            write_columns(file, copy)
        return _open_columns(TextFile(copy, file.label), None if is_listed else lead, fs_hz)

    return by_way_of_folder(open_copy)
