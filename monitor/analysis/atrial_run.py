"""A supraventricular tachycardia stays one after its beats have ceased to look early."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from statistics import fmean, median

_BEFORE, _OPENING = 8, 5  # intervals
_ABRUPT = 0.75  # of the interval before; a sinus node takes longer to gain so much
_LONGEST_RR_S = 0.5
_STEADY = 0.08  # of the pace
_PACE_MEMORY_BEATS, _LABEL_MEMORY_BEATS = 4, 12
_LEAST_EARLY = 2  # beats that the classifier itself called ectopic
_PLAINLY_VENTRICULAR = 0.97  # a probability
# Intervals off the pace, as in noise; each one on it takes a quarter back.
_UNSURE, _LOST = 3.5, 14
_SLOW_BEATS = 3  # in a row, and the sinus node has taken over again


@dataclass(slots=True)
class _Run:
    pace_s: float
    early: int
    strays: float = 0.0
    slow: int = 0
    conducted_share: float = 0.0


class AtrialRun:
    """Such a run starts at once, has early beats, and keeps a fast, even pace until it stops."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, str]] = deque(maxlen=_BEFORE + _OPENING)
        self._run: _Run | None = None

    def relabel(self, label: str, rr_s: float | None, ventricular: float) -> str:
        """Take the next beat, with its probability of V, and return S if it belongs to a run."""
        if rr_s is None:
            self._recent.clear()
            return label
        beside_pvc = label == "V" or (bool(self._recent) and self._recent[-1][1] == "V")
        self._recent.append((rr_s, label))
        if not (run := self._run):
            self._run = self._opening()
            return label
        on_pace = abs(rr_s / run.pace_s - 1) < _STEADY
        run.strays = max(0.0, run.strays + (-0.25 if on_pace else 0.25 if beside_pvc else 1))
        run.slow = run.slow + 1 if rr_s * _ABRUPT > run.pace_s else 0
        if run.slow == _SLOW_BEATS or run.strays > _LOST or run.pace_s > _LONGEST_RR_S:
            self._run = None
        if not on_pace:
            return label
        run.pace_s += (rr_s - run.pace_s) / _PACE_MEMORY_BEATS
        run.early += label == "S"
        run.conducted_share += ((label in "NS") - run.conducted_share) / _LABEL_MEMORY_BEATS
        # A shape that drifts while the pace stays is still conducted.
        conducted = label == "N" or (
            run.conducted_share > 0.5 and ventricular < _PLAINLY_VENTRICULAR
        )
        return "S" if conducted and run.early >= _LEAST_EARLY and run.strays < _UNSURE else label

    def _opening(self) -> _Run | None:
        if self._recent[-1][0] > _LONGEST_RR_S or len(self._recent) < _BEFORE + _OPENING:
            return None
        intervals_s, labels = zip(*self._recent, strict=True)
        latest_s = intervals_s[-3:]
        pace_s = fmean(latest_s)
        even = max(latest_s) - min(latest_s) < _STEADY * pace_s
        abrupt = max(intervals_s[1 - _OPENING :]) < _ABRUPT * median(intervals_s[:_BEFORE])
        # The first beats of a run are often conducted with another shape, and so called V.
        early = sum(label in "SV" for label in labels[-_OPENING:])
        return _Run(pace_s, early) if even and abrupt else None
