"""Where a text file's data starts, and what each of its columns is."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from devices.source import SourceError
from replay.file_source import Floats
from replay.limits import MAX_CHANNELS
from replay.text import cells as cell
from replay.text.cells import Dialect
from replay.text.chunks import TextFile
from replay.text.preamble import Preamble, names_counter, names_time, read_preamble

_HEAD_ROWS = 3000
_DIALECT_ROWS = 400
_PROBES = 8
_PROBE_BYTES = 1 << 13
_MAX_SAMPLED_CELLS = 200_000


class Kind(Enum):
    TEXT = auto()
    CLOCK = auto()
    RISING = auto()
    CONSTANT = auto()
    DIGITAL = auto()
    SLOW = auto()
    SIGNAL = auto()


@dataclass(frozen=True, eq=False)
class Column:
    """`values` holds rows from the start of the file, then a few from further on."""

    index: int
    name: str
    unit: str
    kind: Kind
    decimal_mark: str
    values: Floats

    @property
    def title(self) -> str:
        return self.name or f"column {self.index + 1}"

    def parse(self, text: str) -> float:
        if self.kind is Kind.CLOCK:
            return cell.parse_clock(text)
        return cell.parse_number(text, self.decimal_mark)


@dataclass(frozen=True)
class Layout:
    """`usual_line` is a row of data as it stands in the file."""

    dialect: Dialect
    header_lines: int
    preamble: Preamble
    columns: Sequence[Column]
    first_row: Sequence[str]
    usual_line: str


def _is_value(text: str) -> bool:
    return cell.is_number(text) or cell.is_clock(text)


def _width(row: Sequence[str]) -> int:
    return max((index + 1 for index, text in enumerate(row) if text), default=0)


def _kind(name: str, values: Floats) -> Kind:
    values = values[np.abs(values) < 1e30]
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(moves) == 0:
        return Kind.CONSTANT
    # A counter may wrap, and time stamps may be slightly out of order.
    rising_share = 0.6 if names_time(name) or names_counter(name) else 0.9
    if len(moves) >= 3 and np.mean(moves > 0) >= rising_share:
        return Kind.RISING
    if len(np.unique(values)) <= 4:
        return Kind.DIGITAL
    return Kind.SLOW if len(moves) < len(steps) * 0.03 else Kind.SIGNAL


def _column(index: int, name: str, unit: str, texts: Sequence[str]) -> Column:
    present = [text for text in texts if not cell.is_missing(text)]
    numbers = [text for text in present if cell.is_number(text)]
    if len(numbers) <= len(present) / 2:
        is_clock = sum(map(cell.is_clock, present)) > len(present) / 2
        return Column(index, name, unit, Kind.CLOCK if is_clock else Kind.TEXT, ".", np.empty(0))
    mark = cell.decimal_mark(numbers)
    values = np.array([cell.parse_number(text, mark) for text in texts])
    return Column(index, name, unit, _kind(name, values), mark, values)


def _count_header_lines(lines: Sequence[str], dialect: Dialect, rows: Sequence[list[str]]) -> int:
    """Return how many lines come before the first three in a row that look like `rows`."""
    width = max(map(_width, rows))
    numeric = [
        index
        for index in range(width)
        if sum(_is_value(row[index]) for row in rows if index < len(row)) > len(rows) / 2
    ]
    first, streak = len(lines), 0
    for number, line in enumerate(lines):
        if cell.is_comment(line):
            streak = 0
            continue
        row = dialect.cells(line)
        if not any(row):
            continue
        texts = [row[index] for index in numeric if index < len(row)]
        # pandas names its columns 0, 1, 2 when they have no names.
        named = [text for text in row if text]
        is_numbering = len(row) > 1 and named == [str(n) for n in range(len(named))] and number == 0
        fits = len(texts) == len(numeric) and _width(row) <= width and not is_numbering
        if cell.is_lead_off(row[0]) or (
            fits and all(_is_value(t) or cell.is_missing(t) for t in texts)
        ):
            first, streak = first if streak else number, streak + 1
            if streak == 3:
                break
        else:
            streak = 0
    return first if streak else len(lines)


def detect_layout(file: TextFile, head: Sequence[str]) -> Layout:
    """Work out the layout from the lines of the file's first chunk, and a few from further on."""
    later = [
        line
        for probe in range(1, _PROBES + 1)
        if len(head) > _HEAD_ROWS or file.size > 1 << 20
        for line in file.lines_near(probe / (_PROBES + 1), _PROBE_BYTES)
    ]
    worded = [line for line in (*head[-_HEAD_ROWS:], *later) if re.search(r"\d", line)]
    worded = [line for line in worded if not cell.is_comment(line)]
    examples = worded[:: len(worded) // _DIALECT_ROWS + 1]
    examples = examples[: max(_MAX_SAMPLED_CELLS // max(map(len, examples), default=1), 20)]
    dialect = cell.detect_dialect(examples)
    numeric = [(line, row) for line in examples if any(map(_is_value, row := dialect.cells(line)))]
    no_table = SourceError(f"{file.label} holds no columns of numbers; export the samples as CSV")
    if len(numeric) <= len(examples) / 2:
        raise no_table
    usual_width = Counter(_width(row) for _, row in numeric).most_common(1)[0][0]
    if usual_width > MAX_CHANNELS:
        raise SourceError(
            f"{file.label} has {usual_width} columns, and the limit is {MAX_CHANNELS}; "
            "save it with one sample a line"
        )
    usual_line, usual_row = [pair for pair in numeric if _width(pair[1]) == usual_width][-1]
    # A last column that is mostly empty, such as one of notes, still has a heading.
    typical = [row for _, row in numeric if len(row) == len(usual_row)]
    header_lines = _count_header_lines(head, dialect, typical)
    width = max(map(_width, typical))
    preamble = read_preamble(head[:header_lines], dialect, width, len(usual_row))

    share = min(_MAX_SAMPLED_CELLS / (width * (_HEAD_ROWS + len(later))), 1)
    body = head[header_lines : header_lines + max(round(_HEAD_ROWS * share), 50)]
    lines = [*body, *later[: round(len(later) * share)]]
    rows = [dialect.cells(line) for line in lines if not cell.is_comment(line)]
    rows = [row for row in rows if any(map(_is_value, row))]
    if not rows or header_lines == len(head):
        raise no_table
    decorations = [*dialect.decorations(usual_line), *[("", "")] * width]
    columns = [
        _column(
            index,
            preamble.names[index] or decorations[index][0],
            preamble.units[index] or decorations[index][1],
            [row[index] if index < len(row) else "" for row in rows],
        )
        for index in range(width)
    ]
    return Layout(dialect, header_lines, preamble, columns, rows[0], usual_line)
