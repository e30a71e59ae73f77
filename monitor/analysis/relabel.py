"""Holds each beat back until the published methods have the signal that they need."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from classifiers.base import WindowClassifier
from dsp.bandpass import IntegerBandpass
from dsp.lead import Lead
from dsp.units import FS_HZ
from dsp.windows import R_INDEX, RECENT_INTERVALS, BeatWindow
from monitor.analysis.beats import FoundBeat

NEXT_RR_TIMEOUT_S = 2.5


@dataclass(slots=True)
class _Held:
    beat: FoundBeat
    lead: Lead
    recent_rr_s: tuple[float, ...]
    mean_rr_s: float | None
    next_pulse: FoundBeat | None = None


class Relabeller:
    """Asks each of `methods` for its verdict on each beat, in the order of the beats.

    None stands for the adaptive method, whose label every beat arrives with.
    """

    def __init__(self, methods: Sequence[WindowClassifier | None]) -> None:
        self.methods = methods
        self._held: deque[_Held] = deque()
        self._recent_rr_s: deque[float] = deque(maxlen=RECENT_INTERVALS)
        self._total_s, self._intervals = 0.0, 0
        self.not_before = 0

    def add(self, beat: FoundBeat, lead: Lead) -> None:
        if beat.rr_s is not None:
            self._recent_rr_s.append(beat.rr_s)
            self._total_s += beat.rr_s
            self._intervals += 1
        if self._held:
            self._held[-1].next_pulse = beat
        mean_rr_s = self._total_s / self._intervals if self._intervals else None
        self._held.append(_Held(beat, lead, tuple(self._recent_rr_s), mean_rr_s))

    def next_due(self) -> float:
        """When the oldest beat's verdicts fall due."""
        if not self._held:
            return math.inf
        held = self._held[0]
        beat = held.beat.detection
        due = max(self.not_before, beat.known_at)
        for method in filter(None, self.methods):
            due = max(due, beat.r_sample + method.wait_samples)
            if method.needs_next_rr:
                timeout = beat.r_sample + round(NEXT_RR_TIMEOUT_S * FS_HZ)
                due = max(due, held.next_pulse.detection.known_at if held.next_pulse else timeout)
        return due

    def release(self, due: int) -> tuple[FoundBeat, list[tuple[str, str]]]:
        """The oldest beat, at the moment that it is due, with each method's label and note."""
        self.not_before, held = due, self._held.popleft()
        own = held.beat.label, ""
        return held.beat, [m.classify(_window(held, m)) if m else own for m in self.methods]


def _window(held: _Held, method: WindowClassifier) -> BeatWindow:
    r_sample = held.beat.detection.r_sample
    start, stop = r_sample - R_INDEX, r_sample + method.wait_samples
    next_rr_s = None
    if method.needs_next_rr:
        next_rr_s = NEXT_RR_TIMEOUT_S
        if held.next_pulse:
            next_rr_s = min(next_rr_s, held.next_pulse.time_s - held.beat.time_s)
    return BeatWindow(
        raw=held.lead.raw.between(start, stop).copy(),
        bandpassed=held.lead.bandpassed_between(start, stop - IntegerBandpass.DELAY_SAMPLES),
        rr_s=held.beat.rr_s,
        next_rr_s=next_rr_s,
        recent_rr_s=held.recent_rr_s,
        mean_rr_s=held.mean_rr_s,
    )
