"""Small parts that the review's pages share."""

from __future__ import annotations

from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QHBoxLayout, QWidget

from monitor.ui.common import theme
from monitor.ui.common.keys import Actions
from monitor.ui.common.theme import SCREEN
from monitor.ui.common.widgets import Readout, button
from monitor.ui.review.contents import Contents


class Page(QWidget):
    """Only the page that is in view is told to `refresh`."""

    picked = Signal(float)  # a time in s, to be shown in the ECG

    def __init__(self, contents: Contents) -> None:
        super().__init__()
        self.contents = contents

    def refresh(self) -> None:
        raise NotImplementedError


class Line(Readout[str]):
    """One line of plain text, cut short rather than widening the window."""

    def __init__(self, colour: str, scale: float = 1.1, *, bold: bool = False) -> None:
        super().__init__("", theme.PANEL)
        self._colour, self._scale, self._bold = colour, scale, bold
        self.setFixedHeight(round(SCREEN.row * scale) + 2)

    def draw(self, painter: QPainter) -> None:
        box, colour = QRectF(self.rect()), self._colour
        SCREEN.write(painter, box, self.content, colour=colour, scale=self._scale, bold=self._bold)


def button_row(
    commands: Actions, *groups: tuple[str | QWidget, ...], pad_px: int = 2
) -> QHBoxLayout:
    """Return a row with the groups spread out. Each holds commands' names, and any labels."""
    row = QHBoxLayout()
    row.setSpacing(2)
    for index, group in enumerate(groups):
        if index:
            row.addStretch(1)
        for item in group:
            widget = button(commands[item]) if isinstance(item, str) else item
            if isinstance(item, str):
                is_letter = len(commands[item].iconText()) == 1
                widget.setStyleSheet(f"padding: 4px {8 if is_letter else pad_px}px")
            row.addWidget(widget)
    return row
