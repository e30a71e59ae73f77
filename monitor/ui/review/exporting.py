"""Asks where to export, and exports without holding up any window."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from monitor.errors import describe_error
from monitor.export.recording import EXPORT_FILTERS, export_recording, with_ending
from monitor.ui.widgets import confirm, show_error


class Exporter(QObject):
    said = Signal(str)

    def __init__(self, window: QWidget, folder: Path) -> None:
        super().__init__(window)
        self._window, self._folder = window, folder
        self._directory = Path.home()
        self._under_way: list[tuple[Path, Future[str]]] = []
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._collect)

    def ask(self) -> None:
        suggestion = str(self._directory / self._folder.name)
        name, chosen = QFileDialog.getSaveFileName(
            self._window, "Export", suggestion, EXPORT_FILTERS
        )
        if not name:
            return
        path = with_ending(Path(name), chosen)
        # The dialog asked only about the name as it was typed.
        is_unasked = path != Path(name) and path.exists()
        if not is_unasked or confirm(self._window, f"{path} exists.", "Replace", "Cancel"):
            self.start(path)

    def start(self, path: Path) -> None:
        self._directory = path.parent
        # Python waits for this thread at exit, so closing the window loses no export.
        thread = ThreadPoolExecutor(1, "export")
        self._under_way.append((path, thread.submit(export_recording, self._folder, path)))
        thread.shutdown(wait=False)
        self._timer.start()
        self.said.emit(f"Exporting to {path} …")

    def _collect(self) -> None:
        for path, job in [(path, job) for path, job in self._under_way if job.done()]:
            self._under_way.remove((path, job))
            if error := job.exception():
                self.said.emit("The export failed.")
                show_error(self._window, describe_error(error))
            else:
                self.said.emit(f"{job.result()} written to {path}")
        if not self._under_way:
            self._timer.stop()
