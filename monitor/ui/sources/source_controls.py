"""The ways to choose a source: the demo, a file, a PhysioNet record or a board."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMenu

from devices.simulator import SCENARIOS, Simulator
from monitor.ui.common.dialogs import attempt, choose_file
from monitor.ui.common.keys import connect_actions
from monitor.ui.common.menus import add_choices, pop_up
from monitor.ui.sources.import_dialog import open_in_background, open_with_dialog
from replay.opening import FILE_FILTERS

if TYPE_CHECKING:
    from monitor.ui.main_window import MainWindow


class SourceControls:
    def __init__(self, window: MainWindow) -> None:
        self._window, self._page = window, window.page
        self._folder = Path()
        anywhere: dict[str, Callable[[], object]] = {
            "demo": partial(self._start_demo, "tour"),
            "open": self._pick_file,
            "physionet": self._pick_physionet_record,
            "connect": self._connect_board,
        }
        connect_actions(window, window.commands, anywhere)
        menus = {"source_menu": self._show_source_menu, "scenario_menu": self._show_scenario_menu}
        connect_actions(window.page, window.commands, menus)

    def open_path(self, path: Path) -> None:
        self._folder = path.parent
        if opened := open_with_dialog(self._window, path):
            self._window.start(opened.source, path, opened.fs_hz)

    def reopen(self, path: Path, lead: str, fs_hz: float | None, at_s: float) -> None:
        if source := open_in_background(self._window, path, lead, fs_hz):
            self._window.start(source, path, fs_hz, at_s)

    def _start_demo(self, scenario: str) -> None:
        self._window.start(Simulator(scenario))

    def _pick_file(self) -> None:
        if chosen := choose_file(self._window, "Open a file", self._folder, FILE_FILTERS):
            self.open_path(chosen.path)

    def _pick_physionet_record(self) -> None:
        from monitor.ui.sources.physionet_dialog import pick_record

        if path := pick_record(self._window):
            self.open_path(path)

    def _connect_board(self) -> None:
        from monitor.ui.sources.connect_dialog import connect_board

        if self._page.bed and self._page.bed.info.kind == "live":
            self._window.leave_for_start_page()  # which frees the port
            if self._page.bed:
                return
        if source := connect_board(self._window):
            self._window.start(source)

    def _show_source_menu(self) -> None:
        menu = QMenu(self._window)
        for names in (("demo", "open", "physionet", "connect"), ("start_page", "quit")):
            menu.addActions([self._window.commands[name] for name in names])
            menu.addSeparator()
        pop_up(menu, self._page.buttons["source_menu"])

    def _show_scenario_menu(self) -> None:
        menu, name = QMenu(self._window), self._page.bed.info.name if self._page.bed else ""
        titles = {key: scenario.title for key, scenario in SCENARIOS.items()}
        current = next((key for key, title in titles.items() if name.endswith(f": {title}")), None)
        add_choices(
            menu, titles, current, lambda key: attempt(self._window, partial(self._start_demo, key))
        )
        pop_up(menu, self._page.transport.scenario)
