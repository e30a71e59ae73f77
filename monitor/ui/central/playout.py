"""Turns a signal that comes in parcels into one that flows."""

from __future__ import annotations

import time
from dataclasses import replace

from monitor.bed.history import Excerpt, History
from monitor.ward.publisher import WAVE_EVERY_S

_USUAL_LAG_S, _MOST_LAG_S = 1.5 * WAVE_EVERY_S, 4 * WAVE_EVERY_S
STALL_S = 1.5
_STALL_SHOWN_S = 1.0  # after it has ended, so that a trace which only jerks keeps its mark


class Playout:
    """A head that follows the clock, a little behind the newest sample and never past it."""

    def __init__(self, history: History) -> None:
        self.history = history
        self.head_s, self.passage = 0.0, -1
        self._looked_at = self._stalled_until = 0.0
        self._moved_at = time.monotonic()

    def advance(self, now: float) -> None:
        (passage, end_s), before_s = self.history.end(), self.head_s
        self.head_s = min(before_s + now - self._looked_at, end_s)
        if passage != self.passage or end_s - self.head_s > _MOST_LAG_S:
            self.head_s = max(end_s - _USUAL_LAG_S, 0.0)
        self.passage, self._looked_at = passage, now
        if self.head_s != before_s:
            self._moved_at = now

    def rest(self, now: float) -> None:
        """Note that the head need not move, as it is hidden or the bed is paused."""
        self._moved_at, self._stalled_until = now, 0.0

    def is_stalled(self, now: float) -> bool:
        """Tell whether the head stands still, be it for lack of signal or of turns to `advance`."""
        if now - self._moved_at > STALL_S:
            self._stalled_until = now + _STALL_SHOWN_S
        return now < self._stalled_until

    def latest(self, seconds: float) -> Excerpt:
        """As the history's, but up to the head."""
        whole = self.history.latest(seconds + _MOST_LAG_S)
        count = max(round((self.head_s - whole.start_s) * whole.fs_hz), 0)
        return replace(whole, samples=whole.samples[:count])
