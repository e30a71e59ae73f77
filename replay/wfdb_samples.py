"""WFDB signal files: any stretch of any storage format, without reading what comes before.

The wfdb package is the tests' reference for this module. It is not used here because importing
it takes over a second, and it cannot read a stretch of a record that states no length.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.source import SourceError
from replay.limits import MAX_FRAME_SAMPLES
from replay.wfdb_header import SignalLine

Ints = NDArray[np.int32]

_DIFFERENCES = 8
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_PIECE_SAMPLES = 1 << 20


def _signed(values: Ints, bits: int) -> Ints:
    return (values << (32 - bits)) >> (32 - bits)


def _columns(data: bytes, dtype: str, count: int) -> Ints:
    return np.frombuffer(data, dtype).astype(np.int32).reshape(-1, count).T


def _whole(dtype: str, zero: int = 0) -> Callable[[bytes], Ints]:
    return lambda data: np.frombuffer(data, dtype).astype(np.int32) - zero


def _unpack_24(data: bytes) -> Ints:
    low, middle, high = _columns(data, "u1", 3)
    return _signed(low | middle << 8 | high << 16, 24)


def _unpack_212(data: bytes) -> Ints:
    first, shared, second = _columns(data, "u1", 3)
    pairs = np.column_stack([first | shared << 8, second | (shared & 0xF0) << 4])
    return _signed(pairs.ravel(), 12)


def _unpack_310(data: bytes) -> Ints:
    first, second = _columns(data, "<u2", 2)
    triples = np.column_stack([first >> 1, second >> 1, first >> 11 | (second >> 11) << 5])
    return _signed(triples.ravel(), 10)


def _unpack_311(data: bytes) -> Ints:
    (word,) = _columns(data, "<i4", 1)
    return _signed(np.column_stack([word, word >> 10, word >> 20]).ravel(), 10)


@dataclass(frozen=True)
class _Packing:
    """`samples` values of `bits` bits each share `size` bytes."""

    bits: int
    size: int
    samples: int
    unpack: Callable[[bytes], Ints]


_PACKINGS = {
    _DIFFERENCES: _Packing(32, 1, 1, _whole("i1")),
    16: _Packing(16, 2, 1, _whole("<i2")),
    24: _Packing(24, 3, 1, _unpack_24),
    32: _Packing(32, 4, 1, _whole("<i4")),
    61: _Packing(16, 2, 1, _whole(">i2")),
    80: _Packing(8, 1, 1, _whole("u1", 1 << 7)),
    160: _Packing(16, 2, 1, _whole("<u2", 1 << 15)),
    212: _Packing(12, 3, 2, _unpack_212),
    310: _Packing(10, 4, 3, _unpack_310),
    311: _Packing(10, 4, 3, _unpack_311),
}


class StoredSignal:
    """Signal `index` of a header's `signals`, whose files are in `folder`."""

    def __init__(self, folder: Path, signals: Sequence[SignalLine], index: int) -> None:
        self.line = line = signals[index]
        self.path = folder / line.file_name
        mates = [i for i, other in enumerate(signals) if other.file_name == line.file_name]
        self._rank = mates.index(index)
        self._first_column = sum(signals[i].samples_per_frame for i in mates[: self._rank])
        self._frame_samples = sum(signals[i].samples_per_frame for i in mates)
        self._byte_offset = signals[mates[0]].byte_offset
        self._summed = (0, line.first_value)
        if line.format not in _PACKINGS and line.format not in _FLAC_BITS:
            raise SourceError(
                f"{self.path}: {line.format} is not a WFDB signal format; correct the header"
            )
        if self._frame_samples > MAX_FRAME_SAMPLES:
            raise SourceError(
                f"{self.path}: the header claims {self._frame_samples} samples a frame, "
                f"and the limit is {MAX_FRAME_SAMPLES}; correct the header"
            )
        if not self.path.is_file():
            raise SourceError(f"the signal file {self.path} is missing; put it beside its header")
        self.frames = self._count_frames()

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        """Return frames `start` to `stop` as a row of samples in the signal's unit."""
        line = self.line
        values = np.full((stop - start) * line.samples_per_frame, np.nan)
        start, stop = start + line.skew_frames, min(stop + line.skew_frames, self.frames)
        if start < stop:
            if line.format in _FLAC_BITS:
                steps, bits = self._read_flac(start, stop), _FLAC_BITS[line.format]
            else:
                read = self._sum_differences if line.format == _DIFFERENCES else self._read_packed
                steps, bits = read(start, stop), _PACKINGS[line.format].bits
            if len(steps) < (stop - start) * line.samples_per_frame:
                raise self._damaged()
            valid = steps != -(1 << (bits - 1))
            np.divide(
                steps - float(line.baseline), line.gain_per_unit, values[: len(steps)], where=valid
            )
        return values

    def _damaged(self) -> SourceError:
        return SourceError(f"{self.path} is truncated or damaged; copy or download it again")

    def _count_frames(self) -> int:
        if packing := _PACKINGS.get(self.line.format):
            size = max(self.path.stat().st_size - self._byte_offset, 0)
            return size * packing.samples // packing.size // self._frame_samples
        import soundfile

        try:
            with self.path.open("rb") as file, soundfile.SoundFile(file) as flac:
                if flac.format != "FLAC" or flac.channels <= self._rank:
                    raise self._damaged()
                frames = max(int(flac.frames) - self._byte_offset, 0)
        except soundfile.SoundFileError as error:
            raise self._damaged() from error
        frames //= self.line.samples_per_frame
        # A FLAC file states its length at the start, so only reading shows that it was cut.
        if frames and not len(self._read_flac(frames - 1, frames)):
            raise self._damaged()
        return frames

    def _read_packed(self, start: int, stop: int) -> Ints:
        packing, width = _PACKINGS[self.line.format], self._frame_samples
        step = max(_PIECE_SAMPLES // width, 1)
        columns = slice(self._first_column, self._first_column + self.line.samples_per_frame)
        pieces = []
        with self.path.open("rb") as file:
            for first in range(start, stop, step):
                count = min(step, stop - first) * width
                group, skipped = divmod(first * width, packing.samples)
                size = -(-(skipped + count) // packing.samples) * packing.size
                file.seek(self._byte_offset + group * packing.size)
                data = file.read(size)
                if len(data) * packing.samples // packing.size < skipped + count:
                    raise self._damaged()
                frames = packing.unpack(data.ljust(size, b"\0"))[skipped : skipped + count]
                pieces.append(frames.reshape(-1, width)[:, columns].flatten())
        return np.concatenate(pieces)

    def _sum_differences(self, start: int, stop: int) -> Ints:
        frame, value = self._summed if self._summed[0] <= start else (0, self.line.first_value)
        for first in range(frame, start, _PIECE_SAMPLES):
            value += int(self._read_packed(first, min(first + _PIECE_SAMPLES, start)).sum())
        self._summed = (start, value)
        return (np.cumsum(self._read_packed(start, stop), dtype=np.int64) + value).astype(np.int32)

    def _read_flac(self, start: int, stop: int) -> Ints:
        import soundfile

        per_frame = self.line.samples_per_frame
        try:
            with self.path.open("rb") as file, soundfile.SoundFile(file) as flac:
                # For these formats the header's offset counts samples.
                flac.seek(self._byte_offset + start * per_frame)
                frames = flac.read((stop - start) * per_frame, dtype="int32", always_2d=True)
                bits = {"PCM_S8": 8, "PCM_16": 16}.get(flac.subtype, 24)
        except soundfile.SoundFileError as error:
            raise self._damaged() from error
        return frames[:, self._rank] >> (32 - bits)
