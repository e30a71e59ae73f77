"""What the review does behind the window: analysing a file, and grouping the beats by shape."""

from __future__ import annotations

import threading
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QProgressBar, QWidget

from dsp.units import Ints
from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.recording.imported import Analysis
from monitor.ui.common import theme
from monitor.ui.common.background import Task, abandon
from monitor.ui.common.layouts import fill, row
from monitor.ui.common.widgets import button
from monitor.ui.review.contents import Contents

_STEPS = 1000


class AnalysisBar(QWidget):
    """Runs `contents.analysis`, and shows how far it has come. It hides once there is none."""

    ended = Signal()  # the reading or the analysis: done or cancelled

    def __init__(self, contents: Contents, command: QAction) -> None:
        super().__init__()
        self._contents, self._command = contents, command
        self._running: Task[bool] | None = None
        self._reading: Task[Analysis] | None = None
        self.bar = QProgressBar(maximum=_STEPS)
        self.bar.setAccessibleName("Progress of the analysis")
        self.bar.setStyleSheet(
            f"QProgressBar {{ background: {theme.GROUND}; border: 1px solid {theme.LINE};"
            " border-radius: 4px; text-align: center }"
            f"QProgressBar::chunk {{ background: {theme.PROGRESS} }}"
        )
        stop = button(command)
        stop.setStyleSheet("padding: 4px 8px")
        fill(self, row((self.bar, 1), stop), (16, 0, 16, 0))
        command.setEnabled(contents.analysis is not None)
        if contents.analysis is None:
            self.hide()

    def toggle(self) -> None:
        """Cancel the analysis, or let it go on."""
        if not (analysis := self._contents.analysis):
            return
        if self._running:
            analysis.stop()
            return
        self._command.setEnabled(not analysis.read_whole)
        if analysis.read_whole:
            self._reading = Task(self, analysis.read_whole, self._take_whole)
            self.bar.setFormat("Reading the rest…")
        else:
            show_progress = partial(self._show_progress, analysis)
            self._running = Task(self, analysis.run, self._take_analysis, show_progress)
            self._command.setIconText("Cancel")
            self.bar.setFormat("Analysing %p%")
        self._show_progress(analysis)

    def shut_down(self) -> None:
        """An analysis that is not done is not kept."""
        if self._reading:
            self._reading.stop()
            abandon(self._reading.future, Analysis.close)
        if analysis := self._contents.analysis:
            analysis.stop()
            _wait_out(self._running)
            analysis.close()

    def _show_progress(self, analysis: Analysis) -> None:
        self.bar.setValue(round(_STEPS * analysis.share_done))

    def _take_whole(self, reading: Future[Analysis]) -> None:
        self._reading = None
        self.bar.setFormat("The rest cannot be read")
        self._contents.end_preview(reading.result())
        self.toggle()
        self.ended.emit()

    def _take_analysis(self, running: Future[bool]) -> None:
        self._running = None
        self._command.setIconText("Go on")
        self._command.setEnabled(False)
        self.bar.setFormat("Failed at %p%")
        if running.result():
            self._contents.keep_analysis()
            self.hide()
        else:
            self._command.setEnabled(True)
            self.bar.setFormat("Cancelled at %p%")
        self.ended.emit()


class Grouping(QObject):
    done = Signal()
    failed = Signal(str)

    def __init__(self, window: QWidget, contents: Contents) -> None:
        super().__init__(window)
        self._window, self._contents, self._stop = window, contents, threading.Event()
        self._running: Task[Ints] | None = None

    def start(self) -> None:
        """Group the beats anew, if more have come."""
        contents, recording = self._contents, self._contents.recording
        if not (self._running or contents.analysis) and recording.has_ungrouped_beats:
            work = partial(recording.find_shapes, recording.stored.beats, self._stop)
            self._running = Task(self._window, work, self._take)

    def shut_down(self) -> None:
        self._stop.set()
        _wait_out(self._running)

    def _take(self, running: Future[Ints]) -> None:
        self._running = None
        try:
            self._contents.recording.use_shapes(running.result())
            self._contents.follow_corrections()
        except EXPECTED_ERRORS as error:
            self.failed.emit(describe_error(error))
        else:
            self.done.emit()


def _wait_out(task: Task[Any] | None) -> None:
    if task:
        task.stop()
        wait([task.future])
