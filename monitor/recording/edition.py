"""A recording as its reader has corrected it."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from dsp.units import Floats, Ints
from monitor.events import Beat
from monitor.recording import corrections, shapes
from monitor.recording.corrections import Correction
from monitor.recording.reader import LAST_SAMPLE, Recording
from monitor.recording.stretches import Stretches
from monitor.recording.summary import Findings, Summary, summarise
from monitor.recording.tables import UNGROUPED, BeatTable, Trends


class Edition(Recording):
    """Its beats, trends and summary follow the corrections, unless the `original` is wanted.

    They are read when first asked for, and stay as they are until `refresh`.
    """

    def __init__(self, path: str | Path, *, original: bool = False) -> None:
        super().__init__(path)
        self._original = original
        self._own_beats, self._own_trends = BeatTable.of_rows(), Trends.of_rows()
        self._shapes: Ints = np.empty(0, np.int64)

    @property
    def original(self) -> bool:
        return self._original

    @original.setter
    def original(self, wanted: bool) -> None:
        self._original = wanted
        self._forget()

    def refresh(self) -> None:
        """Take in what has been recorded, noted or marked since."""
        self._forget("stored")

    @cached_property
    def stored(self) -> Findings:
        """What the folder held when it was last read, without the corrections."""
        beats, trends = self._own_beats, self._own_trends
        newer = self.beat_table(int(beats.sample[-1]) + 1 if len(beats) else 0)
        later = self.trends(float(trends.time_s[-1]) if len(trends) else -math.inf)
        self._own_beats = BeatTable.joined([beats, newer])
        self._own_trends = Trends.joined([trends, later])
        log = self.alarms(), self.actions(), self.settings, self.duration_s(), self.clock()
        return Findings(self._own_beats, self._own_trends, *log, self.false_alarm_ids())

    @cached_property
    def applied(self) -> Sequence[Correction]:
        return () if self._original else self.corrections()

    @cached_property
    def artefacts(self) -> Stretches:
        return corrections.artefacts(self.applied, self.info.fs_hz)

    @cached_property
    def _grouped_beats(self) -> BeatTable:
        own = self.stored.beats
        return replace(own, shape=np.r_[self._shapes, own.shape[len(self._shapes) :]])

    @cached_property
    def every_beat(self) -> BeatTable:
        """With those in artefact, and with the deleted ones, whose label is empty."""
        return corrections.relabelled(self._grouped_beats, self.applied, self.info.fs_hz)

    @cached_property
    def findings(self) -> Findings:
        stored = self.stored
        beats = corrections.standing(self.every_beat, self.artefacts, stored.analysed)
        return replace(
            stored,
            beats=beats,
            trends=corrections.followed(stored.trends, self._grouped_beats, beats, self.artefacts),
            artefacts=self.artefacts,
            corrections=len(self.applied),
        )

    @cached_property
    def summary(self) -> Summary:
        """Its PVCs are told apart by shape only once the beats have been grouped."""
        return summarise(self.findings)

    def whole_summary(self) -> Summary:
        if self.has_ungrouped_beats:
            self.use_shapes(self.find_shapes(self.stored.beats))
        return self.summary

    def beats(self, first: int = 0, end: int = LAST_SAMPLE) -> Iterator[Beat]:
        return self.findings.beats.between(first, end).events()

    @property
    def has_ungrouped_beats(self) -> bool:
        return len(self._shapes) < len(self.stored.beats)

    def find_shapes(self, beats: BeatTable, stop: threading.Event | None = None) -> Ints:
        """Group `stored.beats`. This reads the whole signal, and any thread may do it."""

        def read(first: int, end: int) -> Floats:
            if stop and stop.is_set():
                raise CancelledError
            return self.samples_mv(first, end)

        return shapes.group(beats, read, self.info.fs_hz)

    def use_shapes(self, found: Ints) -> None:
        self._shapes = found
        self._forget()

    def members(self, shape: int) -> BeatTable:
        """Return a shape's beats, the deleted ones too. `UNGROUPED` gives the added ones."""
        beats = self.every_beat
        is_member = beats.own_label == "" if shape == UNGROUPED else beats.shape == shape
        return beats[np.flatnonzero(is_member & ~self.artefacts.holds(beats.time_s))]

    def add_correction(self, correction: Correction) -> None:
        super().add_correction(correction)
        self._forget()

    def undo_correction(self) -> Correction | None:
        undone = super().undo_correction()
        self._forget()
        return undone

    def _forget(self, *more: str) -> None:
        derived = ("applied", "artefacts", "_grouped_beats", "every_beat", "findings", "summary")
        for name in (*derived, *more):
            vars(self).pop(name, None)
