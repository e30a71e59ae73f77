"""Commands that have a key, and perhaps a button."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QMessageBox, QWidget

from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.ui.widgets import button, open_once, show_error

# The button's text, the purpose, the keys (separated by spaces), and what to do.
Command = tuple[str, str, str, Callable[[], object]]


class Commands(dict[str, QAction]):
    """A window's actions, by name."""

    def __init__(self, window: QWidget) -> None:
        super().__init__()
        self._window = window

    def add(self, commands: Iterable[Command]) -> None:
        for name, purpose, keys, act in commands:
            action = self[name] = QAction(name, self._window)
            action.setIconText(name)
            action.setShortcuts([QKeySequence(key) for key in keys.split()])
            action.setToolTip(f"{purpose} ({keys.split()[0]})")
            action.setData(purpose)
            action.triggered.connect(lambda _=False, act=act: attempt(self._window, act))
            self._window.addAction(action)

    def buttons(self, *groups: str) -> QHBoxLayout:
        """Return a row with the groups spread out. A group is names joined by |."""
        row = QHBoxLayout()
        row.setSpacing(2)
        for index, group in enumerate(groups):
            if index:
                row.addStretch(1)
            for name in group.split("|"):
                widget = button(self[name])
                widget.setStyleSheet("padding: 4px 2px")
                row.addWidget(widget)
        return row

    def list_keys(self) -> None:
        cells = [
            f"<td><b>{action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)}</b></td>"
            f"<td style='white-space: nowrap'>{action.data()}&nbsp;&nbsp;</td>"
            for action in self.values()
        ]
        half = (len(cells) + 1) // 2
        rows = "".join(f"<tr>{''.join(cells[row::half])}</tr>" for row in range(half))
        box = QMessageBox(self._window)
        box.setWindowTitle("Keys")
        box.setText(f"<table cellpadding='3'>{rows}</table>")
        open_once(box)


def attempt(window: QWidget, act: Callable[[], object]) -> None:
    """Do something that may fail for a reason that the user can mend, and if so, say why."""
    try:
        act()
    except EXPECTED_ERRORS as error:
        show_error(window, describe_error(error))
