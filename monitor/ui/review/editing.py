"""Turns what the user asks for into corrections, and tells what each did."""

from __future__ import annotations

from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QMenu, QWidget

from monitor.drawing.strip import load_strip
from monitor.recording.clock import duration_text
from monitor.recording.corrections import ARTEFACT, NO_ARTEFACT, NO_BEAT, Correction
from monitor.recording.summary.words import LABEL_NAMES, counted
from monitor.recording.tables import BeatTable
from monitor.ui.common.dialogs import attempt
from monitor.ui.review.contents import Contents

_REACH_S = 0.4  # from the cursor to the beat that is meant
_SNAP_S = 0.06
_REFRACTORY_S = 0.15  # no two beats are nearer


class Editing(QObject):
    changed = Signal()
    said = Signal(str)

    def __init__(self, window: QWidget, contents: Contents) -> None:
        super().__init__(window)
        self._window, self._contents = window, contents
        self.undone: list[Correction] = []

    def beat_at(self, time_s: float, reach_s: float = _REACH_S) -> BeatTable:
        """Return the beat near a time, even a deleted one, or else an empty table."""
        recording = self._contents.recording
        beats = recording.every_beat
        row = beats.nearest(time_s)
        if row is None or abs(beats.time_s[row] - time_s) > reach_s:
            return beats[:0]
        return beats[:0] if recording.artefacts.holds(beats.time_s[row]) else beats[row : row + 1]

    def label_beat(self, time_s: float, kind: str) -> None:
        """`kind` is a label, or `NO_BEAT`."""
        if len(beat := self.beat_at(time_s)):
            self.label(beat, kind)
        elif self.is_allowed():
            self.said.emit("There is no beat at the cursor. Click one, or add one with I.")

    def label(self, beats: BeatTable, kind: str) -> None:
        samples = beats.sample[beats.label != ("" if kind == NO_BEAT else kind)]
        if len(samples):
            self._make(Correction(kind, samples))
        elif self.is_allowed():
            self.said.emit("That would change nothing.")

    def add_beat(self, time_s: float) -> float | None:
        """Add a normal beat at the largest peak near a time, and return where that is."""
        recording = self._contents.recording
        strip = load_strip(recording, time_s - _SNAP_S, 2 * _SNAP_S)
        sizes_mv = np.abs(strip.samples_mv[:, 0])
        if not np.isfinite(sizes_mv).any() or recording.artefacts.holds(time_s):
            self.said.emit("No beat can be added in a gap, or in what is marked as artefact.")
            return None
        sample = round(strip.start_s * strip.fs_hz) + int(np.nanargmax(sizes_mv))
        if len(near := self.beat_at(sample / strip.fs_hz, _REFRACTORY_S)):
            if near.label[0]:
                self.said.emit("There is a beat here already.")
                return None
            sample = int(near.sample[0])  # a deleted one comes back
        self._make(Correction("N", np.array([sample])))
        return sample / strip.fs_hz

    def mark(self, start_s: float, end_s: float, *, is_artefact: bool) -> None:
        recording = self._contents.recording
        times_s = np.clip(sorted((start_s, end_s)), 0, self._contents.duration_s)
        first, end = samples = np.rint(times_s * recording.info.fs_hz).astype(np.int64)
        if first == end or not (is_artefact or recording.artefacts.touches(*times_s)):
            self.said.emit("That would change nothing.")
        else:
            self._make(Correction(ARTEFACT if is_artefact else NO_ARTEFACT, samples))

    def undo(self) -> None:
        if self.is_allowed() and (correction := self._contents.recording.undo_correction()):
            self.undone.append(correction)
            self._tell(f"Undone: {self._words(correction)}.")

    def redo(self) -> None:
        if self.undone and self.is_allowed():
            self._contents.recording.add_correction(self.undone[-1])
            self._tell(f"Done again: {self._words(self.undone.pop())}.")

    def is_allowed(self) -> bool:
        """If not, say why."""
        if self._contents.analysis:
            self.said.emit("Nothing can be changed until the analysis is done.")
        elif self._contents.recording.original:
            self.said.emit("These are the monitor's own labels. Press O to go on correcting.")
        return not (self._contents.analysis or self._contents.recording.original)

    def beat_menu(self, time_s: float) -> QMenu:
        """Return a menu for the beat near a time, which frees itself after it was shown."""
        menu, is_there = QMenu(self._window), bool(len(self.beat_at(time_s)))
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        kinds = {label: f"This beat is {name} ({label})" for label, name in LABEL_NAMES.items()}
        for kind, text in (kinds | {NO_BEAT: "Delete this beat"}).items():
            action = menu.addAction(text)
            action.setEnabled(is_there)
            act = partial(self.label_beat, time_s, kind)
            action.triggered.connect(lambda _=False, act=act: attempt(self._window, act))
        return menu

    def _make(self, correction: Correction) -> None:
        if self.is_allowed():
            self._contents.recording.add_correction(correction)
            self.undone.clear()
            self._tell(f"{self._words(correction)}. Undo takes it back.")

    def _tell(self, words: str) -> None:
        self._contents.follow_corrections()
        self.changed.emit()
        self.said.emit(f"{words}  {self._contents.summary_text()}")

    def _words(self, correction: Correction) -> str:
        kind, samples = correction.kind, correction.samples
        if correction.is_stretch:
            length = duration_text((samples[1] - samples[0]) / self._contents.recording.info.fs_hz)
            return f"{length} {'marked' if kind == ARTEFACT else 'no longer marked'} as artefact"
        done = "deleted" if kind == NO_BEAT else f"labelled {LABEL_NAMES[kind]}"
        return f"{counted(len(samples), 'beat')} {done}"
