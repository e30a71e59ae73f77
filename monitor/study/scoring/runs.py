"""Run-by-run comparison of ventricular beats, by the method of ANSI/AAMI EC57.

The tests hold its counts to those of WFDB's `rxr`.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.events import AAMI_CLASS
from monitor.study.scoring.ec57 import (
    LEARNING_S,
    MATCH_WINDOW_S,
    Detection,
    samples_in,
    starts_shutdown,
)
from replay.wfdb_adapter import Annotations

# Longer runs, and VF, count as this many beats.
LONG_RUN_BEATS = 6


def _no_runs() -> NDArray[np.int64]:
    return np.zeros((LONG_RUN_BEATS + 1, LONG_RUN_BEATS + 1), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class RunCounts:
    """Each side's runs: a row for a run's length, a column for the other side's longest in it.

    Records add up with `sum(counts, RunCounts())`.
    """

    reference_runs: NDArray[np.int64] = field(default_factory=_no_runs)
    test_runs: NDArray[np.int64] = field(default_factory=_no_runs)

    def __add__(self, other: RunCounts) -> RunCounts:
        return RunCounts(
            self.reference_runs + other.reference_runs, self.test_runs + other.test_runs
        )

    @property
    def couplets(self) -> Detection:
        return self._of_length(2, 2)

    @property
    def short_runs(self) -> Detection:
        return self._of_length(3, LONG_RUN_BEATS - 1)

    @property
    def long_runs(self) -> Detection:
        return self._of_length(LONG_RUN_BEATS, LONG_RUN_BEATS)

    def to_dict(self) -> dict[str, dict[str, float | None]]:
        kinds = ("couplets", "short_runs", "long_runs")
        return {kind: getattr(self, kind).to_dict() for kind in kinds}

    def _of_length(self, shortest: int, longest: int) -> Detection:
        """A run is matched by one of its own kind, or a longer one."""
        reference, test = (
            runs[shortest : longest + 1] for runs in (self.reference_runs, self.test_runs)
        )
        return Detection(
            found=int(reference[:, shortest:].sum()),
            missed=int(reference[:, :shortest].sum()),
            confirmed=int(test[:, shortest:].sum()),
            false=int(test[:, :shortest].sum()),
        )


def _events(marks: Annotations) -> Iterator[tuple[int, str]]:
    """Yield what bears on runs: V extends one, N breaks it, and [ and ] enclose VF."""
    in_vf = False
    for sample, symbol, note, subtype in zip(
        marks.samples.tolist(), marks.symbols, marks.notes, marks.subtypes.tolist(), strict=True
    ):
        if symbol in AAMI_CLASS:
            yield sample, "V" if AAMI_CLASS[symbol] in "VF" else "N"
        elif symbol in ("[", "]", "+"):
            is_vf = symbol == "[" or (symbol == "+" and note.startswith("(VF"))
            if is_vf != in_vf:
                yield sample, "[" if is_vf else "]"
            in_vf = is_vf
        elif starts_shutdown(symbol, subtype):
            if in_vf:
                yield sample, "]"
            in_vf = False
            yield sample, "N"


class _Track:
    def __init__(self, marks: Annotations) -> None:
        self._events = list(_events(marks))
        onsets = [sample for sample, kind in self._events if kind == "["]
        ends = [sample for sample, kind in self._events if kind == "]"]
        self._vf = list(zip(onsets, [*ends, math.inf], strict=False))

    def runs(self, start: int, end: float) -> Iterator[tuple[int, int, int]]:
        """Yield the first and last sample and the length of each run from `start` to `end`."""
        first = last = start
        length = LONG_RUN_BEATS if self._has_vf(start, start - 1) else 0
        for sample, kind in self._between(start, end):
            if kind == "N":
                if length:
                    yield first, last, length
                length = 0
            elif kind == "]":
                last = sample
            elif length == 0:
                first = last = sample
                length = LONG_RUN_BEATS if kind == "[" else 1
            elif kind == "V":
                last, length = sample, min(length + 1, LONG_RUN_BEATS)
        if length:
            yield first, last, length

    def longest_run(self, first: int, last: int) -> int:
        if self._has_vf(first, last):
            return LONG_RUN_BEATS
        kinds = "".join(kind for _, kind in self._between(first, last))
        return min(max(run.count("V") for run in kinds.split("N")), LONG_RUN_BEATS)

    def _between(self, first: int, last: float) -> list[tuple[int, str]]:
        low = bisect.bisect_left(self._events, first, key=lambda event: event[0])
        return self._events[low : bisect.bisect_right(self._events, last, key=lambda e: e[0])]

    def _has_vf(self, first: int, last: int) -> bool:
        return any(onset <= last and end > first for onset, end in self._vf)


def compare_runs(
    reference: Annotations,
    test: Annotations,
    *,
    start_s: float = LEARNING_S,
    end_sample: int | None = None,
) -> RunCounts:
    """Look for each side's runs of V and F beats in the other. Arguments as in `compare_beats`."""
    fs_hz = reference.fs_hz
    start, window = samples_in(start_s, fs_hz), samples_in(MATCH_WINDOW_S, fs_hz)
    end = math.inf if end_sample is None else end_sample

    def tally(own: _Track, other: _Track) -> NDArray[np.int64]:
        counts = _no_runs()
        for first, last, length in own.runs(start, end):
            counts[length, other.longest_run(first - window, last + window)] += 1
        return counts

    reference_track, test_track = _Track(reference), _Track(test.at_rate(fs_hz))
    return RunCounts(tally(reference_track, test_track), tally(test_track, reference_track))
