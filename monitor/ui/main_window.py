"""The window: it moves between the start page and the monitor, and starts and ends the runs."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QMargins, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMenu, QStackedWidget, QWidget

from devices.simulator import SCENARIOS, Simulator
from devices.source import Source
from monitor.bed.bed import Bed
from monitor.bed.desk import State
from monitor.bed.log_file import AlarmLogFile
from monitor.bed.plan import plan_run
from monitor.errors import EXPECTED_ERRORS, UserError, describe_error
from monitor.preferences import Preferences, save_preferences
from monitor.ui.awake import StayAwake
from monitor.ui.controls import Controls
from monitor.ui.keys import KeyHelp, make_actions
from monitor.ui.log_controls import LogControls
from monitor.ui.menus import add_choices, pop_up
from monitor.ui.monitor_page import MonitorPage
from monitor.ui.widgets import confirm, open_once, show_error
from replay import open_record
from replay.opening import FILE_FILTERS

if TYPE_CHECKING:
    from monitor.ui.start_page import StartPage

_SIZE = QSize(1280, 720)
_FRAME = QMargins(0, 40, 0, 0)  # the title bar
_CHECK_MS = 100
_SETTINGS_NOTICE_S = 60.0
# Python hands its lock to a waiting thread this often. The default of 5 ms for each of a frame's
# many calls into Qt would make the window crawl beside an unpaced replay.
_SWITCH_INTERVAL_S = 0.0002


class MainWindow(QStackedWidget):
    def __init__(self, preferences: Preferences, notice: str | None = None) -> None:
        super().__init__()
        self.setWindowTitle("bedside")
        self.setAcceptDrops(True)
        self.commands = make_actions(self)
        self.page = MonitorPage(self.commands, preferences.display)
        self.start_page: StartPage | None = None
        self._controls = Controls(self.page, self.commands)
        self._log_controls = LogControls(self.page, self.commands)
        self._preferences, self._notice = preferences, notice
        self._settings, self._classifier = preferences.settings, "adaptive"
        self._run = ExitStack()
        self._record_path: Path | None = None
        self._last_folder = ""
        self._stop = threading.Event()
        self._screenshot: Path | None = None
        self._exit_error: str | None = None
        self.addWidget(self.page)
        self._controls.preferences_changed.connect(self._save_preferences)
        self._controls.lead_wanted.connect(self._reopen_on_lead)
        handlers: dict[str, Callable[[], object]] = {
            "demo": partial(self._start_demo, "tour"),
            "open": self._pick_file,
            "physionet": self._pick_physionet_record,
            "connect": self._connect_board,
            "start_page": self._leave_for_start_page,
            "help": lambda: open_once(KeyHelp(self)),
            "quit": self.close,
            "full_screen": self._toggle_full_screen,
            "source_menu": self._show_source_menu,
            "scenario_menu": self._show_scenario_menu,
        }
        for name, handler in handlers.items():
            self.commands[name].triggered.connect(lambda _=False, do=handler: self._attempt(do))
            (self.page if name.endswith("_menu") else self).addAction(self.commands[name])
        self.resize(_SIZE)
        room = self.screen().availableSize().shrunkBy(_FRAME)
        if _SIZE.boundedTo(room) != _SIZE and QApplication.platformName() != "offscreen":
            self.resize(_SIZE.boundedTo(room))
            self.setWindowState(Qt.WindowState.WindowMaximized)

    def watch(self, bed: Bed, record_path: Path | None = None, *, log: Path | None = None) -> None:
        """Show a bed that has started. The window stops it in the end."""
        self._end_run()
        self._run.callback(bed.desk.close)
        if log:
            self._run.callback(AlarmLogFile(log, bed).close)
        if bed.info.kind == "live":
            self._run.callback(StayAwake().release)
        self._run.callback(bed.stop)
        self._record_path = record_path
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
        self._stop, self._screenshot = stop, screenshot
        if self.page.bed is None:
            self.show_start_page()
        # This also lets Python run its signal handlers while Qt waits.
        timer = QTimer(self, interval=_CHECK_MS)
        timer.timeout.connect(self._close_if_due)
        timer.start()
        usual_interval_s = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        try:
            self.show()
            QApplication.exec()
        finally:
            timer.stop()
            sys.setswitchinterval(usual_interval_s)
            self._end_run()
        if self._exit_error:
            raise UserError(self._exit_error)

    def shut_down(self) -> None:
        """Close without asking."""
        self._stop.set()
        self.close()

    def show_start_page(self) -> None:
        from monitor.ui.start_page import StartPage

        self._end_run()
        if self.start_page is None:
            self.start_page = StartPage(self.commands)
            self.addWidget(self.start_page)
        self.start_page.notify(self._notice or "")
        self.start_page.recordings.refresh()
        self.setWindowTitle("bedside")
        self.setCurrentWidget(self.start_page)
        self.start_page.cards["demo"].setFocus()

    def open_path(self, path: Path) -> None:
        from monitor.ui.import_dialog import open_with_dialog

        self._last_folder = str(path.parent)
        if opened := open_with_dialog(self, path):
            self._start(*opened)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not (self._stop.is_set() or self._may_leave()):
            event.ignore()
            return
        if self._screenshot:
            self._save_screenshot(self._screenshot)
            self._screenshot = None
        self._end_run()
        self._log_controls.finish_work()
        for other in self.findChildren(QWidget):
            if other.isWindow():
                other.close()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        # Later, so that a dialog does not hold up the program that the file came from.
        QTimer.singleShot(0, self, lambda: self._attempt(partial(self.open_path, paths[0])))
        event.acceptProposedAction()

    def _attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except EXPECTED_ERRORS as error:
            show_error(self, describe_error(error))

    def _close_if_due(self) -> None:
        bed = self.page.bed
        if bed and bed.plan.duration_s and bed.status().state not in (State.RUNNING, State.PAUSED):
            self._stop.set()
        if self._stop.is_set():
            self.close()
            QApplication.exit()

    def _save_screenshot(self, path: Path) -> None:
        self.page.refresh(everything=True)
        QApplication.sendPostedEvents()
        if not self.grab().save(str(path)):
            self._exit_error = f"cannot write {path}; choose another place"

    def _may_leave(self) -> bool:
        bed = self.page.bed
        question = "Stop monitoring this patient? Alarms stop too. The recording is kept."
        return not (bed and bed.info.kind == "live") or confirm(
            self, question, "Stop", "Keep monitoring"
        )

    def _start(self, source: Source, record_path: Path | None = None, at_s: float = 0.0) -> None:
        """Replace the present run. If the new one cannot start, the present one goes on."""
        with ExitStack() as undo:
            undo.callback(source.close)
            if not self._may_leave() or self._stop.is_set():
                return
            self._remember_choices()
            plan = plan_run(self._settings, record_path)
            bed = Bed(
                source, plan if plan.from_recording else replace(plan, classifier=self._classifier)
            )
            undo.pop_all()
        if at_s:
            bed.seek(at_s)
        bed.start()
        self.watch(bed, record_path)

    def _remember_choices(self) -> None:
        if (bed := self.page.bed) and not bed.plan.from_recording:
            self._settings, self._classifier = bed.settings, bed.classifier

    def _end_run(self) -> None:
        if not (bed := self.page.bed):
            return
        self._remember_choices()
        self.page.detach()
        try:
            self._run.close()
            error = bed.error
        except EXPECTED_ERRORS as failure:
            error = describe_error(failure)
        self._exit_error = self._exit_error or error

    def _save_preferences(self, changes: dict[str, Any]) -> None:
        self._preferences = replace(self._preferences, **changes)
        try:
            if kept := save_preferences(self._preferences):
                self.page.notify(f"The damaged settings file is kept as {kept}")
        except EXPECTED_ERRORS as error:
            self.page.notify(f"The change holds, but is not saved: {describe_error(error)}")

    def _leave_for_start_page(self) -> None:
        if self._may_leave():
            self.show_start_page()

    def _start_demo(self, scenario: str) -> None:
        self._start(Simulator(scenario))

    def _pick_file(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a file", self._last_folder, FILE_FILTERS)
        if name:
            self.open_path(Path(name))

    def _pick_physionet_record(self) -> None:
        from monitor.ui.physionet_dialog import pick_record

        if path := pick_record(self):
            self.open_path(path)

    def _connect_board(self) -> None:
        from monitor.ui.connect_dialog import connect_board

        if self.page.bed and self.page.bed.info.kind == "live":
            self._leave_for_start_page()  # which frees the port
            if self.page.bed:
                return
        if source := connect_board(self):
            self._start(source)

    def _reopen_on_lead(self, lead: str) -> None:
        if (bed := self.page.bed) and (path := self._record_path):
            # The rate may have come from the user, and the file may not state it.
            reopen = partial(open_record, path, lead=lead)
            try:
                self._start(reopen(), path, bed.status().time_s)
            except EXPECTED_ERRORS:
                self._attempt(
                    lambda: self._start(reopen(fs_hz=bed.info.fs_hz), path, bed.status().time_s)
                )

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def _show_source_menu(self) -> None:
        menu = QMenu(self)
        for names in (("demo", "open", "physionet", "connect"), ("start_page", "quit")):
            menu.addActions([self.commands[name] for name in names])
            menu.addSeparator()
        pop_up(menu, self.page.buttons["source_menu"])

    def _show_scenario_menu(self) -> None:
        menu, name = QMenu(self), self.page.bed.info.name if self.page.bed else ""
        titles = {key: scenario.title for key, scenario in SCENARIOS.items()}
        current = next((key for key, title in titles.items() if name.endswith(f": {title}")), None)
        add_choices(
            menu, titles, current, lambda key: self._attempt(partial(self._start_demo, key))
        )
        pop_up(menu, self.page.transport.scenario)
