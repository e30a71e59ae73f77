"""What the monitor does with its log: strips, notes, review and export."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QInputDialog,
    QVBoxLayout,
    QWidget,
)

from monitor.alarms.annunciator import marked_message
from monitor.bed.bed import Bed
from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.events import Action, Alarm
from monitor.export.alarm_log import write_alarm_log
from monitor.recording.clock import elapsed_text
from monitor.recording.reader import Recording
from monitor.ui import theme
from monitor.ui.keys import Actions
from monitor.ui.monitor_page import MonitorPage
from monitor.ui.widgets import label, open_once, show_error

if TYPE_CHECKING:
    from monitor.ui.review.exporting import Exporter

_LOG_FILTERS = "Alarm log (*.csv);;Alarm log as JSON (*.json)"


class LogControls(QObject):
    _finished = Signal(str)
    _failed = Signal(str)

    def __init__(self, page: MonitorPage, actions: Actions) -> None:
        super().__init__(page)
        self._page = page
        self._replayed_recording: Path | None = None
        self._exporter: Exporter | None = None
        self._workers: list[threading.Thread] = []
        for name, handler in (
            ("note", self._note),
            ("review", self._review),
            ("export", self._export),
        ):
            actions[name].triggered.connect(handler)
            page.addAction(actions[name])
        page.alarm_list.opened.connect(self._open_entry)
        self._finished.connect(self._report)
        self._failed.connect(self._complain)

    def reset(self, replayed_recording: Path | None) -> None:
        self._replayed_recording, self._exporter = replayed_recording, None

    def finish_work(self) -> None:
        """Wait for the exports and notes that are still being written."""
        while self._workers:
            self._workers.pop().join()

    def _in_background(self, work: Callable[[], object], done: str) -> None:
        """A slow disk must not stop the trace or the alarms."""

        def run() -> None:
            try:
                work()
            except EXPECTED_ERRORS as error:
                self._failed.emit(describe_error(error))
            else:
                self._finished.emit(done)

        self._workers = [
            *filter(threading.Thread.is_alive, self._workers),
            threading.Thread(target=run),
        ]
        self._workers[-1].start()

    def _report(self, message: str) -> None:
        self._page.notify(message)

    def _complain(self, message: str) -> None:
        show_error(self._page, message)

    def _note(self) -> None:
        if not (bed := self._page.bed):
            return
        time_s = bed.status().time_s
        dialog = QInputDialog(self._page)
        dialog.setWindowTitle("Note")
        dialog.setLabelText("What happened?")
        dialog.resize(520, dialog.sizeHint().height())
        dialog.textValueSelected.connect(lambda text: self._add_note(bed, time_s, text.strip()))
        open_once(dialog)

    def _add_note(self, bed: Bed, time_s: float, text: str) -> None:
        if not text:
            return
        bed.perform("note", text)
        if not (folder := bed.recording_folder):
            self._page.notify(
                "This run is not recorded, so the note lasts only as long as it does."
            )
            return

        def write() -> None:
            recording = Recording(folder)
            recording.add_note(recording.duration_s() if bed.has_sought else time_s, text)

        self._in_background(write, "The note is in the recording.")

    def _review(self) -> None:
        if not (bed := self._page.bed):
            return
        if folder := bed.recording_folder or self._replayed_recording:
            self._open_review(folder, None)
        else:
            self._page.notify(
                "Review needs a recording: start with --record DIR. Or click an alarm."
            )

    def _open_review(self, folder: Path, at_s: float | None, alarm_id: int | None = None) -> None:
        from monitor.ui.review.window import ReviewWindow

        try:
            if alarm_id is not None:
                alarms = Recording(folder).alarms()
                at_s = next((alarm.raised_s for alarm in alarms if alarm.id == alarm_id), None)
            # One at a time, so that a night of clicks does not fill the desktop.
            for earlier in self._page.findChildren(ReviewWindow):
                earlier.close()
            window = ReviewWindow(folder, at_s=at_s, parent=self._page)
        except EXPECTED_ERRORS as error:
            show_error(self._page, describe_error(error))
            return
        window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        window.show()

    def _open_entry(self, entry: Alarm | Action) -> None:
        if not (bed := self._page.bed) or not isinstance(entry, Alarm):
            return
        if bed.recording_folder:
            self._open_review(
                bed.recording_folder, entry.raised_s, entry.id if bed.has_sought else None
            )
        elif bed.history and (strip := bed.history.strip(entry)):
            from monitor.ui.strip import StripView

            view = StripView()
            view.cursor_s = entry.raised_s
            samples = strip.samples[:, 0].astype(float)
            view.show_strip(samples, strip.fs_hz, strip.start_s, strip.beats, bed.info.calibrated)
            open_once(self._strip_dialog(entry, view))

    def _strip_dialog(self, alarm: Alarm, view: QWidget) -> QDialog:
        dialog = QDialog(self._page)
        dialog.setWindowTitle("Alarm strip")
        words = f"{elapsed_text(alarm.raised_s)}   {marked_message(alarm)}"
        close = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        close.rejected.connect(dialog.reject)
        layout = QVBoxLayout(dialog)
        layout.addWidget(label(words, 18, theme.PRIORITY_INKS[alarm.priority], bold=True))
        layout.addWidget(view, 1)
        layout.addWidget(close)
        dialog.resize(min(self._page.width() - 60, 1220), 380)
        return dialog

    def _export(self) -> None:
        if not (bed := self._page.bed):
            return
        if bed.recording_folder:
            self._export_recording(bed.recording_folder)
            return
        dialog = QFileDialog(self._page, "Export the alarm log", "", _LOG_FILTERS)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("csv")
        dialog.selectFile("alarms")
        dialog.filterSelected.connect(
            lambda chosen: dialog.setDefaultSuffix("json" if "json" in chosen else "csv")
        )
        dialog.fileSelected.connect(lambda name: self._export_log(bed, Path(name)))
        open_once(dialog)

    def _export_log(self, bed: Bed, path: Path) -> None:
        if path.suffix.lower() not in (".csv", ".json"):
            self._complain(
                f"{path}: only the alarm log can be exported from a run that is not recorded; "
                "end the name in .csv or .json, or start with --record DIR"
            )
            return
        bed.perform("export", f"Alarm log to {path}")
        write = partial(write_alarm_log, path, bed.desk.alarms(), bed.info.start_time)
        self._in_background(write, f"Alarm log written to {path}")

    def _export_recording(self, folder: Path) -> None:
        from monitor.ui.review.exporting import Exporter

        if self._exporter is None:
            self._exporter = Exporter(self._page, folder)
            self._exporter.said.connect(self._report_export)
        self._exporter.ask()

    def _report_export(self, message: str) -> None:
        self._page.notify(message)
        if self._page.bed and not message.endswith("…"):
            self._page.bed.perform("export", message)
