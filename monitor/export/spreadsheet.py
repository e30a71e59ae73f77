"""CSV that both scripts and spreadsheets read rightly."""

from __future__ import annotations

import codecs
import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from monitor.files import staged

Cell = str | int | float | None


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Write a header and the rows, whole or not at all. None is an empty cell."""
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_as_text(cell) for cell in row] for row in rows)
    content = text.getvalue()
    # Excel needs a byte-order mark to read UTF-8, but the mark trips simple scripts.
    mark = b"" if content.isascii() else codecs.BOM_UTF8
    with staged(path) as stand_in:
        stand_in.write_bytes(mark + content.encode(errors="replace"))


def _as_text(cell: Cell) -> Cell:
    """Keep a spreadsheet from running text as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell
