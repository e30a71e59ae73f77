"""A supraventricular tachycardia stays one after its beats have ceased to look early."""

from __future__ import annotations

from collections import deque
from statistics import fmean, median

_BEFORE, _OPENING = 8, 5  # intervals
_ABRUPT = 0.75  # of the interval before; a sinus node takes longer to gain so much
_LONGEST_RR_S = 0.5
_STEADY = 0.08  # of the pace
_PACE_MEMORY_BEATS = 4
_MOST_STRAYS = 3.5  # intervals off the pace; each one on it takes a quarter back


class AtrialRun:
    """Such a run starts at once, with early beats, and keeps a fast, even pace until it stops."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, str]] = deque(maxlen=_BEFORE + _OPENING)
        self._pace_s: float | None = None
        self._strays = 0.0

    def includes(self, label: str, rr_s: float | None) -> bool:
        """Take the next beat, and tell whether it belongs to a run."""
        if rr_s is None:
            self._recent.clear()
            self._pace_s = None
            return False
        beside_pvc = label == "V" or (bool(self._recent) and self._recent[-1][1] == "V")
        self._recent.append((rr_s, label))
        if self._pace_s is None:
            self._pace_s, self._strays = self._opening_pace_s(), 0.0
        if self._pace_s is None:
            return False
        on_pace = abs(rr_s / self._pace_s - 1) < _STEADY
        if on_pace:
            self._pace_s += (rr_s - self._pace_s) / _PACE_MEMORY_BEATS
        self._strays = max(0.0, self._strays + (-0.25 if on_pace else 0.25 if beside_pvc else 1))
        if self._strays > _MOST_STRAYS or self._pace_s > _LONGEST_RR_S:
            self._pace_s = None
        return on_pace

    def _opening_pace_s(self) -> float | None:
        if self._recent[-1][0] > _LONGEST_RR_S or len(self._recent) < _BEFORE + _OPENING:
            return None
        intervals_s, labels = zip(*self._recent, strict=True)
        latest_s = intervals_s[-3:]
        pace_s = fmean(latest_s)
        began = (
            max(latest_s) - min(latest_s) < _STEADY * pace_s
            and max(intervals_s[-_OPENING + 1 :]) < _ABRUPT * median(intervals_s[:_BEFORE])
            and labels[-_OPENING - 2 :].count("S") >= 2
        )
        return pace_s if began else None
