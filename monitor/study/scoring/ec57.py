"""Beat-by-beat comparison of two annotations, by the method of ANSI/AAMI EC57.

The tests hold its counts to those of WFDB's `bxb`.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.units import percent
from monitor.events import AAMI_CLASS
from replay.wfdb_adapter import Annotations

LEARNING_S = 300.0
MATCH_WINDOW_S = 0.15
BEAT_CLASSES = "NSVFQ"
# O is the partner of a missed or an extra beat; X is that during a shutdown.
CLASSES = BEAT_CLASSES + "OX"
# A "~" mark with these bits in its subtype says that no lead can be read; another "~" ends that.
SHUTDOWN_BITS = 0x30
# Later than any sample.
_NEVER = 1 << 62


def samples_in(seconds: float, fs_hz: float) -> int:
    """Round half up, as WFDB does: the window is 38 samples at 250 Hz."""
    return math.floor(seconds * fs_hz + 0.5)


def starts_shutdown(symbol: str, subtype: int) -> bool:
    return symbol == "~" and subtype & SHUTDOWN_BITS == SHUTDOWN_BITS


@dataclass(frozen=True)
class Detection:
    """How well one kind of event was found. A percentage of nothing is None.

    Of the reference's events, each is `found` or `missed`; of the test's, `confirmed` or `false`.
    """

    found: int
    missed: int
    confirmed: int
    false: int

    @property
    def sensitivity(self) -> float | None:
        return percent(self.found, self.found + self.missed)

    @property
    def predictivity(self) -> float | None:
        return percent(self.confirmed, self.confirmed + self.false)

    def to_dict(self) -> dict[str, float | None]:
        return {**vars(self), "sensitivity": self.sensitivity, "predictivity": self.predictivity}


@dataclass(frozen=True, eq=False)
class BeatCounts:
    """Pairs of labels: a row for the reference's, a column for the test's, in `CLASSES` order.

    Records add up with `sum(counts, BeatCounts())`.
    """

    matrix: NDArray[np.int64] = field(
        default_factory=lambda: np.zeros((len(CLASSES), len(CLASSES)), dtype=np.int64)
    )
    shutdown_s: float = 0.0
    scored_s: float = 0.0

    def __add__(self, other: BeatCounts) -> BeatCounts:
        return BeatCounts(
            self.matrix + other.matrix,
            self.shutdown_s + other.shutdown_s,
            self.scored_s + other.scored_s,
        )

    def count(self, reference: str, test: str) -> int:
        """Count the pairs with any of these labels: `count("V", "OX")` is the missed V beats."""
        rows, columns = ([CLASSES.index(label) for label in side] for side in (reference, test))
        return int(self.matrix[np.ix_(rows, columns)].sum())

    @property
    def qrs(self) -> Detection:
        paired = self.count(BEAT_CLASSES, BEAT_CLASSES)
        return Detection(
            paired, self.count(BEAT_CLASSES, "OX"), paired, self.count("OX", BEAT_CLASSES)
        )

    @property
    def v(self) -> Detection:
        """Calling a fusion or unclassifiable beat V is neither right nor wrong."""
        paired = self.count("V", "V")
        return Detection(paired, self.count("V", "NSFQOX"), paired, self.count("NSOX", "V"))

    @property
    def s(self) -> Detection:
        """Calling an unclassifiable beat S is neither right nor wrong."""
        paired = self.count("S", "S")
        return Detection(paired, self.count("S", "NVFQOX"), paired, self.count("NVFOX", "S"))

    @property
    def v_false_positive_percent(self) -> float | None:
        return percent(self.v.false, self.v.false + self.count("NSFQOX", "NSFQ"))

    @property
    def shutdown_percent(self) -> float | None:
        """The share of the scored time in which the test's analysis was shut down."""
        return percent(self.shutdown_s, self.scored_s)

    def to_dict(self) -> dict[str, Any]:
        return {
            "qrs": self.qrs.to_dict(),
            "v": self.v.to_dict(),
            "s": self.s.to_dict(),
            "v_false_positive_percent": self.v_false_positive_percent,
            "shutdown_percent": self.shutdown_percent,
            "shutdown_s": self.shutdown_s,
            "scored_s": self.scored_s,
            "matrix": {
                row: {column.lower(): self.count(row, column) for column in CLASSES}
                for row in CLASSES
            },
        }


class _Track:
    """One annotator's beats, without those inside its VF episodes, and its shutdowns."""

    def __init__(self, marks: Annotations, window: int) -> None:
        self.times: list[int] = []
        self.labels: list[str] = []
        self.vf: list[tuple[int, int]] = []
        self.shutdowns: list[tuple[int, int]] = []
        samples, subtypes = [*marks.samples.tolist(), _NEVER], marks.subtypes.tolist()
        last_heard = 0
        for index, symbol in enumerate(marks.symbols):
            sample = samples[index]
            if self.vf and self.vf[-1][1] == _NEVER:
                if symbol == "]":
                    self.vf[-1], last_heard = (self.vf[-1][0], sample), sample
            elif symbol == "[":
                self.vf.append((sample, _NEVER))
            elif symbol in AAMI_CLASS:
                self.times.append(last_heard := sample)
                self.labels.append(AAMI_CLASS[symbol])
            elif starts_shutdown(symbol, subtypes[index]):
                until = samples[index + 1]
                if until != _NEVER and marks.symbols[index + 1] != "~":
                    # A lone mark, as in the AHA database, stands for the whole silence around it.
                    sample, until = min(last_heard + window, until - window), until - window
                self.shutdowns.append((sample, until))
        self.times += [_NEVER, _NEVER]


def _within(spans: list[tuple[int, int]], sample: int) -> bool:
    index = bisect.bisect_right(spans, (sample, _NEVER)) - 1
    return index >= 0 and sample <= spans[index][1]


def _first_pair(reference: list[int], test: list[int], start: int, window: int) -> tuple[int, int]:
    """Return each side's first scored beat. A pair that straddles `start` is the reference's."""
    i, j = bisect.bisect_left(reference, start), bisect.bisect_left(test, start)
    distance = abs(reference[i] - test[j])
    if j and reference[i] - test[j - 1] < min(distance, window + 1):
        return i, j - 1
    if test[j] - start <= window and abs(reference[i] - test[j + 1]) < distance:
        return i, j + 1
    return i, j


def _are_partners(early: list[int], i: int, late: list[int], j: int, window: int) -> bool:
    """Whether two beats pair: close enough, and `early[i + 1]` has no better claim."""
    distance, rival_distance = late[j] - early[i], abs(late[j] - early[i + 1])
    rival_is_taken = abs(late[j + 1] - early[i + 1]) < rival_distance
    return distance <= window and (distance < rival_distance or rival_is_taken)


def _pairs(
    reference: _Track, test: _Track, start: int, end: int, window: int
) -> Iterator[tuple[str, str]]:
    ours, theirs = reference.times, test.times
    i, j = _first_pair(ours, theirs, start, window)
    while min(ours[i], theirs[j]) <= end:
        test_is_early = theirs[j] < ours[i]
        order = (theirs, j, ours, i) if test_is_early else (ours, i, theirs, j)
        if _are_partners(*order, window):
            yield reference.labels[i], test.labels[j]
            i, j = i + 1, j + 1
        elif test_is_early:
            if not _within(reference.vf, theirs[j]):
                yield "X" if _within(reference.shutdowns, theirs[j]) else "O", test.labels[j]
            j += 1
        else:
            yield reference.labels[i], "X" if _within(test.shutdowns, ours[i]) else "O"
            i += 1


def compare_beats(
    reference: Annotations,
    test: Annotations,
    *,
    start_s: float = LEARNING_S,
    end_sample: int | None = None,
) -> BeatCounts:
    """Pair the beats from `start_s` to `end_sample`, which counts at the reference's rate.

    Give the record's length as `end_sample`; without it, scoring ends at the last mark.
    Nothing is scored inside the reference's VF episodes, from `[` to `]`.
    """
    fs_hz = reference.fs_hz
    test = test.at_rate(fs_hz)
    start, window = samples_in(start_s, fs_hz), samples_in(MATCH_WINDOW_S, fs_hz)
    if end_sample is None:
        end_sample = int(max(reference.samples.max(initial=0), test.samples.max(initial=0)))
    test_track = _Track(test, window)
    matrix = BeatCounts().matrix
    for row, column in _pairs(_Track(reference, window), test_track, start, end_sample, window):
        matrix[CLASSES.index(row), CLASSES.index(column)] += 1
    shutdown = sum(max(min(b, end_sample) - max(a, start), 0) for a, b in test_track.shutdowns)
    return BeatCounts(matrix, shutdown / fs_hz, max(end_sample - start, 0) / fs_hz)
