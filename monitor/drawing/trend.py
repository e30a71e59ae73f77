"""Heart rate and PVCs a minute over time, under a row of alarm marks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from dsp.units import Floats
from monitor.drawing.ink import CENTRE, LEFT, RIGHT, Ink, clipped, draw_curve
from monitor.events import Alarm, Priority
from monitor.recording.clock import Clock
from monitor.recording.tables import Trends

_TICK_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
)
_DAY_S = 86_400


@dataclass(frozen=True)
class TimeAxis:
    left: float
    width: float
    start_s: float
    span_s: float

    def x(self, time_s: float) -> float:
        return self.left + (time_s - self.start_s) / self.span_s * self.width

    def time_s(self, x: float) -> float:
        return self.start_s + (x - self.left) / self.width * self.span_s


def trend_axis(box: QRectF, start_s: float, span_s: float, ink: Ink) -> TimeAxis:
    """Return the axis of a trend in `box`, which leaves room for the scales."""
    gutter = 5.2 * ink.text_size
    return TimeAxis(box.left() + gutter, box.width() - gutter - ink.text_size, start_s, span_s)


def ticks(axis: TimeAxis, clock: Clock, ink: Ink) -> list[tuple[float, str]]:
    """Return round times of day, each with its text, far enough apart to be read."""
    least_s = 6.5 * ink.text_size / axis.width * axis.span_s
    step_s = next((s for s in _TICK_STEPS_S if s >= least_s), math.ceil(least_s / _DAY_S) * _DAY_S)
    origin = clock.at(axis.start_s)
    phase_s = (
        origin.timestamp() + (clock.utc_offset_s(axis.start_s) or 0) if origin else axis.start_s
    )
    found = []
    first_s = axis.start_s + -phase_s % step_s + 0.001
    for time_s in np.arange(first_s, axis.start_s + axis.span_s, step_s).tolist():
        text, moment = clock.text(time_s), clock.at(time_s)
        if moment and step_s >= 60:
            text = f"{moment:%H:%M}" if moment.hour or moment.minute else f"{moment:%d %b}"
        found.append((axis.x(time_s), text))
    return found


def paint_times(painter: QPainter, row: QRectF, marks: list[tuple[float, str]], ink: Ink) -> None:
    half = 3.2 * ink.text_size
    for x, text in marks:
        ink.use_font(painter)
        reach = painter.fontMetrics().horizontalAdvance(text) / 2
        if row.left() <= x - reach and x + reach <= row.right():
            ink.write(
                painter, QRectF(x - half, row.top(), 2 * half, ink.row), text, CENTRE, ink.muted
            )


def paint_trend(
    painter: QPainter,
    box: QRectF,
    axis: TimeAxis,
    trends: Trends,
    alarms: Sequence[Alarm],
    clock: Clock,
    ink: Ink,
) -> None:
    marks = QRectF(axis.left, box.top(), axis.width, ink.row)
    height = box.height() - 2.5 * ink.row
    rate_box = QRectF(axis.left, marks.bottom(), axis.width, 0.64 * height)
    pvc_box = QRectF(axis.left, rate_box.bottom() + ink.row / 2, axis.width, 0.36 * height)
    times = ticks(axis, clock, ink)
    paint_times(painter, QRectF(box.left(), pvc_box.bottom(), box.width(), ink.row), times, ink)
    _paint_alarm_marks(painter, marks, axis, alarms, ink)

    x, starts, shown = _columns(trends.time_s, axis, ink)
    rates, pvcs = trends.heart_rate_bpm[shown], trends.pvc_per_min[shown]
    low = min(40, 20 * math.floor(np.nanmin(rates, initial=40) / 20))
    high = low + 40 * math.ceil((np.nanmax(rates, initial=120) - low) / 40)
    most = 10 * math.ceil(np.nanmax(pvcs, initial=10) / 10)
    _paint_frame(painter, rate_box, (low, (low + high) // 2, high), times, ink)
    _paint_frame(painter, pvc_box, (0, most), times, ink)
    if len(starts):
        with clipped(painter, rate_box.adjusted(0, -ink.line_width, 0, ink.line_width)):
            extremes = np.column_stack([f.reduceat(rates, starts) for f in (np.fmin, np.fmax)])
            y = rate_box.bottom() - (extremes.ravel() - low) / (high - low) * rate_box.height()
            painter.setPen(ink.pen(ink.trace, 1.3))
            draw_curve(painter, x.repeat(2), y)
        with clipped(painter, pvc_box):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            heights = np.fmax.reduceat(pvcs, starts) / most * pvc_box.height()
            width = max(axis.width / axis.span_s, ink.line_width) + ink.line_width
            for left, bar in zip(
                x[heights > 0].tolist(), heights[heights > 0].tolist(), strict=True
            ):
                painter.fillRect(
                    QRectF(left, pvc_box.bottom() - bar, width, bar), QColor(ink.labels["V"])
                )
    for frame, title, unit in ((rate_box, "HR", "bpm"), (pvc_box, "PVC", "/min")):
        row = QRectF(
            box.left() + ink.line_width * 2,
            frame.center().y() - ink.row,
            3 * ink.text_size,
            ink.row,
        )
        ink.write(painter, row.translated(0, ink.row / 8), title, LEFT, bold=True)
        ink.write(painter, row.translated(0, 7 * ink.row / 8), unit, LEFT, ink.muted)


def _columns(times_s: Floats, axis: TimeAxis, ink: Ink) -> tuple[Floats, np.ndarray, slice]:
    """Group the seconds in view by column. Return each one's x and first second."""
    first, end = times_s.searchsorted((axis.start_s - 1, axis.start_s + axis.span_s + 1))
    x = axis.left + (times_s[first:end] - axis.start_s) / axis.span_s * axis.width
    starts = np.flatnonzero(np.diff(np.floor(x / ink.line_width), prepend=-math.inf))
    return x[starts], starts, slice(first, end)


def _paint_frame(
    painter: QPainter, box: QRectF, scale: Sequence[int], times: list[tuple[float, str]], ink: Ink
) -> None:
    painter.setPen(ink.pen(ink.gap))
    painter.drawLines([QLineF(x, box.top(), x, box.bottom()) for x, _ in times])
    for value in scale:
        y = box.bottom() - (value - scale[0]) / (scale[-1] - scale[0]) * box.height()
        painter.setPen(ink.pen(ink.gap))
        painter.drawLine(QLineF(box.left(), y, box.right(), y))
        top = min(max(y - ink.row / 2, box.top() - ink.row / 4), box.bottom() - 0.75 * ink.row)
        label = QRectF(box.left() - 2.7 * ink.text_size, top, 2.4 * ink.text_size, ink.row)
        ink.write(painter, label, str(value), RIGHT, ink.muted)


def _paint_alarm_marks(
    painter: QPainter, row: QRectF, axis: TimeAxis, alarms: Sequence[Alarm], ink: Ink
) -> None:
    """The higher the priority, the taller the mark."""
    for priority, share in ((Priority.LOW, 0.25), (Priority.MEDIUM, 0.5), (Priority.HIGH, 0.8)):
        colour, height = QColor(ink.priorities[priority]), share * row.height()
        for x in {round(axis.x(alarm.raised_s)) for alarm in alarms if alarm.priority == priority}:
            if row.left() <= x <= row.right():
                top = row.bottom() - height - 2 * ink.line_width
                painter.fillRect(
                    QRectF(x - ink.line_width, top, 2 * ink.line_width, height), colour
                )
