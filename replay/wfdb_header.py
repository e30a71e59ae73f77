"""WFDB header files. Lenient about what does not affect the samples, exact about what does.

`wfdb.rdheader` rejects headers that are in use, and misreads others: it takes µV for V.
"""

from __future__ import annotations

import contextlib
import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from devices.source import SourceError
from replay.disk import is_file
from replay.file_source import UNKNOWN_DATE
from replay.limits import MAX_CHANNELS, MAX_HEADER_BYTES, MAX_SEGMENTS
from replay.text_encoding import decode_text

# What the header format gives for a field that is left out.
DEFAULT_RATE_HZ = 250.0
DEFAULT_GAIN = 200.0
NO_FILE = "~"
RECORDING_HEADER = "signal.hea"

_FORMAT = re.compile(r"(\d{1,4})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_GAIN = re.compile(r"([^(/]+)(?:\(([^)]*)\))?(?:/(.*))?")
_INTEGER = re.compile(r"[-+]?\d{1,18}")
_CLOCK = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d?)(?:\.(\d+))?")
_DATE_FORMATS = ("%d/%m/%Y", "%d-%b-%Y", "%Y-%m-%d")


@dataclass(frozen=True)
class SignalLine:
    """One signal: where its samples are, and how they turn into its unit."""

    name: str
    file_name: str
    format: str
    samples_per_frame: int
    skew_frames: int
    byte_offset: int
    gain_per_unit: float
    baseline: int
    unit: str
    first_value: int
    checksum: int

    @property
    def is_stored(self) -> bool:
        """Format 0 stands for a signal that was not recorded."""
        return self.file_name != NO_FILE and self.format != "0"


@dataclass(frozen=True)
class Header:
    """A record's header. It has `segments`, as (record name, frames), or else `signals`."""

    path: Path
    frame_rate_hz: float
    frames: int | None
    start_time: datetime | None
    signals: tuple[SignalLine, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()


def _integer(text: str, field: str, low: float = -math.inf, high: float = math.inf) -> int:
    if not _INTEGER.fullmatch(text) or int(text) < low:
        raise ValueError(f"{text[:40]!r} is not a valid {field}")
    if int(text) > high:
        raise ValueError(f"the {field} is {text}, and the limit is {high}")
    return int(text)


def _number(text: str, field: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise ValueError(f"{text[:40]!r} is not a valid {field}")


def _start_time(fields: list[str]) -> datetime | None:
    """Return the base time and date, in either order. One that is odd is only unknown."""
    clock = next(filter(None, map(_CLOCK.fullmatch, fields)), None)
    if clock is None:
        return None
    hour, minute, second, fraction = clock.groups("0")
    # Midnight with no date is what programs write when they know neither.
    if len(fields) == 1 and int(hour + minute + second + fraction):
        fields = [UNKNOWN_DATE.isoformat()]
    for text in fields:
        for date_format in _DATE_FORMATS:
            with contextlib.suppress(ValueError):
                return datetime.strptime(text, date_format).replace(
                    hour=int(hour),
                    minute=int(minute),
                    second=int(second),
                    microsecond=int(fraction.ljust(6, "0")[:6]),
                )
    return None


def _signal_line(line: str, index: int) -> SignalLine:
    fields = line.split(maxsplit=8)
    layout = _FORMAT.fullmatch(fields[1]) if len(fields) > 1 else None
    if layout is None:
        raise ValueError(f"signal {index} has no valid format")
    scale = _GAIN.fullmatch(fields[2] if len(fields) > 2 else "0")
    if scale is None:
        raise ValueError(f"{fields[2][:40]!r} is not a valid gain")
    # Resolution, zero, first value, checksum and block size may stop early, before the name.
    numbers = fields[3:8]
    count = next((i for i, text in enumerate(numbers) if not _INTEGER.fullmatch(text)), 5)
    numbers, name = numbers[:count], " ".join(fields[3 + count :])
    zero = int(numbers[1]) if len(numbers) > 1 else 0
    gain = _number(scale[1], "gain")
    return SignalLine(
        name=name or f"signal {index}",
        file_name=fields[0],
        format=str(int(layout[1])),
        samples_per_frame=int(layout[2] or 1) or 1,
        skew_frames=int(layout[3] or 0),
        byte_offset=int(layout[4] or 0),
        gain_per_unit=gain or DEFAULT_GAIN,
        baseline=zero if scale[2] is None else round(_number(scale[2], "baseline")),
        # A gain of 0 marks a signal as uncalibrated.
        unit=(scale[3] or "mV") if gain else "",
        first_value=int(numbers[2]) if len(numbers) > 2 else zero,
        checksum=int(numbers[3]) if len(numbers) > 3 else 0,
    )


def _segment_line(line: str) -> tuple[str, int]:
    name, frames, *_ = (*line.split(), "")
    return name, _integer(frames, f"length for segment {name[:40]}", 0)


def _parse(path: Path, lines: list[str]) -> Header:
    """Raises ValueError, naming the field, for a bad header."""
    name, *fields = lines[0].split() if lines else [""]
    if not fields:
        raise ValueError("it has no record line")
    count = _integer(fields[0], "number of signals", 0, MAX_CHANNELS)
    rate_hz = DEFAULT_RATE_HZ
    if len(fields) > 1:
        rate_hz = _number(fields[1].partition("/")[0], "sampling rate")
    frames = _integer(fields[2], "number of samples", 0) if len(fields) > 2 else 0
    _, segmented, segments = name.partition("/")
    if segmented:
        count = _integer(segments, "number of segments", 1, MAX_SEGMENTS)
    body = lines[1 : 1 + count]
    if len(body) < count:
        kind = "segments" if segmented else "signals"
        raise ValueError(f"it declares {count} {kind} and lists {len(body)}")
    common = (path, rate_hz, frames or None, _start_time(fields[3:5]))
    if segmented:
        return Header(*common, segments=tuple(map(_segment_line, body)))
    return Header(*common, signals=tuple(_signal_line(line, i) for i, line in enumerate(body)))


def find_header(path: Path) -> Path | None:
    """Return the WFDB header of a recording's folder, or of a record named in any way."""
    headers = [path / RECORDING_HEADER]
    if path.suffix.lower() == ".hea":
        headers.append(path)
    if path.name:
        headers += [Path(f"{path}.hea"), Path(f"{path}.HEA")]
        if is_file(path) or path.suffix.lower() in (".dat", ".mat", ".atr"):
            headers += [path.with_suffix(".hea"), path.with_suffix(".HEA")]
    return next(filter(is_file, headers), None)


def read_header(path: Path) -> Header:
    """Read a `.hea` file. A length of 0, or none, gives `frames` None."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_HEADER_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise SourceError(f"{path}: {reason}; a record needs all of its header files") from error
    try:
        if len(content) > MAX_HEADER_BYTES:
            raise ValueError(f"it is over {MAX_HEADER_BYTES >> 20} MB")
        lines = [line.strip() for line in decode_text(content).splitlines()]
        return _parse(path, [line for line in lines if line and not line.startswith("#")])
    except ValueError as error:
        raise SourceError(
            f"{path} is not a valid WFDB header: {error}; correct it or copy it again"
        ) from None
