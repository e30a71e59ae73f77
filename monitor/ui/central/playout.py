"""Turns a signal that comes in parcels into one that flows."""

from __future__ import annotations

from dataclasses import replace

from monitor.bed.history import Excerpt, History
from monitor.ward.publisher import WAVE_EVERY_S

_USUAL_LAG_S, _MOST_LAG_S = 1.5 * WAVE_EVERY_S, 4 * WAVE_EVERY_S


class Playout:
    """A head that follows the clock, a little behind the newest sample and never past it."""

    def __init__(self, history: History) -> None:
        self.history = history
        self.head_s, self.passage = 0.0, -1
        self._moved_at = 0.0

    def advance(self, now: float) -> None:
        newest = self.history.latest(0)
        self.head_s = min(self.head_s + now - self._moved_at, newest.end_s)
        if newest.passage != self.passage or newest.end_s - self.head_s > _MOST_LAG_S:
            self.head_s = max(newest.end_s - _USUAL_LAG_S, 0.0)
        self.passage, self._moved_at = newest.passage, now

    def latest(self, seconds: float) -> Excerpt:
        """As the history's, but up to the head."""
        whole = self.history.latest(seconds + _MOST_LAG_S)
        count = max(round((self.head_s - whole.start_s) * whole.fs_hz), 0)
        return replace(whole, samples=whole.samples[:count])
