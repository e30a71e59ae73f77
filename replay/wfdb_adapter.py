"""WFDB annotation files."""

from __future__ import annotations

import contextlib
import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.source import SourceError
from replay.opening import find_header
from replay.wfdb_header import read_header

# The symbol of each annotation code, from code 0; a space is a code with none.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_NOTE = _SYMBOLS.index('"')
# Words that change the time, or add a field to the annotation before them.
_SKIP, _NUM, _SUB, _CHAN, _AUX = range(59, 64)
_MAX_INTERVAL = 1023
_MAX_SKIP = 2**31 - 1
_MAX_NOTE_BYTES = 255
_RATE_NOTE = "## time resolution: "


@dataclass(frozen=True, eq=False)
class Annotations:
    """Marks in time order. `samples` counts at `fs_hz`; `symbols` are WFDB's, such as N, V, +."""

    samples: NDArray[np.int64]
    symbols: tuple[str, ...]
    notes: tuple[str, ...]
    subtypes: NDArray[np.int64]
    fs_hz: float

    def __len__(self) -> int:
        return len(self.samples)

    def at_rate(self, fs_hz: float) -> Annotations:
        """Return the same marks, counted at another rate."""
        samples = np.rint(self.samples * (fs_hz / self.fs_hz)).astype(np.int64)
        return replace(self, samples=samples, fs_hz=fs_hz)


@dataclass
class _Mark:
    sample: int
    code: int
    subtype: int = 0
    note: str = ""


def _parse(content: bytes) -> list[_Mark]:
    """Raise IndexError or struct.error unless `content` is a whole annotation file."""
    marks: list[_Mark] = []
    position = sample = 0
    while word := struct.unpack_from("<H", content, position)[0]:
        position += 2
        code, value = divmod(word, _MAX_INTERVAL + 1)
        if code == _SKIP:
            high, low = struct.unpack_from("<hH", content, position)
            sample += (high << 16) + low
            position += 4
        elif code == _SUB:
            marks[-1].subtype = (value + 128) % 256 - 128
        elif code == _AUX:
            size = value & _MAX_NOTE_BYTES
            note = content[position : position + size].partition(b"\0")[0]
            marks[-1].note = note.decode(errors="replace")
            position += size + size % 2
        elif code not in (_NUM, _CHAN):
            sample += value
            marks.append(_Mark(sample, code))
    return marks


def read_annotation_file(path: str | Path, record_fs_hz: float | None = None) -> Annotations:
    """Read any annotation file. Its rate is the one stored in it, else `record_fs_hz`."""
    try:
        marks = _parse(Path(path).read_bytes())
    except OSError as error:
        raise SourceError(
            f"the annotation file {path} cannot be read ({error.strerror}); check the path"
        ) from error
    except (IndexError, struct.error):
        raise SourceError(
            f"{path} is truncated, or is not a WFDB annotation file; copy it again"
        ) from None
    fs_hz = record_fs_hz
    # Notes at the very start describe the file; they mark nothing.
    for mark in marks:
        if (mark.sample, mark.code) == (0, _NOTE) and mark.note.startswith(_RATE_NOTE):
            with contextlib.suppress(ValueError):
                fs_hz = float(mark.note.removeprefix(_RATE_NOTE))
    if fs_hz is None or not 0 < fs_hz < math.inf:
        raise SourceError(f"{path} states no sampling rate; put its record's header beside it")
    marks = [mark for mark in marks if mark.code and (mark.sample, mark.code) != (0, _NOTE)]
    marks.sort(key=lambda mark: mark.sample)
    return Annotations(
        np.array([mark.sample for mark in marks], dtype=np.int64),
        tuple(_SYMBOLS[mark.code : mark.code + 1].strip() or f"[{mark.code}]" for mark in marks),
        tuple(mark.note for mark in marks),
        np.array([mark.subtype for mark in marks], dtype=np.int64),
        fs_hz,
    )


def read_annotations(record_path: str | Path, extension: str = "atr") -> Annotations:
    """Read the annotation file that lies beside a record.

    In a record with several samples a frame, `fs_hz` may be below the ECG's: see `at_rate`.
    """
    header = find_header(Path(record_path))
    if header is None:
        return read_annotation_file(f"{record_path}.{extension}")
    path = f"{header.with_suffix('')}.{extension}"
    return read_annotation_file(path, read_header(header).frame_rate_hz)


def _encode(marks: Iterable[_Mark]) -> Iterator[bytes]:
    previous = 0
    for mark in marks:
        interval, previous = mark.sample - previous, mark.sample
        while not 0 <= interval <= _MAX_INTERVAL:
            skip = min(max(interval, -_MAX_SKIP), _MAX_SKIP)
            yield struct.pack("<HhH", _SKIP << 10, skip >> 16, skip & 0xFFFF)
            interval -= skip
        yield struct.pack("<H", mark.code << 10 | interval)
        if note := mark.note.encode()[:_MAX_NOTE_BYTES]:
            yield struct.pack("<H", _AUX << 10 | len(note)) + note + b"\0" * (len(note) % 2)
    yield b"\0\0"


def write_annotations(
    file_path: str | Path,
    samples: Iterable[int],
    symbols: Iterable[str],
    notes: Iterable[str],
    fs_hz: float,
) -> None:
    """Write an annotation file of any name, with its rate stored in it."""
    codes = {symbol: code for code, symbol in enumerate(_SYMBOLS) if symbol != " "}
    marks = [_Mark(0, _NOTE, note=f"{_RATE_NOTE}{fs_hz:.12g}")]
    for sample, symbol, note in zip(samples, symbols, notes, strict=True):
        marks.append(_Mark(int(sample), codes[symbol], note=note))
    Path(file_path).write_bytes(b"".join(_encode(marks)))
