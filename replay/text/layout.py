"""Where a text file's data starts, and what each of its columns is."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from devices.source import SourceError
from replay.file_source import Floats
from replay.limits import MAX_CHANNELS
from replay.text import cells as cell
from replay.text.cells import Dialect
from replay.text.chunks import TextFile
from replay.text.lab_headers import counts_samples
from replay.text.preamble import Preamble, names_counter, names_time, read_preamble

_HEAD_ROWS = 2500
_EXAMPLE_ROWS = 150
_MIN_ROWS = 4
_ECGLOGGER_NAMES = ["time", "ecg", "hr", "rr"]
_PROBES = 8
_PROBE_BYTES = 1 << 12
_DIGIT = re.compile("[0-9]")
_MAX_SAMPLED_CELLS = 200_000


class Kind(Enum):
    TEXT = auto()
    CLOCK = auto()
    RISING = auto()
    FALLING = auto()
    CONSTANT = auto()
    DIGITAL = auto()
    SLOW = auto()
    SIGNAL = auto()


@dataclass(frozen=True, eq=False)
class Column:
    """`excerpts` holds its readable values at the start of the file, and at places further on.

    `unreadable` is one of its cells if many begin as a number and are none.
    """

    index: int
    name: str
    unit: str
    kind: Kind
    decimal_mark: str = "."
    excerpts: Sequence[Floats] = ()
    unreadable: str = ""

    @property
    def values(self) -> Floats:
        return np.concatenate([[], *self.excerpts])

    @functools.cached_property
    def usual(self) -> tuple[float, float]:
        """The range of its values, without any strays that remarks brought in."""
        low, high = np.quantile(self.values, [0.005, 0.995]).tolist()
        return low - (high - low) / 4, high + (high - low) / 4

    def steps(self, lag: int = 1) -> Floats:
        return np.concatenate([[], *(values[lag:] - values[:-lag] for values in self.excerpts)])

    @property
    def title(self) -> str:
        return self.name or f"column {self.index + 1}"

    def parse(self, text: str) -> float:
        if self.kind is Kind.CLOCK:
            return cell.parse_clock(text)
        return cell.parse_number(text, self.decimal_mark)


@dataclass(frozen=True)
class Layout:
    """`first_row` begins the columns' excerpts. `usual_line` is a row as it stands in the file."""

    dialect: Dialect
    header_lines: int
    preamble: Preamble
    columns: Sequence[Column]
    first_row: Sequence[str]
    usual_line: str


def has_samples_and_stamp(row: Sequence[str], columns: Sequence[Column]) -> bool:
    """Whether `row` has ordinary samples and a time, however garbled. A remark has not."""
    stamps = [c for c in columns if c.kind in (Kind.CLOCK, Kind.RISING)]
    signals = [c for c in columns if c.kind is Kind.SIGNAL]
    return (
        bool(signals)
        and all(c.index < len(row) for c in (*stamps, *signals))
        and any(character.isdigit() for c in stamps for character in row[c.index])
        and all(c.usual[0] <= c.parse(row[c.index]) <= c.usual[1] for c in signals)
    )


def _is_value(text: str) -> bool:
    return cell.is_number(text) or cell.is_clock(text)


def _width(row: Sequence[str]) -> int:
    return max((index + 1 for index, text in enumerate(row) if text), default=0)


def _kind(column: Column) -> Kind:
    steps = column.steps()
    moves = steps[steps != 0]
    if len(moves) == 0:
        return Kind.CONSTANT
    # A counter may wrap, and time stamps may be slightly out of order.
    share = 0.6 if names_time(column.name) or names_counter(column.name) else 0.9
    if len(moves) >= 3 and max(rising := np.mean(moves > 0), 1 - rising) >= share:
        return Kind.RISING if rising > 0.5 else Kind.FALLING
    if len(np.unique(column.values)) <= 4:
        return Kind.DIGITAL
    return Kind.SLOW if len(moves) < len(steps) * 0.03 else Kind.SIGNAL


def numeric_column(index: int, name: str, unit: str, values: NDArray[np.number]) -> Column:
    """Describe a column of an array, from excerpts such as a text file's."""
    later = np.linspace(_HEAD_ROWS, len(values), _PROBES + 1, endpoint=False, dtype=np.int64)[1:]
    parts = [values[:_HEAD_ROWS]]
    if len(values) > 2 * _HEAD_ROWS:
        parts += [values[start : start + _HEAD_ROWS // _PROBES] for start in later]
    floats = (np.array(part, np.float64) for part in parts)
    column = Column(index, name, unit, Kind.TEXT, ".", [p[np.abs(p) < 1e30] for p in floats])
    return replace(column, kind=_kind(column)) if len(column.values) else column


def _column(index: int, name: str, unit: str, excerpts: Sequence[Sequence[list[str]]]) -> Column:
    texts = [[row[index] for row in rows if index < len(row)] for rows in excerpts]
    present = [text for text in dict.fromkeys(itertools.chain(*texts)) if not cell.is_missing(text)]
    begun = [text for text in present if cell.starts_as_number(text)]
    if sum(map(cell.is_clock, present)) > len(present) / 2:
        column = Column(index, name, unit, Kind.CLOCK)
    else:
        mark = cell.decimal_mark([text for text in begun if cell.is_number(text)])
        column = Column(index, name, unit, Kind.SIGNAL, mark)
    parsed = {text: value for text in begun if abs(value := column.parse(text)) < 1e30}
    values = [np.array([parsed[text] for text in part if text in parsed]) for part in texts]
    remarks = set(present) - parsed.keys()
    unreadable = [text for text in begun if text not in parsed]
    example = unreadable[0] if len(unreadable) > max(len(begun) / 10, 5) else ""
    if sum(map(len, values)) <= sum(text in remarks for text in itertools.chain(*texts)) / 4:
        return Column(index, name, unit, Kind.TEXT, unreadable=example)
    column = replace(column, excerpts=values, unreadable=example)
    return column if column.kind is Kind.CLOCK else replace(column, kind=_kind(column))


def _count_header_lines(lines: Sequence[str], dialect: Dialect, rows: Sequence[list[str]]) -> int:
    """Return how many lines come before the first three in a row that look like `rows`."""
    width = max(map(_width, rows))
    numeric = [i for i in range(width) if sum(_is_value(row[i]) for row in rows) > len(rows) / 2]

    def is_data(line: str, row: list[str], headings: int) -> bool:
        texts = [row[index] for index in numeric if index < len(row)]
        return cell.says_lead_off(line) or (
            len(texts) == len(numeric)
            and _width(row) <= (max(width, headings) if width > 1 else width)
            and all(_is_value(text) or cell.is_missing(text) for text in texts)
            and (any(map(_is_value, texts)) or len(row) == 1)
        )

    first, streak, headings = len(lines), 0, 0
    for number, line in enumerate(lines):
        row = dialect.cells(line)
        if cell.is_empty_row(line, row):
            continue
        # pandas names its columns 0, 1, 2 when they have no names.
        named = [text for text in row if text]
        is_numbering = number == 0 and len(row) > 1 and named == [*map(str, range(len(named)))]
        if is_numbering or cell.is_comment(line) or not is_data(line, row, headings):
            # A column such as the heart rate may have a heading, and a cell in few rows.
            streak, headings = 0, 0 if any(map(_is_value, row)) else _width(row)
            continue
        first, streak = first if streak else number, streak + 1
        if streak == 3:
            break
    return first if streak else len(lines)


def _examples(lines: Sequence[str]) -> list[str]:
    """Return a few of the lines that may be data, evenly spread."""
    worded = [line for line in lines if _DIGIT.search(line)]
    count = min(_EXAMPLE_ROWS, max(_MAX_SAMPLED_CELLS // max(map(len, worded), default=1), 10))
    return [line for line in worded[:: len(worded) // count + 1] if not cell.is_comment(line)]


def detect_layout(file: TextFile, head: Sequence[str]) -> Layout:
    """Work out the layout from the lines of the file's first chunk, and a few from further on."""
    shares = [probe / (_PROBES + 1) for probe in range(1, _PROBES + 1)]
    later = [file.lines_near(share, _PROBE_BYTES) for share in shares]
    examples = _examples([*head[-_HEAD_ROWS:], *itertools.chain(*later)])
    dialect = cell.detect_dialect(examples)
    numeric = [(line, row) for line in examples if any(map(_is_value, row := dialect.cells(line)))]
    no_table = SourceError(f"{file.label} holds no columns of numbers; export the samples as CSV")
    if len(numeric) <= max(len(examples) / 2, _MIN_ROWS):
        raise no_table
    usual_width = Counter(_width(row) for _, row in numeric).most_common(1)[0][0]
    if usual_width > MAX_CHANNELS:
        raise SourceError(
            f"{file.label} has {usual_width} columns, and the limit is {MAX_CHANNELS}; "
            "save it with one sample a line"
        )
    usual = [(line, row) for line, row in numeric if _width(row) == usual_width]
    usual_line, usual_row = usual[len(usual) // 2]
    typical = [row for _, row in numeric if len(row) == len(usual_row)]
    header_lines = _count_header_lines(head, dialect, typical)
    if head[header_lines:]:
        header_lines += counts_samples(head[header_lines], head[:header_lines], dialect)
    width = max(map(_width, typical))
    preamble = read_preamble(head[:header_lines], dialect, width, len(usual_row))

    body = head[header_lines:][: min(_HEAD_ROWS, max(_MAX_SAMPLED_CELLS // width, 50))]
    # In a short file the later places may fall among the lines that were just taken.
    taken = sum(len(line) + 1 for line in head[: header_lines + len(body)]) / file.size
    excerpts = [
        [dialect.cells(line) for line in lines if _DIGIT.search(line) and not cell.is_comment(line)]
        for share, lines in zip([math.inf, *shares], [body, *later], strict=True)
        if share > taken
    ]
    if not body:
        raise no_table
    decorations = [*dialect.decorations(usual_line), *[("", "")] * width]
    if list(preamble.names[:4]) == _ECGLOGGER_NAMES:  # it writes mV, and does not say so
        decorations[1] = ("", "mV")
    columns = [
        _column(
            index,
            preamble.names[index] or decorations[index][0],
            preamble.units[index] or decorations[index][1],
            excerpts,
        )
        for index in range(width)
    ]
    # A garbled stamp among the first rows made them look like a part of the header.
    for line in reversed(head[:header_lines]):
        if cell.is_comment(line) or not has_samples_and_stamp(dialect.cells(line), columns):
            break
        header_lines -= 1
    return Layout(dialect, header_lines, preamble, columns, dialect.cells(body[0]), usual_line)
