"""From stamped batches and their times of arrival to an even flow of blocks, without any I/O."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.outbox import Outbox
from devices.source import Block
from devices.stamped.clock import SenderClock
from devices.stamped.grid import Grid
from devices.timeline import SILENCE_S

_MARGIN_S = 0.15  # for a batch that is a little late
_LONGEST_BATCH_S = 1.5
_BATCH_MEMORY_S = 30.0
_RATE_MEMORY_S = 20.0
_STRETCH = 0.2  # a batch that takes this much longer than it should has a loss before it


class Batch(NamedTuple):
    samples: NDArray[np.float64]  # a row a sample, a column a lead
    stamp_s: float  # of the last sample, on the sender's clock
    after_gap: bool = False  # known to be so; otherwise the stamp tells


class Playout:
    """Holds the signal back by one batch, so that it can be given out as evenly as it was taken.

    A batch that is later than that holds up the flow, but is not lost before `SILENCE_S`.
    """

    def __init__(self, fs_hz: float, lead_count: int) -> None:
        self.fs_hz = fs_hz
        self.measured_hz: float | None = None
        self.lost_samples = 0
        self.silent = False
        self._outbox = Outbox(lead_count)
        self._clock, self._grid = SenderClock(), Grid(self._outbox)
        self._origin_s: float | None = None  # the time of position 0
        self._end_s = self._heard_s = 0.0
        self._batch_s = self._measured_s = 0.0

    @property
    def has_begun(self) -> bool:
        return self._origin_s is not None

    @property
    def delay_s(self) -> float:
        """How old a sample is when it is given out."""
        return min(self._batch_s, _LONGEST_BATCH_S) + _MARGIN_S

    @property
    def next_sample_s(self) -> float:
        """When the sample that is given out next was taken."""
        return (self._origin_s or 0.0) + (self._grid.written - len(self._outbox)) / self.fs_hz

    def push(self, batch: Batch, arrived_s: float) -> None:
        if (end_s := self._clock.place(batch.stamp_s, arrived_s)) is None:
            return
        count, period_s = len(batch.samples), 1 / (self.measured_hz or self.fs_hz)
        span_s, step_s = count * period_s, end_s - self._end_s
        if self._origin_s is None:
            self._origin_s, step_s = end_s - span_s + period_s, span_s
        elif self.silent and end_s < self._origin_s + self._grid.written / self.fs_hz:
            return  # a backlog, which has been written off
        elif step_s <= 0:
            return
        elif self.silent or batch.after_gap or abs(step_s - span_s) > _STRETCH * span_s + period_s:
            self.lost_samples += 0 if self.silent else max(0, round(step_s / period_s) - count)
            self._grid.leave_gap((end_s - span_s + period_s - self._origin_s) * self.fs_hz)
        else:
            period_s = step_s / count
            self._measure(count, step_s)
        times_s = end_s - self._origin_s - period_s * np.arange(count)[::-1]
        self._grid.extend(times_s * self.fs_hz, batch.samples)
        # A backlog in one piece is long too, but says nothing of the batches to come.
        usual_s = count * period_s if span_s <= _LONGEST_BATCH_S else 0.0
        self._batch_s = max(usual_s, self._batch_s * math.exp(-step_s / _BATCH_MEMORY_S))
        self._end_s, self._heard_s, self.silent = end_s, arrived_s, False

    def keep_waiting(self, time_s: float) -> None:
        """Note that samples have come, which are not ready to be pushed."""
        self._heard_s = time_s

    def interrupt(self) -> None:
        """Start a gap at once, since the link is down. The sender's clock may start afresh."""
        self.silent = True
        self._clock.restart()

    def due_samples(self, time_s: float) -> int:
        """Return how many samples can be taken at `time_s`."""
        if self._origin_s is None:
            return 0
        due = math.floor((time_s - self.delay_s - self._origin_s) * self.fs_hz) + 1
        self.silent = self.silent or time_s - self._heard_s >= SILENCE_S
        if self.silent:
            self._grid.leave_gap(due)
        return max(0, len(self._outbox) - max(0, self._grid.written - due))

    def take(self, max_samples: int, time_s: float) -> Block:
        return self._outbox.take(min(max_samples, self.due_samples(time_s)))

    def count_from_here(self) -> None:
        self._outbox.count_from_here()

    def _measure(self, count: int, step_s: float) -> None:
        self._measured_s = min(self._measured_s + step_s, max(_RATE_MEMORY_S, step_s))
        rate_hz = self.measured_hz or self.fs_hz
        self.measured_hz = rate_hz + (count - rate_hz * step_s) / self._measured_s
