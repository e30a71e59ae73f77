"""Turning a sender's time stamps into this computer's time."""

from __future__ import annotations

import math
from collections import deque

_WINDOW_S = 8.0
_SETTLE_S = 10.0
_MAX_SLEW = 0.03
_LONGEST_STEP_S = 2.0  # one arrival after a long gap is too little to go by
_REPEAT_S = 5.0  # a stamp that goes back further is from a clock that was reset
_AHEAD_S = 1.5
_BEHIND_S = 1.0


class SenderClock:
    """Stamps give the spacing, and arrivals the time of day, since no two clocks run alike.

    A link only ever makes data late, so the earliest of the recent arrivals is believed.
    """

    def __init__(self) -> None:
        self._offset_s = 0.0
        self._stamp_s = -math.inf
        self._arrived_s = 0.0
        self._offsets: deque[tuple[float, float]] = deque()  # (arrival, offset), offsets rising
        self._behind_since_s: float | None = None

    def restart(self) -> None:
        self._stamp_s = -math.inf

    def place(self, stamp_s: float, arrived_s: float) -> float | None:
        """Return the time that a stamp stands for, or None if it is a repeat."""
        step_s, offset_s = stamp_s - self._stamp_s, arrived_s - stamp_s
        late_s = offset_s - self._offset_s
        # A backlog is late only for a moment. What stays late has a clock that was set back.
        if late_s < _BEHIND_S or arrived_s - self._arrived_s > _LONGEST_STEP_S:
            self._behind_since_s = None
        elif self._behind_since_s is None:
            self._behind_since_s = arrived_s
        self._arrived_s = arrived_s
        behind_for_s = 0.0 if self._behind_since_s is None else arrived_s - self._behind_since_s
        stays_late = behind_for_s > _LONGEST_STEP_S
        if stays_late or late_s < -_AHEAD_S or not -_REPEAT_S < step_s < math.inf:
            self._offsets.clear()
            self._offset_s, self._behind_since_s, step_s = offset_s, None, 0.0
        elif step_s <= 0:
            return None
        error_s = self._earliest_offset_s(offset_s, arrived_s) - self._offset_s
        if error_s < _BEHIND_S:
            slew = min(max(error_s / _SETTLE_S, -_MAX_SLEW), _MAX_SLEW)
            self._offset_s += slew * min(step_s, _LONGEST_STEP_S)
        self._stamp_s = stamp_s
        return stamp_s + self._offset_s

    def _earliest_offset_s(self, offset_s: float, arrived_s: float) -> float:
        offsets = self._offsets
        while offsets and offsets[-1][1] >= offset_s:
            offsets.pop()
        offsets.append((arrived_s, offset_s))
        while arrived_s - offsets[0][0] > _WINDOW_S:
            offsets.popleft()
        return offsets[0][1]
