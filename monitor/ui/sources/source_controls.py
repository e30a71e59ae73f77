"""The ways to choose a source: the demo, a file, a PhysioNet record or a board."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMenu

from devices.simulator import SCENARIOS, Simulator
from monitor.bed.preferences import load_preferences
from monitor.ui.common.background import wait_or_cancel
from monitor.ui.common.dialogs import ask_which, attempt, choose_files, show_error
from monitor.ui.common.keys import connect_actions
from monitor.ui.common.menus import add_choices, pop_up
from monitor.ui.sources.import_dialog import open_in_background, open_with_dialog
from replay import open_records
from replay.file_source import FileSource
from replay.opening import FILE_FILTERS

if TYPE_CHECKING:
    from monitor.ui.central.window import CentralWindow
    from monitor.ui.main_window import MainWindow

WATCH, REVIEW = "&Watch", "Analyse and &review"


class SourceControls:
    def __init__(self, window: MainWindow) -> None:
        self._window, self._page = window, window.page
        self._folder = Path()
        self.central: CentralWindow | None = None
        anywhere: dict[str, Callable[[], object]] = {
            "demo": partial(self._start_demo, "tour"),
            "open": self._pick_file,
            "physionet": self._pick_physionet_record,
            "connect": self._connect_board,
            "central": self._open_central,
        }
        connect_actions(window, window.commands, anywhere)
        menus = {"source_menu": self._show_source_menu, "scenario_menu": self._show_scenario_menu}
        connect_actions(window.page, window.commands, menus)

    def open_paths(self, paths: Sequence[Path]) -> None:
        """Several files are taken as parts of one recording."""
        self._folder = paths[0].parent
        name = paths[0].name if len(paths) == 1 else f"these {len(paths)} files, as one recording"
        question = f"Watch {name} play on the monitor, or analyse it all at once for review?"
        answer = ask_which(self._window, question, WATCH, REVIEW)
        if answer == REVIEW:
            self._window.reviews.open(paths)
        elif answer == WATCH and len(paths) > 1:
            work = partial(open_records, paths)
            if source := wait_or_cancel(self._window, "Reading the files", work, FileSource.close):
                self._window.start(source)
        elif answer == WATCH and (opened := open_with_dialog(self._window, paths[0])):
            self._window.start(opened.source, paths[0], opened.fs_hz)

    def reopen(self, path: Path, lead: str, fs_hz: float | None, at_s: float) -> None:
        if source := open_in_background(self._window, path, lead, fs_hz):
            self._window.start(source, path, fs_hz, at_s)

    def _start_demo(self, scenario: str) -> None:
        self._window.start(Simulator(scenario))

    def _pick_file(self) -> None:
        if paths := choose_files(self._window, "Open a file", self._folder, FILE_FILTERS):
            self.open_paths(paths)

    def _pick_physionet_record(self) -> None:
        from monitor.ui.sources.physionet_dialog import pick_record

        if path := pick_record(self._window):
            self.open_paths([path])

    def _connect_board(self) -> None:
        from monitor.ui.sources.connect_dialog import connect_board

        if self._page.bed and self._page.bed.info.kind == "live":
            self._window.leave_for_start_page()  # which frees the port
            if self._page.bed:
                return
        if source := connect_board(self._window):
            self._window.start(source)

    def _open_central(self) -> None:
        from monitor.ui.central.window import open_central

        if not (self.central and self.central.isVisible()):
            self.central = open_central(load_preferences()[0])
            self.central.failed_to_close.connect(partial(show_error, self._window))
        self.central.raise_()
        self.central.activateWindow()

    def _show_source_menu(self) -> None:
        menu = QMenu(self._window)
        for names in (("demo", "open", "physionet", "connect"), ("central", "start_page", "quit")):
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
