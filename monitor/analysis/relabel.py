"""Holds each beat back until the published methods have the signal that they need."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from classifiers.base import Verdict, WindowClassifier
from dsp.bandpass import IntegerBandpass
from dsp.lead import Lead
from dsp.units import FS_HZ
from dsp.windows import R_INDEX, RECENT_INTERVALS, BeatWindow
from monitor.analysis.pulse import Pulse

NEXT_RR_TIMEOUT_S = 2.5


@dataclass(slots=True)
class _Held:
    pulse: Pulse
    lead: Lead
    recent_rr_s: tuple[float, ...]
    mean_rr_s: float | None
    next_pulse: Pulse | None = None


class Relabeller:
    """Asks each of `methods` for its verdict on each beat, in the order of the beats.

    None stands for the adaptive method, whose label every pulse arrives with.
    """

    def __init__(self) -> None:
        self.methods: Sequence[WindowClassifier | None] = (None,)
        self._held: deque[_Held] = deque()
        self._recent_rr_s: deque[float] = deque(maxlen=RECENT_INTERVALS)
        self._total_s, self._intervals = 0.0, 0
        self.not_before = 0

    def add(self, pulse: Pulse, lead: Lead) -> None:
        if pulse.rr_s is not None:
            self._recent_rr_s.append(pulse.rr_s)
            self._total_s += pulse.rr_s
            self._intervals += 1
        if self._held:
            self._held[-1].next_pulse = pulse
        mean_rr_s = self._total_s / self._intervals if self._intervals else None
        self._held.append(_Held(pulse, lead, tuple(self._recent_rr_s), mean_rr_s))

    def next_due(self) -> float:
        return self._due(self._held[0]) if self._held else math.inf

    def release(self, now: int) -> Iterator[tuple[int, Pulse, list[Verdict]]]:
        """Yield each beat whose verdicts are due by `now`, after the moment that they fell due."""
        while self._held and (due := self._due(self._held[0])) <= now:
            self.not_before = due
            held = self._held.popleft()
            own = Verdict(held.pulse.label)
            yield (
                due,
                held.pulse,
                [m.classify(_window(held, m)) if m else own for m in self.methods],
            )

    def _due(self, held: _Held) -> int:
        finding = held.pulse.finding
        due = max(self.not_before, finding.known_at)
        for method in filter(None, self.methods):
            due = max(due, finding.r_sample + method.wait_samples)
            if method.needs_next_rr:
                timeout = finding.r_sample + round(NEXT_RR_TIMEOUT_S * FS_HZ)
                due = max(due, held.next_pulse.finding.known_at if held.next_pulse else timeout)
        return due


def _window(held: _Held, method: WindowClassifier) -> BeatWindow:
    r_sample = held.pulse.finding.r_sample
    start, stop = r_sample - R_INDEX, r_sample + method.wait_samples
    next_rr_s = None
    if method.needs_next_rr:
        next_rr_s = NEXT_RR_TIMEOUT_S
        if held.next_pulse:
            next_rr_s = min(next_rr_s, held.next_pulse.time_s - held.pulse.time_s)
    return BeatWindow(
        raw=held.lead.raw.between(start, stop).copy(),
        bandpassed=held.lead.bandpassed.between(start, stop - IntegerBandpass.DELAY_SAMPLES).copy(),
        rr_s=held.pulse.rr_s,
        next_rr_s=next_rr_s,
        recent_rr_s=held.recent_rr_s,
        mean_rr_s=held.mean_rr_s,
    )
