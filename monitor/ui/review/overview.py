"""The trends of a whole recording, which also show and move the strip's place in it."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import QWidget

from monitor.drawing.trend import TimeAxis, paint_trend, trend_axis
from monitor.events import Alarm
from monitor.recording.clock import Clock
from monitor.recording.tables import Trends
from monitor.ui.common import theme
from monitor.ui.common.theme import SCREEN
from monitor.ui.common.widgets import kept_picture

WHEEL_NOTCH = 120
_SHORTEST_S = 60.0


class Overview(QWidget):
    picked = Signal(float)  # a time in s

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(130)
        self.setAccessibleName("Trends")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._content: tuple[Trends, Sequence[Alarm], Clock] | None = None
        self._duration_s = 1.0
        self._zoomed: tuple[float, float] | None = None  # a start and a span; None shows all
        self._strip_s = (0.0, 0.0)
        self._picture: QPixmap | None = None

    def display(
        self, trends: Trends, alarms: Sequence[Alarm], clock: Clock, duration_s: float
    ) -> None:
        self._content, self._duration_s = (trends, alarms, clock), max(duration_s, 1.0)
        self._picture = None
        self.update()

    def mark_strip(self, start_s: float, end_s: float) -> None:
        """Show where the strip is, and follow it if it leaves the view."""
        self._strip_s = start_s, end_s
        axis, middle_s = self.axis(), (start_s + end_s) / 2
        if self._zoomed and not 0 <= middle_s - axis.start_s <= axis.span_s:
            self._set_view(middle_s - axis.span_s / 2, axis.span_s)
        self.update()

    def zoom(self, factor: float, around_s: float | None = None) -> None:
        """Show `factor` times as long a stretch, around a time that stays where it is."""
        axis = self.axis()
        span_s = max(axis.span_s * factor, _SHORTEST_S)
        if around_s is None:
            self._set_view((sum(self._strip_s) - span_s) / 2, span_s)
        else:
            self._set_view(around_s - (around_s - axis.start_s) * span_s / axis.span_s, span_s)

    def axis(self) -> TimeAxis:
        return trend_axis(self._box(), *(self._zoomed or (0.0, self._duration_s)), SCREEN)

    def _box(self) -> QRectF:
        return QRectF(self.rect()).adjusted(2, 2, 0, -2)

    def _set_view(self, start_s: float, span_s: float) -> None:
        room_s = self._duration_s - span_s
        self._zoomed = (min(max(start_s, 0), room_s), span_s) if room_s > 0 else None
        self._picture = None
        self.update()

    def _time_at(self, x: float) -> float:
        axis = self.axis()
        return axis.time_s(min(max(x, axis.left), axis.left + axis.width))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.picked.emit(self._time_at(event.position().x()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.picked.emit(self._time_at(event.position().x()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = event.angleDelta().y() / WHEEL_NOTCH
        self.zoom(0.7**notches, self._time_at(event.position().x()))

    def _paint_trend(self, painter: QPainter) -> None:
        if self._content:
            paint_trend(painter, self._box(), self.axis(), *self._content, SCREEN)

    def paintEvent(self, event: QPaintEvent) -> None:
        axis, self._picture = self.axis(), kept_picture(self, self._picture, self._paint_trend)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            left, right = (
                min(max(axis.x(s), axis.left), axis.left + axis.width) for s in self._strip_s
            )
            shade = QColor(theme.ACCENT)
            painter.setPen(shade)
            shade.setAlpha(60)
            painter.setBrush(shade)
            painter.drawRect(QRectF(left, 2, right - left, self.height() - SCREEN.row - 5))
