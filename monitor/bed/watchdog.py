"""Notices, from another thread, that a thread has stopped making progress."""

from __future__ import annotations

import time
from collections.abc import Callable

STALL_S = 5.0
# When the watcher was itself away for longer, the whole process may have been suspended.
_MAX_STEP_S = 0.5


class Watchdog:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._checked_at = clock()
        self._fed = True
        self._starved_s = 0.0

    def feed(self) -> None:
        self._fed = True

    def has_stalled(self) -> bool:
        """Tell whether STALL_S have passed without `feed`. Call it a few times a second."""
        now = self._clock()
        step_s, self._checked_at = min(now - self._checked_at, _MAX_STEP_S), now
        self._starved_s = 0.0 if self._fed else self._starved_s + step_s
        self._fed = False
        return self._starved_s >= STALL_S
