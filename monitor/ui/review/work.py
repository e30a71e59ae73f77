"""What the review does behind the window: analysing a file, and grouping the beats by shape."""

from __future__ import annotations

import threading
from concurrent.futures import Future, wait
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from dsp.units import Ints
from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.recording.imported import Analysis
from monitor.ui.common import theme
from monitor.ui.common.background import abandon, start_work
from monitor.ui.common.dialogs import attempt
from monitor.ui.common.widgets import button
from monitor.ui.review.contents import Contents

_POLL_MS = 100
_STEPS = 1000


class AnalysisBar(QWidget):
    """Runs `contents.analysis`, and shows how far it has come. It hides once there is none."""

    ended = Signal()  # the reading or the analysis: done or cancelled

    def __init__(self, contents: Contents, command: QAction) -> None:
        super().__init__()
        self._contents, self._command = contents, command
        self._running: Future[bool] | None = None
        self._reading: Future[Analysis] | None = None
        self.bar = QProgressBar(maximum=_STEPS)
        self.bar.setAccessibleName("Progress of the analysis")
        self.bar.setStyleSheet(
            f"QProgressBar {{ background: {theme.GROUND}; border: 1px solid {theme.LINE};"
            " border-radius: 4px; text-align: center }"
            f"QProgressBar::chunk {{ background: {theme.PROGRESS} }}"
        )
        stop = button(command)
        stop.setStyleSheet("padding: 4px 8px")
        row = QHBoxLayout(self)
        row.setContentsMargins(16, 0, 16, 0)
        row.addWidget(self.bar, 1)
        row.addWidget(stop)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(lambda: attempt(self, self._poll))
        command.setEnabled(contents.analysis is not None)
        if contents.analysis is None:
            self.hide()

    @property
    def is_running(self) -> bool:
        return self._running is not None

    def toggle(self) -> None:
        """Cancel the analysis, or let it go on."""
        if not (analysis := self._contents.analysis):
            return
        if self._running:
            analysis.stop()
            return
        self._command.setEnabled(not analysis.read_whole)
        if analysis.read_whole:
            self._reading = start_work(analysis.read_whole, daemon=True)
            self.bar.setFormat("Reading the rest…")
            self.bar.setValue(0)
            self._timer.start()
            return
        self._running = start_work(analysis.run, daemon=True)
        self._command.setIconText("Cancel")
        self.bar.setFormat("Analysing %p%")
        self.bar.setValue(round(_STEPS * analysis.share_done))
        self._timer.start()

    def shut_down(self) -> None:
        """An analysis that is not done is not kept."""
        self._timer.stop()
        if self._reading:
            abandon(self._reading, Analysis.close)
        if analysis := self._contents.analysis:
            analysis.stop()
            wait([self._running] if self._running else [])
            analysis.close()

    def _poll(self) -> None:
        if (reading := self._reading) and reading.done():
            self._reading = None
            self.bar.setFormat("The rest cannot be read")
            self._contents.end_preview(reading.result())
            self.toggle()
            self.ended.emit()
        if not (analysis := self._contents.analysis) or not (running := self._running):
            return
        self.bar.setValue(round(_STEPS * analysis.share_done))
        if not running.done():
            return
        self._timer.stop()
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

    def __init__(self, parent: QObject, contents: Contents) -> None:
        super().__init__(parent)
        self._contents, self._stop = contents, threading.Event()
        self._running: Future[Ints] | None = None
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)

    def start(self) -> None:
        """Group the beats anew, if more have come."""
        contents, recording = self._contents, self._contents.recording
        if not (self._running or contents.analysis) and recording.has_ungrouped_beats:
            work = partial(recording.find_shapes, recording.stored.beats, self._stop)
            self._running = start_work(work, daemon=True)
            self._timer.start()

    def shut_down(self) -> None:
        self._timer.stop()
        self._stop.set()
        wait([self._running] if self._running else [])

    def _poll(self) -> None:
        if not (running := self._running) or not running.done():
            return
        self._timer.stop()
        self._running = None
        try:
            self._contents.recording.use_shapes(running.result())
            self._contents.follow_corrections()
        except EXPECTED_ERRORS as error:
            self.failed.emit(describe_error(error))
        else:
            self.done.emit()
