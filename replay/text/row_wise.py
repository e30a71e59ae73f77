"""Files that hold each signal as one long line, rewritten with each as a column."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from devices.source import SourceError
from replay.limits import MAX_ROW_WISE_BYTES
from replay.text import cells as cell
from replay.text.chunks import TextFile

_MIN_SAMPLES = 100
_MAX_SIGNALS = 32
_HEAD_CHARS = 4000


def _separator(line: str) -> str | None:
    """Return the separator of a line that is a long list of numbers."""
    start = line[:_HEAD_CHARS].strip()
    for separator in ("\t", ";", ", ", " ", ","):
        texts = [cell.clean(text) for text in start.split(separator) if text]
        if len(texts) >= _MIN_SAMPLES and sum(map(cell.is_number, texts)) > 0.9 * len(texts):
            return separator
    return None


def _count_long_lines(file: TextFile) -> int:
    """Count up to one past `_MAX_SIGNALS`, without holding any line."""
    count = length = 0
    for piece in file.stream():
        for index, part in enumerate(piece.replace("\r", "\n").split("\n")):
            before = 0 if index else length
            length = before + len(part)
            count += before < 2 * _MIN_SAMPLES <= length
            if count > _MAX_SIGNALS:
                return count
    return count


def is_row_wise(file: TextFile) -> bool:
    """Whether the data is a few long lists of numbers."""
    lines = re.split(r"[\r\n]+", next(file.stream(), ""), maxsplit=500)[:500]
    if not any(map(_separator, lines)):
        return False
    count = _count_long_lines(file)
    # Signals are far longer than they are many; a table that is nearly square is an ordinary one.
    return count <= _MAX_SIGNALS and file.size >= _MIN_SAMPLES * count**2


def write_columns(file: TextFile, target: Path) -> None:
    """Write the lines above the data as they are, then the data with one sample a line."""
    pieces = file.stream()
    lines = re.split(r"(?<=[\r\n])", next(pieces))
    first, separator = next((i, s) for i, line in enumerate(lines) if (s := _separator(line)))
    data = itertools.chain(["".join(lines[first:])], pieces)
    with target.open("w", encoding="utf-8", newline="") as output:
        output.writelines(lines[:first])
        if _count_long_lines(file) == 1 + sum(
            len(line) >= 2 * _MIN_SAMPLES for line in lines[:first]
        ):
            for piece in data:
                output.write(re.sub(r"[\[\]]", "", piece.replace(separator[0], "\n")))
            return
        if file.size > MAX_ROW_WISE_BYTES:
            raise SourceError(
                f"{file.label} holds each signal as one line, which is read only up to "
                f"{MAX_ROW_WISE_BYTES >> 20} MB; save it with one sample a line"
            )
        pattern = re.compile(
            r"[^ ]+" if separator == " " else rf"[^{separator[0]}]*{separator[0]}?"
        )
        strip = cell.Dialect(separator[0]).strip
        signals = [
            (cell.clean(found[0].rstrip(separator)) for found in pattern.finditer(strip(line)))
            for line in "".join(data).splitlines()
            if _separator(line)
        ]
        rows = itertools.zip_longest(*signals, fillvalue="")
        output.writelines("\t".join(row) + "\n" for row in rows)
