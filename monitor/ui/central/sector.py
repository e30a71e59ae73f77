"""One bed's place on the central's screen."""

from __future__ import annotations

from typing import NamedTuple

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter

from monitor.alarms.annunciator import marked_message
from monitor.bed.preferences import Display
from monitor.drawing.ink import RIGHT
from monitor.events import Priority
from monitor.ui.bedside.numerics import UNKNOWN, draw_rate_plate
from monitor.ui.central import words
from monitor.ui.central.trace import Trace
from monitor.ui.common import theme
from monitor.ui.common.banner import Plate, draw_alarm_plate, plate_for
from monitor.ui.common.widgets import Readout, draw_text
from monitor.ward.view import BedView

_EDGE_PX = 2
_LEAST_TRACE_PX = 120, 34


class Title(NamedTuple):
    name: str = ""
    tag: str = ""
    plate: Plate = Plate("")


class _Heading(Readout[Title]):
    def draw(self, painter: QPainter) -> None:
        (name, tag, plate), height = self.content, self.height()
        size_px = height * 2 // 3
        painter.setFont(theme.font(size_px, bold=True))
        wanted_px = painter.fontMetrics().horizontalAdvance(name) + 2
        name_px = min(wanted_px, self.width() * (2 if plate.text else 4) // 5)
        box = QRect(6, 0, name_px, height)
        draw_text(painter, box, name, size_px, theme.TEXT, bold=True, least_px=12)
        left = box.right() + 8
        if tag and (not plate.text or self.width() - left > 280):
            painter.setFont(theme.font(11))
            tag_px = painter.fontMetrics().horizontalAdvance(tag) + 2
            draw_text(painter, QRect(left, 1, tag_px, height), tag, 11, theme.MUTED)
            left += tag_px + 8
        box = QRect(left, 1, self.width() - left - 2, height - 2)
        if plate.priority:
            draw_alarm_plate(painter, box, plate, size_px)
        else:
            draw_text(painter, box.adjusted(0, 0, -6, 0), plate.text, 14, theme.MUTED, RIGHT)


class Figures(NamedTuple):
    heart_rate: str = UNKNOWN
    pvcs: str = UNKNOWN
    rate_alarm: Priority | None = None


class _Figures(Readout[Figures]):
    def draw(self, painter: QPainter) -> None:
        figures, width, height = self.content, self.width(), self.height()
        if width > 2.5 * height:
            rate, pvcs = QRect(0, 0, width // 2, height), QRect(width // 2, 0, width // 2, height)
        else:
            rate = QRect(0, 0, width, height * 7 // 10)
            pvcs = QRect(0, rate.height(), width, height - rate.height())
        painter.fillRect(0, 0, 1, height, QColor(theme.LINE))
        colour = draw_rate_plate(painter, rate.adjusted(2, 2, -2, 0), figures.rate_alarm)
        _draw_figure(painter, rate, "HR", figures.heart_rate, colour)
        _draw_figure(painter, pvcs, "PVC", figures.pvcs, theme.LABEL_COLOURS["V"])


def _draw_figure(painter: QPainter, box: QRect, name: str, value: str, colour: str) -> None:
    box = box.adjusted(7, 0, -7, 0)
    title = QRect(box.left(), box.top() + 3, 40, 16) if box.height() > 44 else box
    draw_text(painter, title, name, 12, colour, bold=True)
    room = box.adjusted(0 if box.height() > 90 else 18, 0, 0, 0)
    # Sized for three digits, so that the number does not jump at 100.
    size_px = max(min(room.width() * 10 // 22, room.height() * 9 // 10), 12)
    draw_text(painter, room, value, size_px, colour, RIGHT, bold=value != UNKNOWN)


class Sector(Readout[str]):
    """Its own content is the colour of its frame."""

    clicked = Signal(str)

    def __init__(self, label: str, display: Display) -> None:
        super().__init__(theme.LINE)
        self.label = label
        self.heading, self.figures = _Heading(Title(), theme.PANEL), _Figures(Figures())
        self.trace = Trace(display)
        for part in (self.heading, self.figures, self.trace):
            part.setParent(self)
        self.setAccessibleName(label)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._bed: BedView | None = None

    def show_bed(self, bed: BedView, now: float, *, selected: bool) -> None:
        first = bed.announcements[0] if bed.announcements else None
        plate = plate_for(first, now) if first else Plate(words.calm_words(bed))
        if first and plate.is_over:  # the banner has its age, which would crowd out its name here
            plate = plate._replace(text=f"ENDED {marked_message(first.alarm)}")
        if not (plate.text or self.trace.isVisible()):
            plate = Plate(words.absence_words(bed))
        paused = "AUDIO PAUSED" if bed.is_in_touch and bed.status.audio_paused else ""
        self.heading.display(Title(bed.label, paused or words.kind_words(bed), plate))
        edge = theme.LINE
        if first and first.needs_attention:
            edge = theme.PRIORITY_COLOURS[first.alarm.priority]
        self.display(theme.TEXT if selected else edge)
        if bed != self._bed:
            self._bed, numbers = bed, words.bed_numbers(bed)
            self.figures.display(Figures(numbers.heart_rate, numbers.pvcs, numbers.rate_alarm))
            self.trace.show_bed(bed, words.absence_words(bed))
        if self.trace.playout and not self.trace.isVisible():
            self.trace.playout.rest(now)
        self.trace.mark(words.standstill_words(bed, self.trace.playout, now))

    def place(self, box: QRect, *, with_trace: bool) -> None:
        self.setGeometry(box)
        self._lay_out(with_trace)
        self.show()

    def draw(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), QColor(self.content))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit(self.label)

    def _lay_out(self, with_trace: bool) -> None:
        room = self.rect().adjusted(_EDGE_PX, _EDGE_PX, -_EDGE_PX, -_EDGE_PX)
        heading_px = min(max(room.height() // 5, 22), 34, room.height())
        self.heading.setGeometry(room.left(), room.top(), room.width(), heading_px)
        room.setTop(room.top() + heading_px)
        figures_px = min(max(room.height() * 3 // 2, 110), room.width() // 3, 260)
        trace = room.adjusted(0, 0, -figures_px, 0)
        least_width, least_height = _LEAST_TRACE_PX
        fits = trace.width() >= least_width and trace.height() >= least_height
        self.trace.setVisible(with_trace and fits)
        if with_trace and fits:
            self.trace.setGeometry(trace)
            room.setLeft(trace.right() + 1)
        self.figures.setGeometry(room)
