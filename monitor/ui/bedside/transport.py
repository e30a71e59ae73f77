"""The replay controls: play or pause, position and speed."""

from __future__ import annotations

import math

from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QMouseEvent, QPainter, QPixmap
from PySide6.QtWidgets import QSlider, QStyle, QToolButton, QWidget

from devices.source import SourceInfo
from monitor.bed.desk import State, Status
from monitor.recording.clock import elapsed_text
from monitor.ui.common import theme
from monitor.ui.common.keys import Actions
from monitor.ui.common.layouts import fill, row
from monitor.ui.common.widgets import button, label

SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, math.inf)
_HANDLE_PX = 14
_PLAY = (((14, 8), (42, 24), (14, 40)),)
_PAUSE = tuple(((x, 9), (x + 9, 9), (x + 9, 39), (x, 39)) for x in (11, 28))


def speed_words(speed: float) -> str:
    return "max" if math.isinf(speed) else f"×{speed:g}"


class _PositionSlider(QSlider):
    """Goes straight to wherever it is clicked or dragged."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.setSliderDown(True)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            x, span = round(event.position().x()) - _HANDLE_PX // 2, self.width() - _HANDLE_PX
            self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), x, span))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)


class Transport(QWidget):
    sought = Signal(float)

    def __init__(self, actions: Actions) -> None:
        super().__init__()
        self._play = actions["play"]
        self._icons = {True: _icon(_PAUSE), False: _icon(_PLAY)}
        self._playing: bool | None = None
        self._length_s: float | None = None
        self.slider = _PositionSlider(Qt.Orientation.Horizontal)
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.setAccessibleName("Position")
        self.slider.setMinimumWidth(60)
        self.slider.sliderReleased.connect(self._seek)
        self.time = label()
        self.scenario = button(actions["scenario_menu"])
        self.speed = QToolButton()
        self.speed.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.speed.setStyleSheet("padding: 7px 2px; min-width: 44px")
        self.speed.setToolTip("Speed  (, and .)")
        slack = (None, 0)  # takes the room when there is no slider
        parts = slack, self.scenario, button(self._play), (self.slider, 1), self.time, self.speed
        fill(self, row(*parts), (10, 0, 0, 0))

    def reset(self, info: SourceInfo) -> None:
        self._length_s = info.length_samples / info.fs_hz if info.length_samples else None
        self.slider.setMaximum(math.floor(self._length_s or 0))
        self.slider.setVisible(self._length_s is not None)
        self.scenario.setVisible(info.kind == "demo")
        self.setVisible(info.kind != "live")

    def display(self, status: Status, speed: float) -> None:
        if (playing := status.state in (State.RUNNING, State.DONE)) != self._playing:
            self._playing = playing
            self._play.setIcon(self._icons[playing])
        time_s = self.slider.value() if self.slider.isSliderDown() else status.time_s
        self.slider.setValue(math.floor(time_s))
        times = [time_s] if self._length_s is None else [time_s, self._length_s]
        prefix = "0:" if max(times) < 3600 else ""
        self.time.setText(" / ".join(elapsed_text(each).removeprefix(prefix) for each in times))
        self.speed.setText(speed_words(speed))

    def _seek(self) -> None:
        self.sought.emit(float(self.slider.value()))


def _icon(polygons: tuple[tuple[tuple[int, int], ...], ...]) -> QIcon:
    picture = QPixmap(48, 48)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.TEXT))
        for polygon in polygons:
            painter.drawPolygon([QPointF(*corner) for corner in polygon])
    return QIcon(picture)
