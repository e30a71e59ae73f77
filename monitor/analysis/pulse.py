"""A beat as the alarm rules see it, and the heart rate."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

from classifiers.adaptive.classifier import Finding

_AVERAGED = 12
_AVERAGED_WHEN_SLOW = 4
_SLOW_RR_S = 1.2


@dataclass(slots=True)
class Pulse:
    time_s: float
    rr_s: float | None  # None if beats may have been missed since the last
    label: str
    finding: Finding
    noisy: bool = False


class HeartRate:
    """The mean of the last 12 intervals, or of the last 4 once three in a row exceed 1.2 s."""

    def __init__(self) -> None:
        self.intervals_s: deque[float] = deque(maxlen=_AVERAGED)
        self.bpm: float | None = None

    def add(self, rr_s: float) -> None:
        self.intervals_s.append(rr_s)
        averaged = list(self.intervals_s)
        if len(averaged) >= 3:
            if min(averaged[-3:]) > _SLOW_RR_S:
                averaged = averaged[-_AVERAGED_WHEN_SLOW:]
            self.bpm = 60 * len(averaged) / sum(averaged)

    def reset(self) -> None:
        self.intervals_s.clear()
        self.bpm = None
