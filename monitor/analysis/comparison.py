"""Adds other methods' opinions to beats. It holds the beats back, but never an alarm."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace

from classifiers.base import WindowClassifier
from dsp.lead import Lead
from monitor.analysis.beats import FoundBeat
from monitor.analysis.relabel import Relabeller
from monitor.events import Beat


class Comparison:
    def __init__(self) -> None:
        self._names: tuple[str, ...] = ()
        self._relabeller = Relabeller(())
        self._opinions: dict[int, tuple[tuple[str, str], ...] | None] = {}  # None while awaited
        self._beats: deque[tuple[int, Beat]] = deque()

    def compare(self, methods: Mapping[str, WindowClassifier | None]) -> None:
        self._names, self._relabeller.methods = tuple(methods), tuple(methods.values())

    def ask(self, beat: FoundBeat, lead: Lead) -> None:
        if self._names:
            self._opinions[beat.detection.r_sample] = None
            self._relabeller.add(beat, lead)

    def holds(self, r_sample: int, beat: Beat) -> bool:
        """Take a beat that may have to wait for opinions, its own or an earlier one's."""
        if self._opinions:
            self._beats.append((r_sample, beat))
        return bool(self._opinions)

    def next_due(self) -> float:
        return self._relabeller.next_due()

    def release(self, now: int) -> Iterator[Beat]:
        while (due := self.next_due()) <= now:
            found, verdicts = self._relabeller.release(int(due))
            labels = (label for label, _ in verdicts)
            self._opinions[found.detection.r_sample] = tuple(zip(self._names, labels, strict=True))
        while self._beats and self._opinions.get(self._beats[0][0], ()) is not None:
            r_sample, beat = self._beats.popleft()
            opinions = self._opinions.pop(r_sample, None)
            yield replace(beat, opinions=opinions) if opinions else beat
