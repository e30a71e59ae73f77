"""Gives each beat its final label, by whichever method is chosen, and reports it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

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

    def use(
        self,
        method: WindowClassifier | None,
        compared: Mapping[str, WindowClassifier | None],
        now: int,
    ) -> None:
        """None stands for the adaptive method, whose label every beat arrives with."""
        self._relabeller.methods, self._relabeller.not_before = (method,), now
        self._comparison.compare(compared)

    def add(self, beat: FoundBeat, signal: Lead) -> None:
        self._relabeller.add(beat, signal)
        self._comparison.ask(beat, signal)

    def next_due(self) -> float:
        return min(self._relabeller.next_due(), self._comparison.next_due())

    def release(self, now: int) -> Iterator[tuple[int, FoundBeat]]:
        """Report each beat that is due by `now`, and yield it after the moment that it fell due."""
        for due, found, ((label, note),) in self._relabeller.release(now):
            detection = found.detection
            sample = self._time.sample_of(detection.r_sample)
            beat = Beat(
                sample=sample,
                time_s=sample / self._time.fs_hz,
                label=label,
                labelled_s=self._time.known_s(due),
                rr_s=found.rr_s,
                note=note,
                shape=detection.template.id if detection.template else None,
                searched_back=detection.searched_back,
            )
            self._comparison.hold(detection.r_sample, beat)
            self.release_compared(due)
            yield due, FoundBeat(beat.time_s, found.rr_s, label, detection, found.noisy)

    def release_compared(self, now: int) -> None:
        self._events.extend(self._comparison.release(now))
