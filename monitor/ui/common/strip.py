"""A still stretch of ECG on a grid, with beat labels and calipers."""

from __future__ import annotations

import itertools
import math
from functools import partial

from PySide6.QtCore import QEvent, QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from monitor.drawing.ink import CENTRE, LEFT, RIGHT
from monitor.drawing.strip import SQUARE_MV, SQUARE_S, Layout, Strip, paint_strip
from monitor.drawing.trend import TimeAxis, paint_times, ticks
from monitor.recording.clock import Clock
from monitor.ui.common import theme
from monitor.ui.common.theme import SCREEN
from monitor.ui.common.widgets import kept_picture

_GRAB_PX = 6
_SQUARE_STEPS_S = (SQUARE_S, 1, 5, 10, 30, 60)
_TALLEST_SQUARE_PX = 45
_CALIPER_KEYS = (Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Space, Qt.Key.Key_Escape)
_CALIPER_HELP = "← → move the solid leg, faster with Shift · Space: other leg · Esc: put away"


class StripView(QWidget):
    """Drag, or press C, to measure. The gain is as large as fits, times `magnification`."""

    clicked = Signal(float)  # a time in s

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(360, 190)
        self.setAccessibleName("ECG strip")
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.strip: Strip | None = None
        self.clock = Clock(None)
        self.placeholder = "no signal"  # shown while there is no strip
        self.magnification = 1.0
        self.cursor_s: float | None = None
        self.calipers_s: tuple[float, float] | None = None  # the second is the leg that moves
        self.chosen_s: float | None = None  # the beat that a correction would be for
        self._pressed_x: float | None = None
        self._dragging = False
        self._picture: QPixmap | None = None

    def display(self, strip: Strip | None) -> None:
        self.strip = strip if strip and len(strip.samples_mv) else None
        self._picture = None
        self.update()

    def choose(self, time_s: float | None) -> None:
        self.chosen_s = time_s
        self.update()

    def layout_of(self, strip: Strip) -> Layout:
        box = QRectF(1, 1, self.width() - 2, self.height() - 2 - 2 * SCREEN.row)
        x_per_s = box.width() / strip.span_s
        lane = (box.height() - SCREEN.row) / strip.samples_mv.shape[1]
        ranges = strip.ranges_mv()
        swing_mv = max(high - low for low, high in ranges)
        # Square squares, as on paper, where they can be; then halved until the leads fit.
        square_px = SQUARE_S * x_per_s
        square_px *= 2 ** math.floor(math.log2(_TALLEST_SQUARE_PX / square_px))
        y_per_mv = square_px / SQUARE_MV
        if swing_mv * y_per_mv > lane or not strip.calibrated:
            y_per_mv *= 2 ** math.floor(math.log2(lane / max(swing_mv * y_per_mv, 1e-2)))
        y_per_mv *= self.magnification
        square_s = next((s for s in _SQUARE_STEPS_S if s * x_per_s >= 9), _SQUARE_STEPS_S[-1])
        square_mv = SQUARE_MV
        while square_mv * y_per_mv < 12:
            square_mv *= 2
        zeros_y = []
        for index, (low, high) in enumerate(ranges):
            # In coarse steps, so that the trace does not bob as it scrolls.
            middle = round((low + high) / 2 * y_per_mv / square_px) * square_px
            zeros_y.append(box.top() + SCREEN.row + (index + 0.5) * lane + middle)
        if not strip.calibrated:
            square_mv = square_px / y_per_mv
        return Layout(box, strip.start_s, x_per_s, y_per_mv, tuple(zeros_y), square_s, square_mv)

    def measurement(self) -> str:
        """Return what the calipers read: the interval, its rate, and the first lead's rise."""
        if self.strip is None or self.calipers_s is None:
            return ""
        first_s, last_s = sorted(self.calipers_s)
        interval_s = last_s - first_s
        parts = [f"{interval_s * 1000:.0f} ms" if interval_s < 10 else f"{interval_s:.2f} s"]
        if 0.15 <= interval_s < 10:
            parts.append(f"{60 / interval_s:.0f} bpm")
        first, last = (
            round((s - self.strip.start_s) * self.strip.fs_hz) for s in (first_s, last_s)
        )
        if self.strip.calibrated and first >= 0 and last < len(self.strip.samples_mv):
            rise_mv = self.strip.samples_mv[last, 0] - self.strip.samples_mv[first, 0]
            parts += [f"{rise_mv:+.2f} mV"] if math.isfinite(rise_mv) else []
        return " · ".join(parts)

    def toggle_calipers(self) -> None:
        """Put the calipers away, or set them on the two beats nearest the cursor."""
        if self.strip is None or self.calipers_s is not None:
            self.calipers_s = None
        else:
            at_s = self.strip.start_s + self.strip.span_s / 2
            at_s = at_s if self.cursor_s is None else self.cursor_s
            times_s = [beat.time_s for beat in self.strip.beats]
            pairs = itertools.pairwise(times_s)
            self.calipers_s = min(
                pairs, key=lambda pair: abs(sum(pair) / 2 - at_s), default=(at_s - 0.5, at_s + 0.5)
            )
            self.setFocus()
        self.update()

    def event(self, event: QEvent) -> bool:
        # While the calipers are out, their keys are not the window's.
        is_key = event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent)
        if is_key and self.calipers_s and event.key() in _CALIPER_KEYS:  # type: ignore[attr-defined]
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if key == Qt.Key.Key_C or (key == Qt.Key.Key_Escape and self.calipers_s):
            self.toggle_calipers()
        elif self.strip and self.calipers_s and key in _CALIPER_KEYS:
            still_s, moving_s = self.calipers_s
            layout = self.layout_of(self.strip)
            if key == Qt.Key.Key_Space:
                self.calipers_s = moving_s, still_s
            else:
                step_px = 10 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
                x = layout.x(moving_s) + (step_px if key == Qt.Key.Key_Right else -step_px)
                self.calipers_s = still_s, self.time_at(x)
            self.update()
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.strip is None or event.button() != Qt.MouseButton.LeftButton:
            return
        self._pressed_x, self._dragging = event.position().x(), False
        layout, legs = self.layout_of(self.strip), self.calipers_s or ()
        for other_s, leg_s in zip(reversed(legs), legs, strict=True):
            if abs(layout.x(leg_s) - self._pressed_x) <= _GRAB_PX:
                self.calipers_s, self._dragging = (other_s, leg_s), True

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed_x is None:
            return
        x = event.position().x()
        if self._dragging and self.calipers_s:
            self.calipers_s = self.calipers_s[0], self.time_at(x)
        elif abs(x - self._pressed_x) > _GRAB_PX / 2:
            self.calipers_s = self.time_at(self._pressed_x), self.time_at(x)
            self._dragging = True
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed_x is not None and not self._dragging:
            self.calipers_s = None
            self.clicked.emit(self.time_at(self._pressed_x))
            self.update()
        self._pressed_x = None

    def time_at(self, x: float) -> float:
        return (
            self.layout_of(self.strip).time_s(min(max(x, 1), self.width() - 2)) if self.strip else 0
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.GROUND))
            if self.strip is None:
                SCREEN.write(painter, QRectF(self.rect()), self.placeholder, CENTRE, theme.MUTED)
                return
            layout = self.layout_of(self.strip)
            # The trace is kept as a picture, so that the calipers move smoothly over it.
            paint = partial(self._paint_trace, self.strip, layout)
            self._picture = kept_picture(self, self._picture, paint)
            painter.drawPixmap(0, 0, self._picture)
            if self.cursor_s is not None:
                painter.setPen(SCREEN.pen(theme.ACCENT))
                x = round(layout.x(self.cursor_s))
                painter.drawLine(QLineF(x, layout.box.top() + SCREEN.row, x, layout.box.bottom()))
            if self.chosen_s is not None:
                painter.setPen(SCREEN.pen(theme.ACCENT))
                x, side = round(layout.x(self.chosen_s)), round(SCREEN.row)
                painter.drawRect(x - side // 2 - 1, round(layout.box.top()), side + 1, side + 2)
            self._paint_calipers(painter, layout)
            self._paint_legend(painter, self.strip, layout)
            painter.setPen(SCREEN.pen(theme.ACCENT if self.hasFocus() else theme.LINE))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def _paint_trace(self, strip: Strip, layout: Layout, painter: QPainter) -> None:
        box = layout.box
        paint_strip(painter, strip, layout, SCREEN)
        axis = TimeAxis(box.left(), box.width(), strip.start_s, strip.span_s)
        times = ticks(axis, self.clock, SCREEN)
        painter.setPen(SCREEN.pen(theme.MUTED))
        for x, _ in times:
            painter.drawLine(QLineF(x, box.bottom() - 5, x, box.bottom() + 1))
        paint_times(painter, box.translated(0, box.height()), times, SCREEN)
        lane = (box.height() - SCREEN.row) / len(layout.zeros_y)
        for index, lead in enumerate(strip.leads):
            corner = QRectF(8, box.top() + SCREEN.row + index * lane, 200, SCREEN.row)
            SCREEN.write(painter, corner, lead, LEFT, bold=True)

    def _paint_legend(self, painter: QPainter, strip: Strip, layout: Layout) -> None:
        row = QRectF(8, self.height() - SCREEN.row - 2, self.width() - 16, SCREEN.row)
        height = f" × {layout.square_mv:g} mV" if strip.calibrated else ", not calibrated"
        scale = f"Bold square: {layout.square_s:g} s{height}"
        SCREEN.write(painter, row, scale, RIGHT, theme.MUTED)
        row.setWidth(row.width() - painter.fontMetrics().horizontalAdvance(scale) - 16)
        hint = _CALIPER_HELP if self.calipers_s else "Drag, or press C, to measure"
        SCREEN.write(painter, row, hint, LEFT, theme.MUTED)

    def _paint_calipers(self, painter: QPainter, layout: Layout) -> None:
        if self.calipers_s is None:
            return
        box, (still, moving) = layout.box, (round(layout.x(s)) for s in self.calipers_s)
        if max(still, moving) < box.left() or min(still, moving) > box.right():
            return
        y = box.bottom() - 4
        pen = SCREEN.pen(theme.WARNING)
        painter.setPen(pen)
        painter.drawLine(QLineF(moving, box.top() + SCREEN.row, moving, box.bottom()))
        painter.drawLine(QLineF(still, y, moving, y))
        pen.setStyle(Qt.PenStyle.DashLine)
        painter.setPen(pen)
        painter.drawLine(QLineF(still, box.top() + SCREEN.row, still, box.bottom()))
        text = self.measurement()
        SCREEN.use_font(painter, 1.1, bold=True)
        width = painter.fontMetrics().horizontalAdvance(text) + 14
        left = min(max((still + moving - width) / 2, box.left()), box.right() - width)
        plate = QRectF(left, box.bottom(), width, SCREEN.row)  # over the times, not the trace
        painter.fillRect(plate, QColor(theme.WARNING))
        SCREEN.write(painter, plate, text, CENTRE, theme.GROUND, scale=1.1, bold=True)
