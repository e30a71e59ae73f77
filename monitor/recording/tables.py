"""A run's beats and trends as columns, so that a week of them is quick to work on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.columns import Columns
from dsp.units import Floats, Ints
from monitor.events import Beat
from monitor.recording.stretches import Stretches

LABELS = "NSVFQ"
UNGROUPED = -1  # the shape of a beat that has not been compared with the others
_LONGEST_TICK_S = 2.0  # vitals come once a second; a longer wait is a hole in the recording
_PAGE = 10_000
_SAME_TIME_S = 1e-3

Labels = NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class BeatTable(Columns):
    """Beats in order of time."""

    sample: Ints
    time_s: Floats
    label: Labels
    rr_s: Floats  # NaN where the beat before is not known
    note: NDArray[np.object_]
    own_label: Labels  # the monitor's; empty for a beat that the user added
    shape: Ints  # see `shapes.py`

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[Any]] = ()) -> BeatTable:
        """Each row has a sample, a time, a label, an interval or None, and a note."""
        samples, times_s, labels, rr_s, notes = zip(*rows, strict=True) if rows else [()] * 5
        shared = {note: note for note in set(notes)}
        label = np.array(labels, "U1")
        return cls(
            sample=np.array(samples, np.int64),
            time_s=np.array(times_s, float),
            label=label,
            rr_s=np.array(rr_s, float),
            note=np.array([shared[note] for note in notes], object),
            own_label=label,
            shape=np.full(len(label), UNGROUPED),
        )

    def between(self, first: int, end: int) -> BeatTable:
        return self[slice(*self.sample.searchsorted((first, end)))]

    def nearest(self, time_s: float) -> int | None:
        """Return the row of the beat that is nearest in time."""
        after = int(self.time_s.searchsorted(time_s))
        rows = [row for row in (after - 1, after) if 0 <= row < len(self)]
        return min(rows, key=lambda row: abs(self.time_s[row] - time_s), default=None)

    def neighbour_s(self, labels: str, time_s: float, direction: int) -> float | None:
        """Return the time of the next (+1) or previous (-1) beat with one of these labels."""
        times_s = self.time_s[np.isin(self.label, list(labels))][::direction]
        beyond_s = times_s[(times_s - time_s) * direction > _SAME_TIME_S]
        return float(beyond_s[0]) if len(beyond_s) else None

    def events(self) -> Iterator[Beat]:
        for first in range(0, len(self), _PAGE):
            page = self[first : first + _PAGE]
            columns = (page.sample, page.time_s, page.label, page.rr_s, page.note)
            for sample, time_s, label, rr_s, note in zip(
                *(column.tolist() for column in columns), strict=True
            ):
                yield Beat(sample, time_s, label, time_s, rr_s if rr_s > 0 else None, note)


@dataclass(frozen=True, eq=False)
class Trends(Columns):
    """The numbers that were on the screen, once a second. NaN means not known."""

    time_s: Floats
    heart_rate_bpm: Floats
    pvc_per_min: Floats
    analysing: Floats  # 1 or 0

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[Any]] = ()) -> Trends:
        return cls(*np.array(rows, dtype=float).reshape(-1, 4).T.copy())

    def analysed(self, duration_s: float) -> Stretches:
        """Each row tells of the time since the one before, and the last also of the rest."""
        starts_s, ends_s = np.r_[0.0, self.time_s][:-1], self.time_s.copy()
        starts_s = np.where(ends_s - starts_s > _LONGEST_TICK_S, ends_s - 1, starts_s)
        if len(ends_s) and duration_s - ends_s[-1] <= _LONGEST_TICK_S:
            ends_s[-1] = duration_s
        is_on = self.analysing > 0
        return Stretches(starts_s[is_on], np.minimum(ends_s[is_on], duration_s))
