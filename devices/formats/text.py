"""Lines of numbers: SparkFun's AD8232 sketch, and whatever the Arduino Serial Plotter draws."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from devices.formats.base import (
    CONVINCING_RUN,
    Decoder,
    EmulatedBoard,
    Frame,
    Layout,
    WireFormat,
    to_count,
)

_MAX_LINE_BYTES = 512
_MAX_COLUMNS = 32
_LINES_TO_LEARN = 24
_LINES_TO_RELEARN = 100
# After so many bad lines in a row this is noise, in which a lone digit is no sample.
_NOISE_LINES = 3

_NUMBER = r"[-+]?(?:\d{1,12}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
# What Arduino prints for a bad float, or a column of words such as a status.
_NO_NUMBER = r"-?nan|-?inf|ovf|(?<=,)[A-Za-z]+"
_SEPARATOR = r"[ \t,;]"
_FIELD = re.compile(
    rf"(?:(?!(?:{_NUMBER}){_SEPARATOR})([^:=,;\t]+?) *[:=][ \t]*)?"
    rf"(?:({_NUMBER})(?: ?[mu]?V)?|{_NO_NUMBER})(?:{_SEPARATOR}+|$)"
)
_BARE_LABEL = re.compile(r"(?<![^\s,])[^\s:,]+: *(?:,|$|(?=[^\s:,]+:))")
_LEAD_OFF = re.compile(r"!|leads? (are )?off\b[^\d,:]*$", re.IGNORECASE)
# A comma between two whole numbers that have no further such comma.
_INNER_COMMA = re.compile(r"(?<![-+\d.])(?<!\d,)([-+]?\d+),(\d+)(?![\d.])(?!,[-+]?\d)")
_LINE_END = re.compile(rb"\r*\n|\r(?=[^\r\n])")


class _Row(NamedTuple):
    labels: tuple[str, ...]  # "" for a column without one
    values: tuple[float, ...]
    size_bytes: int
    text: str


def _has_decimal_commas(lines: Sequence[str]) -> bool:
    """Tell 512,37 from two columns, which is what the Serial Plotter takes it for."""
    pairs = [pair for line in lines for pair in _INNER_COMMA.findall(line)]
    if len(pairs) < len(lines) / 2 or any(re.search(r"\d\.\d", line) for line in lines):
        return False
    if sum(bool(re.search(r"\d *[;\t] *\S", line)) for line in lines) > len(lines) / 2:
        return True  # something else parts the columns
    wholes = [whole for whole, _ in pairs]
    # A sketch that pads its columns with zeros also pads the first, unless that is a time.
    counts_up = [*map(int, wholes)] == sorted(set(map(int, wholes)))
    is_padded = any(re.match(r"[-+]?0\d", whole) for whole in wholes)
    return "-0" in wholes or (
        any(re.match(r"0\d", fraction) for _, fraction in pairs) and not (is_padded or counts_up)
    )


def _parse_row(text: str, size_bytes: int, decimal_commas: bool) -> _Row | None:
    labels: list[str] = []
    values: list[float] = []
    line = _INNER_COMMA.sub(r"\1.\2", text) if decimal_commas else text
    line, at = _BARE_LABEL.sub("", line).strip() if ":" in line else line, 0
    while at < len(line):
        field = _FIELD.match(line, at)
        if field is None or len(values) == _MAX_COLUMNS:
            return None
        labels.append((field[1] or "").lstrip(">"))
        values.append(float(field[2] or "nan"))
        at = field.end()
    return _Row(tuple(labels), tuple(values), size_bytes, text) if values else None


def _parse_header(line: str) -> tuple[str, ...]:
    separator = r"[:,;\t]" if re.search(r"[:,;\t]", line) else " "
    names = tuple(name.strip() for name in re.split(separator, line) if name.strip())
    return names if all(any(map(str.isalpha, name)) for name in names) else ()


class TextDecoder(Decoder):
    """Learns the columns from the first lines; after that, a line of another shape is damage."""

    def __init__(self) -> None:
        self.layout = Layout(ecg_channel=None)
        self._rest = b""
        self._mid_line = True  # a port usually opens in the middle of a line
        self._header: tuple[str, ...] = ()
        self._learning: list[_Row] = []
        self._labels: tuple[str, ...] = ()  # of the commonest line, each of which is a frame
        self._values: dict[str, float] = {}  # the latest on other lines, by label
        self._decimal_commas = False
        self._bad_lines = 0
        self._doubted: list[Frame] = []
        self._carried_bytes = 0

    def resync(self) -> None:
        self._rest, self._mid_line, self._carried_bytes = b"", True, 0

    def feed(self, data: bytes) -> list[Frame]:
        buffer, start = self._rest + data, 0
        frames: list[Frame] = []
        for end in _LINE_END.finditer(buffer.rstrip(b"\r")):
            self._read_line(buffer[start : end.start()], end.end() - start, frames)
            start = end.end()
        # One byte more than a line may have keeps an endless line recognisably too long.
        self._rest = buffer[start:]
        if len(self._rest) > _MAX_LINE_BYTES + 2:
            self._rest = self._rest[: _MAX_LINE_BYTES + 1] + self._rest[-1:]
        return frames

    def _read_line(self, raw: bytes, size_bytes: int, frames: list[Frame]) -> None:
        may_be_cut, self._mid_line = self._mid_line, False
        size_bytes = min(size_bytes, _MAX_LINE_BYTES)
        line = raw.decode("utf-8-sig", errors="replace").strip(" \t\r")
        readable = "\ufffd" not in line and line.replace("\t", " ").isprintable()
        if not readable or len(raw) > _MAX_LINE_BYTES:
            self._reject(size_bytes)
        elif not line:
            self._carried_bytes += size_bytes
        elif _LEAD_OFF.match(line):
            # Some sketches say this only once a second, so it must convince sooner.
            self.run += CONVINCING_RUN // 3
            self._accept(Frame((), lead_off=True, size_bytes=size_bytes), frames)
        elif (row := _parse_row(line, size_bytes, self._decimal_commas)) is None:
            if not self._labels:
                self._header = _parse_header(line) or self._header
            self._reject(size_bytes)
        elif may_be_cut:
            self._header = row.labels if all(row.labels) else self._header
        elif not self._labels or self._bad_lines > _LINES_TO_RELEARN:
            self._learn(row, frames)
        else:
            self._read_row(row, frames)

    def _reject(self, size_bytes: int) -> None:
        self.damaged += not self._bad_lines
        self.run = 0
        self._bad_lines += 1
        self._doubted.clear()
        self._carried_bytes = self._carried_bytes + size_bytes if self._bad_lines == 1 else 0
        if self._bad_lines >= _NOISE_LINES:
            self._learning.clear()

    def _accept(self, frame: Frame, frames: list[Frame]) -> None:
        self._doubted.append(frame._replace(size_bytes=frame.size_bytes + self._carried_bytes))
        self._carried_bytes = 0
        if self._bad_lines < _NOISE_LINES or len(self._doubted) >= _NOISE_LINES:
            frames += self._doubted
            self._doubted.clear()
            self._bad_lines = 0

    def _learn(self, row: _Row, frames: list[Frame]) -> None:
        self._labels, self._bad_lines = (), 0
        self._learning.append(row)
        if len(self._learning) < _LINES_TO_LEARN:
            return
        self._decimal_commas = _has_decimal_commas([row.text for row in self._learning])
        rows = [
            _parse_row(row.text, row.size_bytes, self._decimal_commas) or row
            for row in self._learning
        ]
        self._learning = []
        shapes = Counter(row.labels for row in rows)
        self._labels = shapes.most_common(1)[0][0]
        # Labels may take turns, one a line.
        self._values = {
            label: value
            for row in reversed(rows)
            if row.labels != self._labels and shapes[row.labels] > 2 and all(row.labels)
            for label, value in zip(row.labels, row.values, strict=True)
            if label not in self._labels
        }
        named_once = (shape for shape in shapes if all(shape) and shapes[shape] == 1)
        header = next(named_once, self._header)
        if len(header) != len(self._labels):
            header = tuple(f"column {index}" for index in range(len(self._labels)))
        names = tuple(label or name for label, name in zip(self._labels, header, strict=True))
        if self._labels == ("",):
            names = ("ECG",)
        # The status line shows this, so that neither reading of a comma goes unnoticed.
        reading = "decimal commas" if self._decimal_commas else ""
        if not reading and len(names) == 2 and _INNER_COMMA.search(rows[-1].text):
            reading = "2 columns"
        self.layout = Layout(names + tuple(self._values), ecg_channel=None, board=reading)
        for row in rows:
            self._read_row(row, frames)

    def _read_row(self, row: _Row, frames: list[Frame]) -> None:
        columns = len(self._labels)
        labelled_extras = row.labels[:columns] == self._labels and all(row.labels[columns:])
        if labelled_extras or (len(row.labels) == columns > 1 and not any(row.labels)):
            self.run += 1
            values = row.values[:columns] + tuple(self._values.values())
            self._accept(Frame(values, size_bytes=row.size_bytes), frames)
        elif all(label in self._values for label in row.labels):
            self._values.update(zip(row.labels, row.values, strict=True))
            self._carried_bytes += row.size_bytes
        else:
            self._reject(row.size_bytes)


class SparkFunBoard(EmulatedBoard):
    """The sketch without a sample clock: it runs as fast as 9600 baud lets it print."""

    rate_hz = 192.0

    def encode(self, index: int, ecg_mv: float | None, second_mv: float | None = 0.0) -> bytes:
        return b"!\r\n" if ecg_mv is None else b"%d\r\n" % to_count(ecg_mv, 150, 10)

    def period_s(self, packet: bytes) -> float:
        return len(packet) / 960


TEXT = WireFormat("text", "Text lines", (9600, 115_200), TextDecoder, SparkFunBoard)
