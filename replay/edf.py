"""EDF, EDF+ and BDF files, continuous or not.

edfio loads a BDF file whole and hides when each data record starts. So it is handed a few data
records at a time, as a small file of their own, and their start times are read here.
"""

from __future__ import annotations

import contextlib
import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import edfio
import numpy as np

from devices.source import SourceError
from replay.channels import Channel, choose_leads, distinct, possible_leads
from replay.file_source import UNKNOWN_DATE, Floats, Signals
from replay.limits import MAX_CHANNELS, MAX_EDF_RECORD_BYTES
from replay.timeline import Timeline

# Where the fields are in the fixed part of the header, which each signal lengthens by as much.
_FIXED_BYTES = 256
_RECORDING, _DATE_AND_TIME, _HEADER_SIZE = slice(88, 168), slice(168, 184), slice(184, 192)
_KIND, _RECORDS, _DURATION = slice(192, 197), slice(236, 244), slice(244, 252)
_SIGNALS = slice(252, 256)
# Each field of the signals' part holds one entry a signal: (bytes a signal before it, width).
_LABELS, _SAMPLE_COUNTS, _RANGES = (0, 16), (216, 8), (104, 32)
_ONSET = re.compile(rb"[+-]\d{1,12}(?:\.\d*)?(?=[\x14\x15])")
_PIECE_BYTES = 4 << 20


class _EdfFile:
    """Raises ValueError, naming the field, for a bad header."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            header = file.read(_FIXED_BYTES)
            self._count = int(_field(header[_SIGNALS], "number of signals", 1, MAX_CHANNELS))
            header += file.read(self._count * _FIXED_BYTES)
        if len(header) < (self._count + 1) * _FIXED_BYTES:
            raise ValueError("its header is cut off")
        # Some recorders pad with NUL, or write a decimal comma.
        self._header = bytearray(header.replace(b"\0", b" "))
        self._header[_HEADER_SIZE] = b"%-8d" % len(header)
        for place in (_DURATION, self._place(*_RANGES)):
            self._header[place] = self._header[place].replace(b",", b".")
        self._is_bdf = header[0] == 0xFF
        labels = [bytes(entry.strip()[1:]) for entry in self._entries(*_LABELS)]
        if set(labels) == {b"DF Annotations"}:
            raise SourceError(
                f"{path} holds only annotations, and no ECG; open the recording that they belong to"
            )
        self.record_s = _field(self._header[_DURATION], "duration of a data record", 1e-6, 1e7)
        sizes = [
            int(_field(entry, "number of samples in a data record", 0, 1e8)) * (2 + self._is_bdf)
            for entry in self._entries(*_SAMPLE_COUNTS)
        ]
        self._record_bytes = sum(sizes)
        if not 0 < self._record_bytes <= MAX_EDF_RECORD_BYTES:
            raise ValueError(
                f"a data record has {self._record_bytes} bytes, "
                f"and the limit is {MAX_EDF_RECORD_BYTES >> 20} MB"
            )
        self._onset_offset = None
        if b"DF Annotations" in labels:
            self._onset_offset = sum(sizes[: labels.index(b"DF Annotations")])

        stored = (path.stat().st_size - len(header)) // self._record_bytes
        # A recorder that was still running, or that crashed, leaves -1 or 0.
        promised = int(_field(self._header[_RECORDS], "number of data records", -1, 1e8))
        if promised > stored:
            raise SourceError(
                f"{path} is truncated: it holds {stored} of the {promised} data records that its "
                "header promises; copy or export it again"
            )
        self.records = promised if promised > 0 else stored

    def load(self, first: int, count: int) -> Any:
        """Return these data records as an edfio file."""
        with self.path.open("rb") as file:
            file.seek(len(self._header) + first * self._record_bytes)
            data = file.read(count * self._record_bytes)
        if len(data) < count * self._record_bytes:
            raise SourceError(f"{self.path} was cut short while it was open; open it again")
        self._header[_RECORDS] = b"%-8d" % count
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(bytes(self._header) + data, header_encoding="latin-1")

    def read(self, indices: list[int], per_record: int, start: int, stop: int) -> Floats:
        """Return the stored samples `start` to `stop`, as if there were no gaps."""
        first, last = start // per_record, -(-stop // per_record)
        step = max(_PIECE_BYTES // self._record_bytes, 1)
        pieces = []
        for record in range(first, last, step):
            signals = self.load(record, min(step, last - record)).signals
            pieces.append(np.column_stack([_values(signals[index]) for index in indices]))
        return np.concatenate(pieces)[start - first * per_record : stop - first * per_record]

    def stretches(self) -> list[tuple[int, float]]:
        """Return the first data record and the start in seconds of each stretch without a gap."""
        if self._onset_offset is None or self.records == 0:
            return [(0, 0.0)]
        with self.path.open("rb") as file:
            if not self._header[_KIND].endswith(b"+D"):
                with contextlib.suppress(ValueError):
                    return [(0, self._onset_s(file, 0))]
                return [(0, 0.0)]
            found = [(0, self._onset_s(file, 0))]
            # Only a span that lasts longer than its data has a gap in it, so most are never read.
            spans = [(0, self.records - 1)]
            while spans:
                low, high = spans.pop()
                onset_s = self._onset_s(file, high)
                extra_s = onset_s - self._onset_s(file, low) - (high - low) * self.record_s
                if abs(extra_s) > 1e-3 and high - low > 1:
                    spans += [((low + high) // 2, high), (low, (low + high) // 2)]
                elif abs(extra_s) > 1e-3:
                    found.append((high, onset_s))
        return found

    def start_time(self, first_onset_s: float) -> datetime | None:
        numbers = [int(number) for number in re.findall(rb"\d\d?", self._header[_DATE_AND_TIME])]
        stated = re.match(rb"Startdate (?:(X)|\d\d-\w{3}-(\d{4}))", self._header[_RECORDING])
        if len(numbers) != 6:
            return None
        day, month, year, hour, minute, second = numbers
        if stated and stated[1]:
            if not (hour or minute or second):
                return None
            year, month, day = UNKNOWN_DATE.timetuple()[:3]
        else:
            year = int(stated[2]) if stated else year + (1900 if year >= 85 else 2000)
        with contextlib.suppress(ValueError, OverflowError):
            return datetime(year, month, day, hour, minute, second) + timedelta(
                seconds=first_onset_s
            )
        return None

    def _onset_s(self, file: BinaryIO, record: int) -> float:
        file.seek(len(self._header) + record * self._record_bytes + (self._onset_offset or 0))
        if onset := _ONSET.match(file.read(40)):
            return float(onset[0])
        raise ValueError(f"data record {record + 1} has no start time")

    def _place(self, before: int, width: int) -> slice:
        start = _FIXED_BYTES + before * self._count
        return slice(start, start + width * self._count)

    def _entries(self, before: int, width: int) -> list[bytearray]:
        field = self._header[self._place(before, width)]
        return [field[start : start + width] for start in range(0, len(field), width)]


def _field(text: bytes | bytearray, name: str, low: float, high: float) -> float:
    with contextlib.suppress(ValueError):
        if low <= (number := float(text.strip(b"\0 "))) <= high:
            return number
    shown = text.decode("latin-1").strip()
    raise ValueError(f"its {name} is {shown!r}, and must be from {low:g} to {high:g}")


def _is_scaled(signal: Any) -> bool:
    try:
        (low, high), (bottom, top) = signal.physical_range, signal.digital_range
    except ValueError:
        return False
    return bool(0 < abs(high - low) < np.inf and bottom != top)


def _values(signal: Any) -> Floats:
    return np.asarray(signal.data if _is_scaled(signal) else signal.digital, dtype=np.float64)


def _utf8_if_valid(text: str) -> str:
    with contextlib.suppress(UnicodeError):
        return text.encode("latin-1").decode()
    return text


def open_edf(path: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    try:
        file = _EdfFile(path)
        signals = file.load(0, 0).signals
        stretches = file.stretches()
    except ValueError as error:
        raise SourceError(
            f"{path} is not a valid EDF or BDF file: {error}; export it again"
        ) from None
    channels = distinct(
        Channel(
            _utf8_if_valid(signal.label).strip() or f"signal {index}",
            _utf8_if_valid(signal.physical_dimension).strip() if _is_scaled(signal) else "",
            signal.sampling_frequency,
        )
        for index, signal in enumerate(signals)
    )
    chosen = choose_leads(str(path), channels, lead, guess_among_many=False)
    per_record = signals[chosen[0]].samples_per_data_record
    stated_hz = per_record / file.record_s
    first_onset_s = stretches[0][1]
    timeline = Timeline.of_stretches(
        [record * per_record for record, _ in stretches],
        [round((onset_s - first_onset_s) * stated_hz) for _, onset_s in stretches],
        file.records * per_record,
    )
    return Signals(
        leads=[channels[index] for index in chosen],
        all_leads=possible_leads(channels, chosen),
        fs_hz=fs_hz or stated_hz,
        length_samples=timeline.length_samples,
        stored_samples=file.records * per_record,
        read=timeline.reader(lambda a, b: file.read(chosen, per_record, a, b), len(chosen)),
        start_time=file.start_time(first_onset_s),
    )
