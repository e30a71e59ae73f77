"""The chosen columns of a text file, by row number, parsed a chunk at a time when asked for."""

from __future__ import annotations

import bisect
import contextlib
import functools
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from devices.source import SourceError
from replay.file_source import Floats
from replay.text import cells as cell
from replay.text.chunks import TextFile
from replay.text.layout import Column, Kind, Layout, has_samples_and_stamp

# Without these bytes, every ordinary row of a file is the same: its skeleton.
_NUMBER_BYTES = b"0123456789+-.eE NnAa"
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n|$)")
_ROWS_BEFORE_LAST = 2000


@dataclass(frozen=True)
class Chunk:
    """`is_regular`: every line is an ordinary row, so they were counted without being parsed."""

    offset: int
    size: int
    skipped_lines: int
    first_row: int
    rows: int
    is_regular: bool


class Rows(Protocol):
    """What the timing needs of a table, be it text or an array."""

    chunks: list[Chunk]
    rows: int
    time: Column | None
    has_lead_off: bool

    def read(self, start: int, stop: int) -> Floats: ...

    def stamps(self, chunk: Chunk, rows: int | None = None) -> Floats: ...


class Table:
    """Rows of `leads`, and their stamps in `time`. A cell that cannot be read is NaN.

    With `is_packed`, the `leads` of a line are successive rows of one lead, and share its stamp.
    """

    def __init__(
        self,
        file: TextFile,
        layout: Layout,
        leads: Sequence[Column],
        time: Column | None,
        is_packed: bool,
    ) -> None:
        self._file, self._dialect = file, layout.dialect
        self._columns, self._leads, self.time = layout.columns, tuple(leads), time
        self._rows_per_line = len(leads) if is_packed else 1
        self._values = functools.lru_cache(maxsize=2)(self._read_values)
        self._starts_with_number = layout.columns[0].kind is not Kind.TEXT
        self.has_lead_off = False
        self.chunks: list[Chunk] = []
        self.rows = 0
        has_decimal_comma = any(column.decimal_mark == "," for column in layout.columns)
        ignores_comma = has_decimal_comma and layout.dialect.separator != ","
        self._ignored = _NUMBER_BYTES + b"," * ignores_comma
        usual_line = layout.usual_line.encode(file.narrow_encoding, errors="replace")
        skeleton = usual_line.translate(None, self._ignored)

        is_cut = False
        for offset, size, content in file.chunks():
            skipped = 0 if self.chunks else layout.header_lines
            content = _skip_lines(content, skipped)
            rows = self._count_regular(content, skeleton)
            is_regular = rows is not None
            if rows is None:
                rows = len(self._parse(content, self._leads[:1], is_regular=False))
            rows *= self._rows_per_line
            self.chunks.append(Chunk(offset, size, skipped, self.rows, rows, is_regular))
            self.rows += rows
            is_cut = not content.rstrip(b"\0").endswith((b"\n", b"\r"))
        if is_cut and self._ends_with_jump():
            self.rows -= 1

    def read(self, start: int, stop: int) -> Floats:
        pieces = []
        first = bisect.bisect_right(self.chunks, start, key=lambda chunk: chunk.first_row) - 1
        for index in range(first, len(self.chunks)):
            chunk = self.chunks[index]
            if chunk.first_row >= stop:
                break
            rows = slice(max(start - chunk.first_row, 0), stop - chunk.first_row)
            pieces.append(self._values(chunk)[rows])
        return np.concatenate(pieces)

    def stamps(self, chunk: Chunk, rows: int | None = None) -> Floats:
        """Return the chunk's time stamps; of a regular one, perhaps only about the first `rows`."""
        assert self.time is not None
        size = chunk.size
        if rows is not None and chunk.is_regular and not chunk.skipped_lines:
            size = min(size, (rows + 2 * self._rows_per_line) * size // chunk.rows // 4 * 4)
        content = _skip_lines(self._file.read(chunk.offset, size), chunk.skipped_lines)
        stamps = self._parse(content, (self.time,), is_regular=chunk.is_regular)[:, 0]
        whole = stamps[:-1] if size < chunk.size else stamps
        return np.repeat(whole, self._rows_per_line)[: self.rows - chunk.first_row]

    def _read_values(self, chunk: Chunk) -> Floats:
        content = _skip_lines(self._file.read(chunk.offset, chunk.size), chunk.skipped_lines)
        values = self._parse(content, self._leads, is_regular=chunk.is_regular)
        values = values.reshape(-1, len(self._leads) // self._rows_per_line)
        if len(values) != chunk.rows:
            raise SourceError(f"{self._file.label} changed while it was open; open it again")
        return values

    def _count_regular(self, content: bytes, skeleton: bytes) -> int | None:
        """Return the number of lines if all are ordinary rows, at the speed of a byte search."""
        line_end = b"\r\n" if content.endswith(b"\r\n") else b"\n"
        bones = content.translate(None, self._ignored)
        ends = np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n"))
        if not content.endswith(line_end):
            return None
        if bones != (skeleton + line_end) * len(ends):
            # Some rows may have further cells, such as a heart rate at each beat.
            separator = self._dialect.separator.encode()
            firsts = np.frombuffer(content, np.uint8)[np.append(0, ends[:-1] + 1)]
            if set(skeleton) != set(separator) or separator[0] in firsts:
                return None
            while (shorter := bones.replace(skeleton + separator, skeleton)) != bones:
                bones = shorter
            if bones != (skeleton + line_end) * len(ends):
                return None
        # An empty row has the same skeleton, but is no longer than it.
        return len(ends) if np.diff(ends, prepend=-1).min() > len(skeleton + line_end) else None

    def _parse(self, content: bytes, columns: Sequence[Column], *, is_regular: bool) -> Floats:
        text = self._dialect.strip(self._file.decode(content))
        if is_regular:
            text = text.removesuffix("\n")
            with contextlib.suppress(ValueError):
                return self._parse_quickly(text, columns)
        rows = [
            [c.parse(row[c.index]) if c.index < len(row) else math.nan for c in columns]
            for line in text.split("\n")
            for row in [self._dialect.split(line)]
            if is_regular or self._is_row(line, row)
        ]
        return np.array(rows, dtype=np.float64).reshape(-1, len(columns))

    def _parse_quickly(self, text: str, columns: Sequence[Column]) -> Floats:
        """Parse in numpy's compiled reader. Raises ValueError for anything unusual."""
        separator = self._dialect.separator
        marks = {column.decimal_mark for column in columns}
        if any(column.kind is Kind.CLOCK for column in columns) or not text.strip():
            raise ValueError
        if "," in marks:
            if separator == "," or len(marks) > 1:
                raise ValueError
            text = text.replace(".", "?").replace(",", ".")
        values = np.loadtxt(
            io.StringIO(text),
            delimiter=None if separator == cell.SPACES else separator,
            usecols=[column.index for column in columns],
            quotechar='"',
            comments=None,
            ndmin=2,
        )
        if len(values) != text.count("\n") + 1:
            raise ValueError
        return values

    def _is_row(self, line: str, row: Sequence[str]) -> bool:
        """Whether a line stands for a sample, if only a missing one, and is no remark."""
        lead, time = self._leads[0], self.time
        if cell.is_empty_row(line, row) or cell.is_comment(line):
            return False
        if not line[-1].isdigit() and cell.says_lead_off(line):
            self.has_lead_off = True
            return True
        value = row[lead.index] if lead.index < len(row) else None
        stamp = row[time.index] if time and time.index < len(row) else ""
        if stamp and not (cell.starts_as_number(stamp) or cell.is_missing(stamp)):
            return has_samples_and_stamp(row, self._columns)
        if value is None:
            return row[0][:1].isdigit()
        is_sample = cell.starts_as_number(value) or cell.is_missing(value)
        return is_sample and not self._is_remark(row[0])

    def _is_remark(self, first_cell: str) -> bool:
        """Whether a line has words where rows have a number, as a title or a total has."""
        return (
            self._starts_with_number
            and first_cell[:1].isalpha()
            and not cell.is_missing(first_cell)
        )

    def _ends_with_jump(self) -> bool:
        """Whether the last value is out of line, as one is that lost its last digits."""
        if self.rows < 3:
            return False
        values = self.read(max(self.rows - _ROWS_BEFORE_LAST, 0), self.rows)[:, 0]
        with np.errstate(over="ignore", invalid="ignore"):
            steps = np.abs(np.diff(values))
        return not steps[-1] <= np.fmax.reduce(steps[:-1])


def _skip_lines(content: bytes, count: int) -> bytes:
    start = 0
    for _, line in zip(range(count), _LINE.finditer(content), strict=False):
        start = line.end()
    return content[start:]
