"""What is wrong and what to do about it, in a line at the foot of the sweep."""

from __future__ import annotations

from PySide6.QtGui import QColor, QPainter

from monitor.ui.common import theme
from monitor.ui.common.widgets import Readout, draw_text

_LINE_PX = 24


class AdviceLine(Readout[str]):
    """Takes no room while all is well."""

    def __init__(self, name: str) -> None:
        super().__init__("", theme.PANEL)
        self.setFixedHeight(0)
        self.setAccessibleName(name)

    def display(self, content: str) -> None:
        if content != self.content:
            self.setFixedHeight(_LINE_PX if content else 0)
            self.setAccessibleDescription(content)
        super().display(content)

    def draw(self, painter: QPainter) -> None:
        painter.fillRect(0, 0, 4, self.height(), QColor(theme.WARNING))
        box = self.rect().adjusted(12, 0, -6, 0)
        draw_text(painter, box, self.content, 15, theme.WARNING, least_px=11)
