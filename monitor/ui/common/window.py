"""What the monitor's window and the central's share: their keys, their run and their end."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QStackedWidget

from monitor.errors import UserError
from monitor.ui.common.application import python_tuned_for_frames
from monitor.ui.common.background import every
from monitor.ui.common.dialogs import open_once
from monitor.ui.common.keys import Groups, KeyHelp, connect_actions, make_actions

_CHECK_MS = 100


class WatchWindow(QStackedWidget):
    def __init__(self, groups: Groups, help_columns: Sequence[Sequence[str]]) -> None:
        super().__init__()
        self.commands = make_actions(self, groups)
        self._stop = threading.Event()  # once it is set, the window closes without asking
        self._screenshot: Path | None = None
        self._exit_error: str | None = None
        handlers = {
            "help": lambda: open_once(KeyHelp(self, groups, help_columns)),
            "quit": self.close,
            "full_screen": self._toggle_full_screen,
        }
        connect_actions(self, self.commands, handlers)

    def shut_down(self) -> None:
        """Close without asking."""
        self._stop.set()
        self.close()

    def _run_until(
        self, stop: threading.Event, is_over: Callable[[], bool], screenshot: Path | None
    ) -> None:
        self._stop, self._screenshot = stop, screenshot

        def close_if_due() -> None:
            if stop.is_set() or is_over():
                self.shut_down()
                QApplication.exit()

        timer = every(_CHECK_MS, close_if_due, self)  # also lets Python run its signal handlers
        try:
            with python_tuned_for_frames():
                self.show()
                QApplication.exec()
        finally:
            timer.stop()
            self._end_run()
        if self._exit_error:
            raise UserError(self._exit_error)

    def _end_run(self) -> None:
        """Stop all that is watched. It may be called again."""
        raise NotImplementedError

    def _save_screenshot(self) -> None:
        path, self._screenshot = self._screenshot, None
        QApplication.sendPostedEvents()
        if not self.grab().save(str(path)):
            self._exit_error = f"cannot write {path}; choose another place"

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
