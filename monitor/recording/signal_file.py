"""The signal as a WFDB record in format 32, which can grow by appending."""

from __future__ import annotations

import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.source import SourceInfo
from dsp.units import STEPS_PER_MV, Floats, quantise

Steps = NDArray[np.int32]

SAMPLE_BYTES = 4
_INVALID = -(2**31)  # WFDB's mark for a missing sample
_FILL_FRAMES = 2**16


def encode(samples_mv: Floats) -> Steps:
    steps = quantise(samples_mv)
    steps[np.isnan(steps)] = _INVALID
    return np.ascontiguousarray(steps, "<i4")


def read_samples(path: Path, leads: int, first: int, end: int) -> Floats:
    """Return the frames from `first` to `end` in mV, with NaN wherever the file has none."""
    samples_mv = np.full((max(end - first, 0), leads), np.nan)
    skipped = max(-first, 0)
    with path.open("rb") as file:
        file.seek((first + skipped) * leads * SAMPLE_BYTES)
        content = file.read(samples_mv[skipped:].size * SAMPLE_BYTES)
    frames = len(content) // (leads * SAMPLE_BYTES)
    steps = np.frombuffer(content, "<i4", frames * leads).reshape(frames, leads)
    samples_mv[skipped:][:frames] = np.where(steps == _INVALID, np.nan, steps / STEPS_PER_MV)
    return samples_mv


def plain_name(name: str) -> str:
    """Return a lead's name in the printable ASCII that WFDB and EDF headers take."""
    return "".join(c if c.isascii() and c.isprintable() else "_" for c in name).strip() or "ECG"


class SignalTotals:
    """The first values and checksums that a finished header states."""

    def __init__(self, leads: int) -> None:
        self.first = np.full(leads, _INVALID, np.int64)
        self.sums = np.zeros(leads, np.int64)
        self.frames = 0

    def add(self, start: int, steps: Steps) -> None:
        """Count in frames. Those skipped are invalid samples, which add 0 to a 16-bit sum."""
        if start == 0 and len(steps):
            self.first = steps[0].astype(np.int64)
        self.sums = (self.sums + steps.sum(axis=0, dtype=np.int64)) % 2**16
        self.frames = start + len(steps)


def header_text(
    record: str, info: SourceInfo, totals: SignalTotals | None, start: datetime | None
) -> str:
    """Return a header. Without `totals` it states no length, so it stays true as the file grows."""
    line = f"{record} {len(info.leads)} {np.format_float_positional(info.fs_hz, trim='-')}"
    firsts: Sequence[int] = [0] * len(info.leads)
    sums = firsts
    if totals is not None and totals.frames:
        line += f" {totals.frames}"
        if start is not None:
            line += (
                f" {start:%H:%M:%S}.{start.microsecond // 1000:03} {start:%d/%m}/{start.year:04}"
            )
        firsts, sums = totals.first.tolist(), totals.sums.astype(np.int16).tolist()
    unit = "mV" if info.calibrated else "NU"
    signals = [
        f"{record}.dat 32 {STEPS_PER_MV}(0)/{unit} 32 0 {first} {total} 0 {plain_name(lead)}"
        for lead, first, total in zip(info.leads, firsts, sums, strict=True)
    ]
    return "\n".join([line, *signals, ""])


class SignalWriter:
    """Puts frames at their own place in the file, so that a failed write can be repeated."""

    def __init__(self, path: Path, totals: SignalTotals) -> None:
        self._path = path
        self._file = path.open("r+b", buffering=0)
        self._totals = totals

    def write(self, start: int, steps: Steps) -> None:
        frame_bytes = steps.shape[1] * SAMPLE_BYTES
        frames = self._file.seek(0, os.SEEK_END) // frame_bytes
        self._file.seek(min(frames, start) * frame_bytes)
        for first in range(frames, start, _FILL_FRAMES):
            shape = (min(start - first, _FILL_FRAMES), steps.shape[1])
            self._write_all(np.full(shape, _INVALID, "<i4").tobytes())
        self._write_all(steps.tobytes())
        self._totals.add(start, steps)

    def _write_all(self, content: bytes) -> None:
        unwritten = memoryview(content)
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]

    def is_in_place(self) -> bool:
        """Tell whether the path still leads to the open file: writes succeed even if not."""
        try:
            return os.path.samestat(os.fstat(self._file.fileno()), self._path.stat())
        except OSError:
            return False

    def is_deleted(self) -> bool:
        try:
            return os.fstat(self._file.fileno()).st_nlink == 0
        except OSError:
            return False

    def close(self) -> None:
        self._file.close()
