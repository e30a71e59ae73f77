"""MIT-BIH as the papers use it: beats cut at the annotated positions, with no detector."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from classifiers.beats import LONGEST_RR_S, Beats
from classifiers.registry import LONGEST_WAIT_SAMPLES
from dsp.bandpass import IntegerBandpass
from dsp.columns import Columns
from dsp.units import FS_HZ, STEPS_PER_MV, Floats, Ints, quantise
from dsp.windows import R_INDEX, RECENT_INTERVALS
from monitor.errors import UserError
from monitor.events import AAMI_CLASS
from monitor.study.databases import database_dir
from monitor.study.strips import load_strip
from replay.wfdb_adapter import read_annotations

Filter = Callable[[Floats], Floats]

_BEATS_AT_ONCE = 128  # keeps the time-frequency planes in the processor's cache


@dataclass(frozen=True, eq=False)
class AnnotatedRecord:
    """Every beat but the first and the last, which lack an interval."""

    beats: Beats
    symbols: NDArray[np.str_]
    times_s: Floats

    def beat(self, number: int) -> Beats:
        """Return one beat, by its number among all of the record's, counted from 1."""
        return self.beats[np.array([number - 2])]


@dataclass(frozen=True, eq=False)
class Dataset(Columns):
    """One row a beat, in the order of the records and of time."""

    features: Floats
    records: NDArray[np.str_]
    symbols: NDArray[np.str_]
    times_s: Floats

    def of_type(self, symbols: str) -> NDArray[np.bool_]:
        return np.isin(self.symbols, list(symbols))

    def in_records(self, names: Iterable[str]) -> NDArray[np.bool_]:
        return np.isin(self.records, list(names))


def read_record(name: str, prefilter: Filter | None = None) -> AnnotatedRecord:
    """Read MLII, or else the first lead. `prefilter` is applied to the whole raw signal."""
    path = database_dir("mitdb") / name
    strip = load_strip(path, annotated=False)
    signal_mv = strip.samples[:, 0]
    marks = read_annotations(path).at_rate(FS_HZ)
    is_beat = np.isin(marks.symbols, list(AAMI_CLASS))
    peaks = marks.samples[is_beat]
    is_whole = len(peaks) > RECENT_INTERVALS and peaks[-1] < len(signal_mv)
    if not (is_whole and strip.fs_hz == FS_HZ and np.isfinite(signal_mv).all()):
        raise UserError(
            f"record {name} in {path.parent} is cut short or altered; "
            "delete it and run `bedside fetch mitdb`"
        )
    beats = cut_beats(signal_mv, peaks, prefilter)
    return AnnotatedRecord(beats, np.array(marks.symbols)[is_beat][1:-1], peaks[1:-1] / FS_HZ)


def cut_beats(signal_mv: Floats, peaks: Ints, prefilter: Filter | None = None) -> Beats:
    """Cut a window around each peak but the first and the last. RR features may look ahead."""
    delay = IntegerBandpass.DELAY_SAMPLES
    steps = np.pad(quantise(signal_mv).astype(np.int64), (0, delay), "edge")
    bandpassed = IntegerBandpass().push(steps)[delay:] / (IntegerBandpass.GAIN * STEPS_PER_MV)

    def windows(signal: Floats, after: int) -> Floats:
        padded = np.pad(signal, (R_INDEX, after), "edge")
        return np.lib.stride_tricks.sliding_window_view(padded, R_INDEX + after)[peaks[1:-1]]

    rr_s = np.minimum(np.diff(peaks) / FS_HZ, LONGEST_RR_S)
    span = np.ones(RECENT_INTERVALS)
    local_rr_s = np.convolve(rr_s, span, "same") / np.convolve(np.ones(len(rr_s)), span, "same")
    return Beats(
        raw=windows(prefilter(signal_mv) if prefilter else signal_mv, LONGEST_WAIT_SAMPLES),
        bandpassed=windows(bandpassed, LONGEST_WAIT_SAMPLES - delay),
        rr_s=rr_s[:-1],
        next_rr_s=rr_s[1:],
        local_rr_s=local_rr_s[1:],
        mean_rr_s=np.full(len(rr_s) - 1, rr_s.mean()),
    )


def read_dataset(
    names: Iterable[str], features: Callable[[Beats], Floats], prefilter: Filter | None = None
) -> Dataset:
    parts = []
    for name in names:
        record = read_record(name, prefilter)
        owners = np.full(len(record.beats), name)
        chunks = [
            features(record.beats[start : start + _BEATS_AT_ONCE])
            for start in range(0, len(owners), _BEATS_AT_ONCE)
        ]
        parts.append(Dataset(np.vstack(chunks), owners, record.symbols, record.times_s))
    return Dataset.joined(parts)
