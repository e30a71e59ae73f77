"""What the monitor does with its log: strips, symptoms, notes, review and export."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialog

from monitor.alarms.annunciator import marked_message
from monitor.bed.bed import Bed
from monitor.bed.log_file import write_bed_log
from monitor.drawing.strip import Strip, steadied
from monitor.events import Action, Alarm
from monitor.recording.clock import elapsed_text
from monitor.recording.reader import Recording
from monitor.ui.bedside.monitor_page import MonitorPage
from monitor.ui.common import theme
from monitor.ui.common.background import run_job
from monitor.ui.common.dialogs import ask_note, attempt, close_button, open_once
from monitor.ui.common.exporting import Exporter
from monitor.ui.common.keys import Actions, connect_actions
from monitor.ui.common.layouts import column
from monitor.ui.common.reviews import Reviews
from monitor.ui.common.strip import StripView
from monitor.ui.common.widgets import label


class LogControls:
    def __init__(self, page: MonitorPage, actions: Actions) -> None:
        self._page, self._say = page, page.notify
        self._replayed_recording: Path | None = None
        self._exporter = Exporter(page, page.notify)
        handlers = {
            "symptom": self._mark_symptom,
            "note": self._note,
            "review": self._review,
            "export": self._export,
        }
        connect_actions(page, actions, handlers)
        page.alarm_list.opened.connect(lambda entry: attempt(page, partial(self._open, entry)))

    def reset(self, replayed_recording: Path | None) -> None:
        self._replayed_recording = replayed_recording

    def _mark_symptom(self) -> None:
        """It asks nothing: someone who feels faint has time for one key."""
        if not (bed := self._page.bed):
            return
        bed.perform("symptom")
        if bed.recording_folder:
            self._say("Symptom marked. Press T to add what you felt.")
        else:
            self._say(
                "This run is not recorded, so the symptom's mark lasts only as long as it does."
            )

    def _note(self) -> None:
        if bed := self._page.bed:
            add = partial(self._add_note, bed, bed.status().time_s)
            ask_note(self._page, "What happened?", add)

    def _add_note(self, bed: Bed, time_s: float, text: str) -> None:
        bed.perform("note", text)
        if not (folder := bed.recording_folder):
            self._say("This run is not recorded, so the note lasts only as long as it does.")
            return

        def write() -> str:
            recording = Recording(folder)
            recording.add_note(recording.duration_s() if bed.has_sought else time_s, text)
            return "The note is in the recording."

        run_job(self._page, write, self._say, "The note is not in the recording.")

    def _review(self) -> None:
        if not (bed := self._page.bed):
            return
        if folder := bed.recording_folder or self._replayed_recording:
            self._open_review(folder)
        else:
            self._say("Review needs a recording: start with --record DIR. Or click an alarm.")

    def _open_review(self, folder: Path, alarm_id: int | None = None) -> None:
        Reviews.of(self._page).open([folder], alarm_id)
        self._say("The review opens in a window of its own.")

    def _open(self, entry: Alarm | Action) -> None:
        if not (bed := self._page.bed) or not isinstance(entry, Alarm):
            return
        if bed.recording_folder:
            self._open_review(bed.recording_folder, entry.id)
        elif bed.history and (past := bed.history.strip(entry)):
            samples_mv, calibrated = past.samples.astype(float), bed.info.calibrated
            self._show_strip(
                entry, Strip(samples_mv, past.fs_hz, past.start_s, past.beats, calibrated)
            )

    def _show_strip(self, alarm: Alarm, raw: Strip) -> None:
        dialog, view = QDialog(self._page), StripView()
        view.cursor_s = alarm.raised_s
        view.display(replace(raw, samples_mv=steadied(raw)))
        dialog.setWindowTitle("Alarm strip")
        words = f"{elapsed_text(alarm.raised_s)}   {marked_message(alarm)}"
        title = label(words, 18, theme.PRIORITY_INKS[alarm.priority], bold=True)
        dialog.setLayout(column(title, (view, 1), close_button(dialog)))
        dialog.resize(min(self._page.width() - 60, 1220), 380)
        open_once(dialog)

    def _export(self) -> None:
        if not (bed := self._page.bed):
            return
        log_it = partial(bed.perform, "export")
        if bed.recording_folder:
            self._exporter.offer_recording(bed.recording_folder, log_it)
        else:
            self._exporter.offer_log_of(partial(write_bed_log, bed), log_it)
