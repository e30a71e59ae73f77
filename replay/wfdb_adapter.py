"""The one door to the wfdb package: samples and annotations, a piece at a time.

wfdb brings pandas and is slow to import, so each function imports it when it is needed.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.source import SourceError
from replay.file_source import Floats
from replay.limits import MAX_FRAME_SAMPLES
from replay.wfdb_header import SignalLine, find_header, read_header

_DIFFERENCES = "8"
_PIECE_SAMPLES = 1 << 20
_PIECE_MARKS = 20_000
_COMMENT = '"'
_END_OF_MARKS = b"\0\0"
_MAX_NOTE_BYTES = 255
_RATE_NOTE = "## time resolution: "
_PLAIN_PUNCTUATION = str.maketrans("\t\n\v\f\r–—−‘’“”", "     ---''\"\"")


class StoredSignal:
    """Signal `index` of a header's `signals`, whose files are in `folder`.

    `wfdb.rdrecord` parses the header again for each piece, and cannot read a piece of a record
    that states no length or is still growing. So this calls the reader beneath it.
    """

    def __init__(self, folder: Path, signals: Sequence[SignalLine], index: int) -> None:
        from wfdb.io import _signal

        self.line = line = signals[index]
        self.path = (folder / line.file_name).absolute()
        mates = [i for i, other in enumerate(signals) if other.file_name == line.file_name]
        self._rank = mates.index(index)
        self._widths = [signals[i].samples_per_frame for i in mates]
        self._offset = signals[mates[0]].byte_offset
        self._summed = (0, line.first_value)
        if line.format not in _signal.DAT_FMTS:
            raise SourceError(
                f"{self.path}: {line.format} is not a WFDB signal format; correct the header"
            )
        if sum(self._widths) > MAX_FRAME_SAMPLES:
            raise SourceError(
                f"{self.path}: the header claims {sum(self._widths)} samples a frame, "
                f"and the limit is {MAX_FRAME_SAMPLES}; correct the header"
            )
        if not self.path.is_file():
            raise SourceError(f"the signal file {self.path} is missing; put it beside its header")
        self._invalid = _signal.INVALID_SAMPLE_VALUE[line.format]
        if line.format in _signal.COMPRESSED_FMTS:
            self.frames = self._count_flac_frames()
        else:
            bytes_per_6_frames = round(6 * _signal.BYTES_PER_SAMPLE[line.format]) * sum(
                self._widths
            )
            self.frames = max(self.path.stat().st_size - self._offset, 0) * 6 // bytes_per_6_frames

    def read(self, start: int, stop: int) -> Floats:
        """Return frames `start` to `stop` as a row of samples in the signal's unit."""
        line = self.line
        values = np.full((stop - start) * line.samples_per_frame, np.nan)
        start, stop = start + line.skew_frames, min(stop + line.skew_frames, self.frames)
        if start < stop:
            steps = np.concatenate([*self._steps(start, stop)])
            scaled = (steps - float(line.baseline)) / line.gain_per_unit
            values[: len(steps)] = np.where(steps == self._invalid, np.nan, scaled)
        return values

    def matches_checksum(self, frames: int) -> bool:
        total = sum(int(steps.sum()) for steps in self._steps(0, frames))
        return (total - self.line.checksum) % (1 << 16) == 0

    def _steps(self, start: int, stop: int) -> Iterator[NDArray[np.int64]]:
        if self.line.format != _DIFFERENCES:
            yield from self._pieces(start, stop)
            return
        # wfdb adds the differences up from where a piece starts, not from the file's start.
        frame, level = self._summed if self._summed[0] <= start else (0, self.line.first_value)
        level += sum(int(piece[-1]) for piece in self._pieces(frame, start))
        self._summed = (start, level)
        for piece in self._pieces(start, stop):
            yield piece + level
            level += int(piece[-1])

    def _pieces(self, start: int, stop: int) -> Iterator[NDArray[np.int64]]:
        from wfdb.io._signal import _rd_dat_signals

        zeros, step = [0] * len(self._widths), max(_PIECE_SAMPLES // sum(self._widths), 1)
        with self.path.open("rb") as file, self._checked():
            # wfdb would take a name with :: in it for a chain of addresses.
            name = f"/dev/fd/{file.fileno()}" if "::" in str(self.path) else str(self.path)
            for first in range(start, stop, step):
                signals = _rd_dat_signals(
                    file_name=name,
                    dir_name="",
                    pn_dir=None,
                    fmt=self.line.format,
                    n_sig=len(zeros),
                    sig_len=stop,
                    byte_offset=self._offset,
                    samps_per_frame=self._widths,
                    skew=zeros,
                    init_value=zeros,
                    sampfrom=first,
                    sampto=min(first + step, stop),
                )
                yield signals[self._rank].astype(np.int64)

    def _count_flac_frames(self) -> int:
        import soundfile

        with self.path.open("rb") as file, self._checked():
            # For these formats the header's offset counts samples.
            samples = max(int(soundfile.info(file).frames) - self._offset, 0)
        frames = samples // self.line.samples_per_frame
        # A FLAC file states its length at the start, so only reading shows that it was cut.
        list(self._pieces(max(frames - 1, 0), frames))
        return frames

    @contextlib.contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, IndexError, RuntimeError) as error:
            message = f"{self.path} is truncated or damaged; copy or download it again"
            raise SourceError(message) from error


def read_all_signals(record: Path) -> tuple[Floats, float]:
    """Return a whole short record, with a column for each signal, and its rate."""
    import wfdb

    try:
        samples, fields = wfdb.rdsamp(str(record))
    except (OSError, ValueError, IndexError) as error:
        raise SourceError(f"{record} cannot be read ({error}); copy or fetch it again") from error
    return samples, float(fields["fs"])


@dataclass(frozen=True, eq=False)
class Annotations:
    """Marks in time order. `samples` counts at `fs_hz`; `symbols` are WFDB's, such as N, V, +."""

    samples: NDArray[np.int64]
    symbols: tuple[str, ...]
    notes: tuple[str, ...]
    subtypes: NDArray[np.int64]
    fs_hz: float

    @classmethod
    def of_marks(cls, marks: Sequence[tuple[int, str, str, int]], fs_hz: float) -> Annotations:
        """Each mark is a sample, a symbol, a note and a subtype."""
        samples, symbols, notes, subtypes = zip(*marks, strict=True) if marks else [()] * 4
        return cls(np.array(samples, np.int64), symbols, notes, np.array(subtypes, np.int64), fs_hz)

    def __len__(self) -> int:
        return len(self.samples)

    def at_rate(self, fs_hz: float) -> Annotations:
        """Return the same marks, counted at another rate."""
        samples = np.rint(self.samples * (fs_hz / self.fs_hz)).astype(np.int64)
        return replace(self, samples=samples, fs_hz=fs_hz)


def _stored_note(text: str) -> str:
    """wfdb stores a character as one byte, so any beyond Latin-1 is spelled as \\u65e5."""
    content = text.translate(_PLAIN_PUNCTUATION).encode("latin-1", "backslashreplace")
    return content[:_MAX_NOTE_BYTES].decode("latin-1")


def _note_text(stored: str) -> str:
    text = stored.partition("\0")[0]
    with contextlib.suppress(UnicodeError):
        text = text.encode("latin-1").decode()  # Other programs write UTF-8.
    spelled = r"\\(?:u(?!d[89a-f])[0-9a-f]{4}|U000[0-9a-f]{5})"
    return re.sub(spelled, lambda found: chr(int(found[0][2:], 16)), text)


def read_annotation_file(path: str | Path, record_fs_hz: float | None = None) -> Annotations:
    """Read any annotation file. Its rate is the one stored in it, else `record_fs_hz`."""
    # wfdb.rdann never returns from a file that opens with a "## " note that it does not know.
    from wfdb.io.annotation import ann_labels, proc_ann_bytes

    symbol_of = {label.label_store: label.symbol for label in ann_labels}
    try:
        content = Path(path).read_bytes().rstrip(b"\x1a")  # Old disks pad with these.
        if not content.endswith(_END_OF_MARKS):
            raise ValueError
        words = np.frombuffer(content, np.uint8).reshape(-1, 2)
        samples, codes, subtypes, _, _, notes = proc_ann_bytes(words, None)
        marks = [
            (int(sample), symbol_of.get(code, f"[{code}]"), note and _note_text(note), subtype)
            for sample, code, note, subtype in zip(samples, codes, notes, subtypes, strict=True)
            if code
        ]
    except OSError as error:
        raise SourceError(
            f"the annotation file {path} cannot be read ({error.strerror}); check the path"
        ) from error
    except (IndexError, ValueError):
        raise SourceError(
            f"{path} is truncated, or is not a WFDB annotation file; copy it again"
        ) from None
    fs_hz = record_fs_hz
    # Comments at the very start describe the file; they mark nothing.
    for sample, symbol, note, _ in marks:
        if (sample, symbol) == (0, _COMMENT) and note.startswith(_RATE_NOTE):
            with contextlib.suppress(ValueError):
                fs_hz = float(note.removeprefix(_RATE_NOTE))
    if fs_hz is None or not 0 < fs_hz < math.inf:
        raise SourceError(f"{path} states no sampling rate; put its record's header beside it")
    marks = sorted((mark for mark in marks if mark[:2] != (0, _COMMENT)), key=lambda mark: mark[0])
    return Annotations.of_marks(marks, fs_hz)


def read_annotations(record_path: str | Path, extension: str = "atr") -> Annotations:
    """Read the annotation file that lies beside a record.

    In a record with several samples a frame, `fs_hz` may be below the ECG's: see `at_rate`.
    """
    header = find_header(Path(record_path))
    if header is None:
        return read_annotation_file(f"{record_path}.{extension}")
    path = f"{header.with_suffix('')}.{extension}"
    return read_annotation_file(path, read_header(header).frame_rate_hz)


def write_annotations(
    file_path: str | Path,
    samples: Iterable[int],
    symbols: Iterable[str],
    notes: Iterable[str],
    fs_hz: float,
) -> None:
    """Write an annotation file of any name, with its rate stored in it."""
    import wfdb

    times = np.fromiter(samples, np.int64)
    order = np.argsort(times, kind="stable")
    columns = (times, np.array([*symbols], object), np.array([*notes], object))
    marks = itertools.chain(
        [(0, _COMMENT, f"{_RATE_NOTE}{fs_hz:.12g}")],
        zip(*(column[order] for column in columns), strict=True),
    )
    previous = 0
    # The format stores intervals, so pieces that each count from the last one's end can be joined.
    with tempfile.TemporaryDirectory() as folder, Path(file_path).open("wb") as file:
        while piece := list(itertools.islice(marks, _PIECE_MARKS)):
            wfdb.wrann(
                "piece",
                "atr",
                np.array([sample for sample, _, _ in piece]) - previous,
                symbol=[str(symbol) for _, symbol, _ in piece],
                aux_note=[note and _stored_note(note) for _, _, note in piece],
                write_dir=folder,
            )
            file.write(Path(folder, "piece.atr").read_bytes().removesuffix(_END_OF_MARKS))
            previous = piece[-1][0]
        file.write(_END_OF_MARKS)
