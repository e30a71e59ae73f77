"""The window: it moves between the start page and the monitor, and starts and ends the runs."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QWidget

from devices.source import Source
from monitor.bed.awake import StayAwake
from monitor.bed.bed import Bed
from monitor.bed.desk import State
from monitor.bed.log_file import AlarmLogFile
from monitor.bed.preferences import Preferences, save_preferences
from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.recording.plan import plan_run
from monitor.ui.bedside.controls import Controls
from monitor.ui.bedside.log_controls import LogControls
from monitor.ui.bedside.monitor_page import MonitorPage
from monitor.ui.common.background import wait_for
from monitor.ui.common.dialogs import attempt, confirm
from monitor.ui.common.keys import COMMANDS, HELP_COLUMNS, connect_actions
from monitor.ui.common.reviews import Reviews
from monitor.ui.common.widgets import fit_to_screen
from monitor.ui.common.window import WatchWindow
from monitor.ui.sources.source_controls import SourceControls

if TYPE_CHECKING:
    from monitor.ui.sources.start_page import StartPage

_SETTINGS_NOTICE_S = 60.0


class MainWindow(WatchWindow):
    def __init__(self, preferences: Preferences, notice: str | None = None) -> None:
        super().__init__(COMMANDS, HELP_COLUMNS)
        self.setWindowTitle("bedside")
        self.setAcceptDrops(True)
        self.page = MonitorPage(self.commands, preferences.display)
        self.start_page: StartPage | None = None
        self.on_next_bed: Callable[[Bed], None] | None = None  # called once the last has stopped
        self._controls = Controls(self.page, self.commands)
        self._log_controls = LogControls(self.page, self.commands)
        self._sources = SourceControls(self)
        self.reviews = Reviews(self)
        self.reviews.ended.connect(self._list_recordings, Qt.ConnectionType.QueuedConnection)
        self._preferences, self._notice = preferences, notice
        self._settings, self._classifier = preferences.settings, "adaptive"
        self._run = ExitStack()
        self._record_path: Path | None = None
        self._given_fs_hz: float | None = None
        self.addWidget(self.page)
        self._controls.preferences_changed.connect(self._save_preferences)
        self._controls.lead_wanted.connect(self._reopen_on_lead)
        connect_actions(self, self.commands, {"start_page": self.leave_for_start_page})
        fit_to_screen(self)

    def watch(
        self,
        bed: Bed,
        record_path: Path | None = None,
        fs_hz: float | None = None,
        *,
        log: Path | None = None,
    ) -> None:
        """Show a bed that has started. The window stops it in the end.

        `fs_hz` is the rate that the user gave for the file, if any.
        """
        self._end_run()
        if self.on_next_bed:
            self.on_next_bed(bed)
        self._run.callback(bed.desk.close)
        if log:
            self._run.callback(AlarmLogFile(log, bed).close)
        if bed.info.kind == "live":
            self._run.callback(StayAwake().release)
        self._run.callback(bed.stop)
        self._record_path, self._given_fs_hz = record_path, fs_hz
        self.page.attach(bed)
        self._controls.reset(record_path)
        self._log_controls.reset(record_path if bed.plan.from_recording else None)
        self.commands["scenario_menu"].setEnabled(bed.info.kind == "demo")
        self.setWindowTitle(f"{bed.info.name} – bedside")
        self.setCurrentWidget(self.page)
        self.page.setFocus()
        if self._notice:
            self.page.notify(self._notice, _SETTINGS_NOTICE_S)
            self._notice = None
        self.page.refresh(everything=True)

    def run(self, stop: threading.Event, screenshot: Path | None = None) -> None:
        """Show the window until it is closed, `stop` is set or the run's duration is over."""
        if self.page.bed is None:
            self.show_start_page()
        self._run_until(stop, self._is_duration_over, screenshot)

    def show_start_page(self) -> None:
        from monitor.ui.sources.start_page import StartPage

        self._end_run()
        if self.start_page is None:
            self.start_page = StartPage(self.commands)
            self.addWidget(self.start_page)
        self.start_page.notify(self._notice or "")
        self.setWindowTitle("bedside")
        self.setCurrentWidget(self.start_page)
        self.start_page.cards["demo"].setFocus()
        self.start_page.recordings.refresh()

    def leave_for_start_page(self) -> None:
        if self._may_leave():
            self.show_start_page()

    def start(
        self,
        source: Source,
        record_path: Path | None = None,
        fs_hz: float | None = None,
        at_s: float = 0.0,
    ) -> None:
        """Replace the present run. If the new one cannot start, the present one goes on."""

        def make_bed() -> Bed:
            plan = plan_run(self._settings, record_path)
            if not plan.from_recording:
                plan = replace(plan, classifier=self._classifier)
            return Bed(source, plan)

        with ExitStack() as undo:
            undo.callback(source.close)
            if not self._may_leave() or self._stop.is_set():
                return
            self._remember_choices()
            bed = wait_for(self, "Starting", make_bed)
            undo.pop_all()
        if at_s:
            bed.seek(at_s)
        bed.start()
        self.watch(bed, record_path, fs_hz)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not (self._stop.is_set() or self._may_leave()):
            event.ignore()
            return
        if self._screenshot:
            self.page.refresh(everything=True)
            self._save_screenshot()
        self._end_run()
        self.reviews.close_all()
        for other in self.findChildren(QWidget):
            if other.isWindow():
                other.close()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        # Later, so that a dialog does not hold up the program that the file came from.
        open_it = partial(self._sources.open_paths, paths)
        QTimer.singleShot(0, self, lambda: attempt(self, open_it))
        event.acceptProposedAction()

    def _list_recordings(self) -> None:
        """A review may have named one, or made one of a file."""
        if self.start_page and self.currentWidget() is self.start_page:
            self.start_page.recordings.refresh()

    def _is_duration_over(self) -> bool:
        bed, going = self.page.bed, (State.RUNNING, State.PAUSED)
        return bool(bed and bed.plan.duration_s and bed.status().state not in going)

    def _may_leave(self) -> bool:
        bed = self.page.bed
        question = "Stop monitoring this patient? Alarms stop too. The recording is kept."
        return not (bed and bed.info.kind == "live") or confirm(
            self, question, "Stop", "Keep monitoring"
        )

    def _remember_choices(self) -> None:
        if (bed := self.page.bed) and not bed.plan.from_recording:
            self._settings, self._classifier = bed.settings, bed.classifier

    def _end_run(self) -> None:
        if not (bed := self.page.bed):
            return
        self._remember_choices()
        self.page.detach()
        try:
            wait_for(self, "Ending the run", self._run.pop_all().close)
            error = bed.error
        except EXPECTED_ERRORS as failure:
            error = describe_error(failure)
        self._exit_error = self._exit_error or error

    def _save_preferences(self, changes: dict[str, Any]) -> None:
        self._preferences = replace(self._preferences, **changes)
        try:
            if kept := wait_for(self, "Saving", partial(save_preferences, self._preferences)):
                self.page.notify(f"The damaged settings file is kept as {kept}")
        except EXPECTED_ERRORS as error:
            self.page.notify(f"The change holds, but is not saved: {describe_error(error)}")

    def _reopen_on_lead(self, lead: str) -> None:
        if (bed := self.page.bed) and (path := self._record_path):
            at_s = bed.status().time_s
            attempt(self, partial(self._sources.reopen, path, lead, self._given_fs_hz, at_s))
