"""Gives each beat its final label, by whichever method is chosen, and reports it."""

from __future__ import annotations

import math
from collections.abc import Mapping

from classifiers.base import WindowClassifier
from dsp.lead import Lead
from monitor.analysis.beats import FoundBeat
from monitor.analysis.comparison import Comparison
from monitor.analysis.relabel import Relabeller
from monitor.analysis.source_time import SourceTime
from monitor.events import Beat, Event


class Labels:
    def __init__(self, time: SourceTime, events: list[Event]) -> None:
        self._time, self._events = time, events
        self._relabeller, self._comparison = Relabeller((None,)), Comparison()
        self.due = math.inf  # when the oldest beat is to be released

    def use(
        self,
        method: WindowClassifier | None,
        compared: Mapping[str, WindowClassifier | None],
        now: int,
    ) -> None:
        """None stands for the adaptive method, whose label every beat arrives with."""
        self._relabeller.methods, self._relabeller.not_before = (method,), now
        self._comparison.compare(compared)
        self.due = self._relabeller.next_due()

    def add(self, beat: FoundBeat, signal: Lead) -> None:
        self._relabeller.add(beat, signal)
        self._comparison.ask(beat, signal)
        self.due = self._relabeller.next_due()

    def next_due(self) -> float:
        return min(self.due, self._comparison.next_due())

    def release(self) -> FoundBeat:
        """Report the oldest beat, at the moment that it is due."""
        due, time = int(self.due), self._time
        found, ((label, note),) = self._relabeller.release(due)
        self.due = self._relabeller.next_due()
        detection = found.detection
        sample = time.sample_of(detection.r_sample)
        shape = detection.template.id if detection.template else None
        time_s, known_s = sample / time.fs_hz, time.known_s(due)
        beat = Beat(
            sample, time_s, label, known_s, found.rr_s, note, shape, detection.searched_back
        )
        if self._comparison.holds(detection.r_sample, beat):
            self.release_compared(due)
        else:
            self._events.append(beat)
        if label == found.label and time_s == found.time_s:
            return found
        return FoundBeat(time_s, found.rr_s, label, detection, found.noisy)

    def release_compared(self, now: int) -> None:
        self._events.extend(self._comparison.release(now))
