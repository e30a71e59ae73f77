"""Deliver a source's samples at the pace of the clock."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from devices.source import Block, Source, SourceError

BLOCK_S = 0.02
MAX_WAIT_S = 0.05
# A reader that is later than this was suspended or stalled. The replay goes on from where it was.
MAX_BACKLOG_S = 1.0


class PacedSource(Source):
    """`source` at `speed` times real time; `math.inf` is unpaced.

    Deadlines count from one fixed moment, so late wake-ups do not add up. `speed`, `paused` and
    `seek` may be used from any thread, and never wait for a read.
    """

    def __init__(
        self,
        source: Source,
        speed: float = 1.0,
        *,
        block_s: float = BLOCK_S,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.info = source.info
        self.source = source
        self._block_s, self._clock, self._sleep = block_s, clock, sleep
        self._lock = threading.Lock()
        self._paused = False
        self._seek_to: int | None = None
        self._position = 0
        # A clock time, and the position that was due then. None: start from the next read.
        self._anchor: tuple[float, int] | None = None
        self.speed = speed

    @property
    def speed(self) -> float:
        return self._speed

    @speed.setter
    def speed(self, speed: float) -> None:
        if not speed > 0:
            raise ValueError(f"the speed must be above 0, not {speed}")
        with self._lock:
            self._speed, self._anchor = speed, None

    @property
    def paused(self) -> bool:
        return self._paused

    @paused.setter
    def paused(self, paused: bool) -> None:
        with self._lock:
            if paused != self._paused:
                self._paused, self._anchor = paused, None

    def seek(self, sample: int) -> None:
        if self.info.length_samples is None:
            raise SourceError(f"{self.info.name} cannot seek")
        with self._lock:
            self._seek_to = min(max(int(sample), 0), self.info.length_samples)

    def read(self, max_samples: int) -> Block | None:
        count, wait_s = self._due(max_samples)
        if wait_s > 0:
            self._sleep(min(wait_s, MAX_WAIT_S))
            count, _ = self._due(max_samples)
        if count == 0:
            return Block(self._position, np.empty((0, len(self.info.leads))))
        block = self.source.read(count)
        if block is not None:
            self._position = block.end
        return block

    def close(self) -> None:
        self.source.close()

    def _due(self, max_samples: int) -> tuple[int, float]:
        """Return how many samples are due, and how long it is until a whole block is."""
        with self._lock:
            if self._seek_to is not None:
                self.source.seek(self._seek_to)
                self._position, self._seek_to, self._anchor = self._seek_to, None, None
            if self._paused:
                return 0, MAX_WAIT_S
            rate_hz = self.info.fs_hz * self._speed
            if math.isinf(rate_hz):
                return max_samples, 0.0
            now_s = self._clock()
            anchor_s, anchor_position = self._anchor = self._anchor or (now_s, self._position)
            due = (now_s - anchor_s) * rate_hz - (self._position - anchor_position)
            block = min(max(math.floor(self._block_s * rate_hz), 1), max_samples)
            if due > MAX_BACKLOG_S * rate_hz + block:
                self._anchor, due = (now_s, self._position - block), block
            # The allowance keeps rounding from holding back a sample that is exactly due.
            return min(max(math.floor(due + 1e-6), 0), max_samples), (block - due) / rate_hz
