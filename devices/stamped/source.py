"""The part of a live source that every sender of stamped batches shares."""

from __future__ import annotations

import time
from abc import abstractmethod
from dataclasses import replace
from datetime import datetime, timedelta

from devices.live import LiveSource
from devices.port import now_s
from devices.source import Block, SourceInfo
from devices.stamped.playout import Playout

TICK_S = 0.02


class StampedSource(LiveSource):
    """A thread of the subclass's notes what arrives, and the reader's thread does the rest."""

    def __init__(self, info: SourceInfo) -> None:
        self.info = info
        self._playout = Playout(info.fs_hz, len(info.leads))
        self._closed = False

    @abstractmethod
    def _collect(self) -> None:
        """Give the playout what has arrived."""

    @property
    def delay_s(self) -> float:
        return self._playout.delay_s

    @property
    def rate_text(self) -> str:
        measured_hz = self._playout.measured_hz
        return f"{self.info.fs_hz:g} Hz" + (
            f" ({measured_hz:.1f} Hz measured)" if measured_hz else ""
        )

    @property
    def losses_text(self) -> str:
        return f"{self._playout.lost_samples} lost"

    def read(self, max_samples: int) -> Block | None:
        if self._closed:
            return None
        self._collect()
        if self._playout.due_samples(now_s()) < TICK_S * self.info.fs_hz:
            time.sleep(TICK_S)
            self._collect()
        return self._playout.take(max_samples, now_s())

    def begin_now(self) -> None:
        self._playout.count_from_here()
        age = timedelta(seconds=now_s() - self._playout.next_sample_s)
        self.info = replace(self.info, start_time=datetime.now().astimezone() - age)

    def close(self) -> None:
        self._closed = True
