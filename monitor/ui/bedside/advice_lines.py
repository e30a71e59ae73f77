"""What is wrong and what to do about it, along the foot of the sweep."""

from __future__ import annotations

from PySide6.QtCore import QRect
from PySide6.QtGui import QColor, QPainter

from monitor.ui.common import theme
from monitor.ui.common.widgets import Readout, draw_text

_LINE_PX = 24


class AdviceLines(Readout[tuple[str, ...]]):
    """Takes no room while all is well."""

    def __init__(self) -> None:
        super().__init__(())
        self.ground = theme.PANEL
        self.setFixedHeight(0)
        self.setAccessibleName("Advice")

    def display(self, content: tuple[str, ...]) -> None:
        if content != self.content:
            self.setFixedHeight(_LINE_PX * len(content))
            self.setAccessibleDescription(" ".join(content))
        super().display(content)

    def draw(self, painter: QPainter) -> None:
        painter.fillRect(0, 0, 4, self.height(), QColor(theme.WARNING))
        for row, words in enumerate(self.content):
            box = QRect(12, row * _LINE_PX, self.width() - 18, _LINE_PX)
            draw_text(painter, box, words, 15, theme.WARNING, least_px=11)
