"""The central's window: what the user can do there, and its start and end."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QMenu

from devices.source import Source
from monitor.bed.awake import StayAwake
from monitor.bed.preferences import Display, Preferences
from monitor.errors import UserError
from monitor.ui.central.join_dialog import JoinDialog
from monitor.ui.central.page import CentralPage
from monitor.ui.common.background import wait_for
from monitor.ui.common.dialogs import choose_file, confirm, open_once
from monitor.ui.common.exporting import Exporter
from monitor.ui.common.keys import COMMANDS, DELETE_KEYS, Command, connect_actions
from monitor.ui.common.menus import pop_up
from monitor.ui.common.widgets import fit_to_screen
from monitor.ui.common.window import WatchWindow
from monitor.ward.station import Station
from replay.opening import FILE_FILTERS

_DEMO_BEDS = 8
_USUAL = {name: command for group in COMMANDS.values() for name, command in group.items()}
CENTRAL_COMMANDS: dict[str, dict[str, Command]] = {
    "Alarms and log": {
        "acknowledge": Command("Acknowledge", ("A",), "Acknowledge the banner's or the open bed"),
        **{name: _USUAL[name] for name in ("pause_audio", "test_sound", "export")},
        "log": Command("Log", ("J",), "Show or hide the log", True),
    },
    "Beds": {
        "left": Command("Bed to the left", ("Left",), repeats=True),
        "right": Command("Bed to the right", ("Right",), repeats=True),
        "up": Command("Bed above", ("Up",), repeats=True),
        "down": Command("Bed below", ("Down",), repeats=True),
        "enlarge": Command("Open the chosen bed", ("Return", "Enter")),
        "urgent": Command("Open the banner's bed", ("Space",)),
        "back": Command("All beds", ("Esc",)),
        "sort": Command("Sort", ("O",), "Order the beds by name"),
        "remove": Command("Remove", DELETE_KEYS, "Remove the chosen bed"),
    },
    "Add": {
        "add_menu": Command("Add a bed", ("S",)),
        "demo": Command("Simulated patient", ("Ctrl+D",)),
        "demo_ward": Command("Eight simulated patients", ("Ctrl+Shift+D",)),
        **{name: _USUAL[name] for name in ("open", "connect")},
        "join": Command("Join a ward…", ("Ctrl+J",)),
    },
    "Window": {name: _USUAL[name] for name in ("full_screen", "help", "quit")},
}
_HELP_COLUMNS = (("Alarms and log", "Window"), ("Beds",), ("Add",))


class CentralWindow(WatchWindow):
    """Stops the station when it closes."""

    failed_to_close = Signal(UserError)  # as when a recording could not be finished

    def __init__(self, station: Station, display: Display) -> None:
        super().__init__(CENTRAL_COMMANDS, _HELP_COLUMNS)
        self.setWindowTitle("Central station – bedside")
        self.station = station
        self.page = CentralPage(station, self.commands, display)
        self._exporter = Exporter(self, self.page.notify)
        self._folder = Path()
        self._awake: StayAwake | None = None
        self.addWidget(self.page)
        self.commands["log"].setChecked(True)
        connect_actions(self, self.commands, self._handlers())
        self._keep_awake()
        fit_to_screen(self)

    def run(self, stop: threading.Event, duration_s: float, screenshot: Path | None = None) -> None:
        """Show the window until it is closed, `stop` is set or the time is up."""
        ends_at = time.monotonic() + duration_s
        self._run_until(stop, lambda: time.monotonic() >= ends_at, screenshot)

    def closeEvent(self, event: QCloseEvent) -> None:
        question = "Close the central? No one will be watching its beds from here."
        is_watching = any(
            bed.is_in_touch and bed.info.kind == "live" for bed in self.page.view.beds
        )
        if is_watching and not (
            self._stop.is_set() or confirm(self, question, "Close", "Keep watching")
        ):
            event.ignore()
            return
        if self._screenshot:
            self.page.refresh(everything=True)
            self._save_screenshot()
        said = self.station.error
        self._end_run()
        if self.station.error != said:
            self.failed_to_close.emit(UserError(self.station.error))

    def _end_run(self) -> None:
        self.page.stop()
        wait_for(self, "Closing", self.station.stop)  # another window may have a patient
        if self._awake:
            self._awake.release()

    def _handlers(self) -> dict[str, Callable[[], object]]:
        page, central = self.page, self.station.central
        return {
            "acknowledge": self._acknowledge,
            "pause_audio": central.toggle_audio_pause,
            "test_sound": page.sounder.test,
            "export": lambda: self._exporter.offer_log_of(central.log.write),
            "log": lambda: page.log_list.setVisible(self.commands["log"].isChecked()),
            "left": partial(self._move, -1, 0),
            "right": partial(self._move, 1, 0),
            "up": partial(self._move, 0, -1),
            "down": partial(self._move, 0, 1),
            "enlarge": self._enlarge,
            "urgent": self._open_most_urgent,
            "back": lambda: page.select(None, is_open=False),
            "sort": central.sort_by_name,
            "remove": self._remove,
            "add_menu": self._show_add_menu,
            "demo": partial(self._add_demos, 1),
            "demo_ward": partial(self._add_demos, _DEMO_BEDS),
            "open": self._add_file,
            "connect": self._add_board,
            "join": self._join,
        }

    def _acknowledge(self) -> None:
        if target := self.page.to_acknowledge:
            self.station.central.acknowledge(target.bed)

    def _move(self, across: int, down: int) -> None:
        labels = {bed.place: bed.label for bed in self.page.view.beds}
        bed, step = self.page.selected_bed, across + down * self.page.grid.columns
        end = max(labels, default=0) + 1 if step > 0 else -1
        onward = range(bed.place + step, end, step) if bed else labels
        if label := next((labels[place] for place in onward if place in labels), None):
            self.page.select(label, is_open=self.page.is_open)

    def _enlarge(self) -> None:
        if not self.page.selected:
            self._move(1, 0)
        self.page.select(self.page.selected, is_open=not self.page.is_open)

    def _open_most_urgent(self) -> None:
        if bed := next((each.bed for each in self.page.view.alarms if each.bed), None):
            self.page.select(bed.label, is_open=True)

    def _remove(self) -> None:
        if not (bed := self.page.selected_bed):
            return
        if bed.label in self.station.beds:
            question = f"Stop monitoring {bed.label}? Alarms stop too. The recording is kept."
            if bed.info.kind == "live" and not confirm(self, question, "Stop", "Keep monitoring"):
                return
            wait_for(self, "Ending the run", partial(self.station.stop_bed, bed.label))
            self.page.refresh(everything=True)
        self.station.central.remove(self.page.selected_bed or bed)

    def _show_add_menu(self) -> None:
        menu = QMenu(self)
        menu.addActions([self.commands[name] for name in CENTRAL_COMMANDS["Add"]][1:])
        pop_up(menu, self.page.buttons["add_menu"])

    def _add_demos(self, count: int) -> None:
        wait_for(self, "Starting", lambda: [self.station.add_demo() for _ in range(count)])

    def _add_file(self) -> None:
        from monitor.ui.sources.import_dialog import open_with_dialog

        if chosen := choose_file(self, "Add a file as a bed", self._folder, FILE_FILTERS):
            self._folder = chosen.path.parent
            if opened := open_with_dialog(self, chosen.path):
                self._add(opened.source, chosen.path)

    def _add_board(self) -> None:
        from monitor.ui.sources.connect_dialog import connect_board

        if source := connect_board(self):
            self._add(source)

    def _add(self, source: Source, path: Path | None = None) -> None:
        wait_for(self, "Starting", partial(self.station.add, source, record_path=path))
        self._keep_awake()

    def _join(self) -> None:
        dialog = JoinDialog(self, self.station)
        dialog.accepted.connect(self._keep_awake)
        open_once(dialog)

    def _keep_awake(self) -> None:
        if self.station.needs_watching and not self._awake:
            self._awake = StayAwake()


def open_central(preferences: Preferences) -> CentralWindow:
    """Show an empty central in a program that is already running. The caller keeps it alive."""
    window = CentralWindow(Station(preferences.settings), preferences.display)
    if application := QApplication.instance():
        application.aboutToQuit.connect(window.shut_down)
    window.show()
    return window
