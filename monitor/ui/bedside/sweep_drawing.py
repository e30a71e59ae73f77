"""The marks that make up the sweep: trace, labels, titles and calibration pulse."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QLineF, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from dsp.spans import spans
from dsp.units import Floats
from monitor.bed.history import Excerpt
from monitor.drawing.ink import CENTRE, LEFT
from monitor.events import AAMI_CLASS, Beat
from monitor.ui.common import theme
from monitor.ui.common.widgets import draw_text

TITLE_PX, LABEL_PX, OPINION_PX = 26, 24, 19
PEN_PX = 2.0
# Qt's cost of an antialiased line grows faster than its length, so a long one is drawn in parts.
_POINTS_PER_LINE = 48
_DASH_PX = 6
_TIME = attrgetter("time_s")


@dataclass(frozen=True, eq=False)
class ReferenceLabels:
    """A record's own beat annotations, in the order of their times."""

    times_s: Sequence[float]
    symbols: Sequence[str]


@dataclass(frozen=True)
class Ruler:
    """Where a time falls in the sweep."""

    left_px: int
    width_px: int
    px_per_s: float

    @property
    def right_px(self) -> int:
        return self.left_px + self.width_px

    @property
    def sweep_s(self) -> float:
        return self.width_px / self.px_per_s

    def x(self, time_s: float) -> float:
        return self.left_px + time_s % self.sweep_s * self.px_per_s


@dataclass(frozen=True)
class Row:
    """The room for one trace. Its labels stand above `top`."""

    lead: int
    sweeps_ago: int
    top: int
    bottom: int
    labelled: bool = True

    @property
    def colour(self) -> str:
        return theme.TRACE if self.labelled and not self.sweeps_ago else theme.SECOND_TRACE


def complex_span_s(beat: Beat) -> tuple[float, float]:
    """Return the stretch of trace that takes a PVC's colour."""
    return beat.time_s - 0.10, beat.time_s + 0.16


class Piece(NamedTuple):
    """The part from `left_px` to `right_px` of the sweep that began at `origin_s`."""

    ruler: Ruler
    row: Row
    origin_s: float
    left_px: int
    right_px: int
    has_reference: bool = False
    label_px: int = LABEL_PX

    def span_s(self, margin_px: int) -> tuple[float, float]:
        zero_s = self.origin_s - self.ruler.left_px / self.ruler.px_per_s
        return (
            zero_s + (self.left_px - margin_px) / self.ruler.px_per_s,
            zero_s + (self.right_px + margin_px) / self.ruler.px_per_s,
        )

    def beats_near(self, beats: Sequence[Beat]) -> Sequence[Beat]:
        from_s, to_s = self.span_s(2 * LABEL_PX)
        return beats[bisect_left(beats, from_s, key=_TIME) : bisect_left(beats, to_s, key=_TIME)]

    def draw_trace(
        self, painter: QPainter, times_s: Floats, heights_px: Floats, beats: Sequence[Beat]
    ) -> None:
        row = self.row
        middle = (row.top + row.bottom) / 2
        points = np.empty((len(times_s), 2))
        points[:, 0] = self.ruler.left_px + (times_s - self.origin_s) * self.ruler.px_per_s
        points[:, 1] = np.minimum(np.maximum(middle - heights_px, row.top + 1), row.bottom - 1)
        pvcs = [times_s.searchsorted(complex_span_s(b)).tolist() for b in beats if b.label == "V"]
        drawn = 0
        for begin, end in spans(np.isfinite(heights_px)):
            if begin > drawn:
                _draw_gap(painter, points[drawn, 0], points[begin - 1, 0], middle)
            drawn = end
            for start, stop in pvcs:
                start, stop = max(start, begin), min(stop, end - 1)
                if start < stop:
                    draw_line(painter, points[begin : start + 1], _pen(row.colour))
                    draw_line(painter, points[start : stop + 1], _pen(theme.LABEL_COLOURS["V"]))
                    begin = stop
            draw_line(painter, points[begin:end], _pen(row.colour))
        if drawn < len(points):
            _draw_gap(painter, points[drawn, 0], points[-1, 0], middle)

    def draw_labels(self, painter: QPainter, beats: Sequence[Beat], methods: Sequence[str]) -> None:
        top = self.row.top - self.label_px * (2 if self.has_reference else 1)
        for beat in beats:
            self._draw_label(
                painter, beat.time_s, top, self.label_px, beat.label, beat.label != "N"
            )
            opinions = dict(beat.opinions)
            for line, method in enumerate(methods):
                if label := opinions.get(method):
                    y = self.row.bottom + line * OPINION_PX
                    self._draw_label(
                        painter, beat.time_s, y, OPINION_PX, label, label != beat.label
                    )

    def draw_reference(self, painter: QPainter, labels: ReferenceLabels, excerpt: Excerpt) -> None:
        from_s, to_s = self.span_s(2 * LABEL_PX)
        first = bisect_left(labels.times_s, max(from_s, excerpt.start_s))
        for index in range(first, bisect_left(labels.times_s, to_s)):
            top = self.row.top - LABEL_PX
            self._draw_label(painter, labels.times_s[index], top, LABEL_PX, labels.symbols[index])

    def _draw_label(
        self,
        painter: QPainter,
        time_s: float,
        top: int,
        size: int,
        letter: str,
        filled: bool = False,
    ) -> None:
        ruler = self.ruler
        if not 0 <= time_s - self.origin_s < ruler.sweep_s:
            return
        left = min(max(ruler.x(time_s) - size / 2, ruler.left_px), ruler.right_px - size)
        box = QRectF(left, top, size, size).adjusted(1, 1, -1, -1)
        colour = QColor(theme.LABEL_COLOURS[AAMI_CLASS.get(letter, letter)])
        if filled:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            painter.drawRoundedRect(box, 4, 4)
        painter.setPen(QColor(theme.GROUND) if filled else colour)
        painter.setFont(theme.font(size - 7, bold=letter != "N"))
        painter.drawText(box, CENTRE, letter)


def draw_line(painter: QPainter, points: Floats, pen: QPen) -> None:
    """Join rows of x and y. Making a QPointF of each would cost as much as the drawing."""
    painter.setPen(pen)
    for first in range(0, len(points) - 1, _POINTS_PER_LINE):
        part = points[first : first + _POINTS_PER_LINE + 1]
        line = create_qpolygonf(len(part))
        ndarray_from_qpolygonf(line)[:] = part
        painter.drawPolyline(line)


def _draw_gap(painter: QPainter, left: float, right: float, y: float) -> None:
    """A grey dashed line, which no one takes for a flat ECG."""
    painter.setPen(QPen(QColor(theme.DISABLED), 1))
    for x in range(int(left) // (2 * _DASH_PX) * 2 * _DASH_PX, int(right) + 1, 2 * _DASH_PX):
        if x + _DASH_PX > left:
            painter.drawLine(QLineF(max(x, left), y, min(x + _DASH_PX, right), y))


@cache
def _pen(colour: str) -> QPen:
    line, cap, join = Qt.PenStyle.SolidLine, Qt.PenCapStyle.SquareCap, Qt.PenJoinStyle.BevelJoin
    return QPen(QColor(colour), PEN_PX, line, cap, join)


def draw_title(painter: QPainter, box: QRect, lead: str, caption: str, row: Row) -> int:
    """Return how far to the right the words reach."""
    painter.setFont(theme.font(19, bold=True))
    painter.setPen(QColor(row.colour))
    lead = painter.fontMetrics().elidedText(lead, Qt.TextElideMode.ElideRight, 240)
    painter.drawText(box.adjusted(10, 0, 0, 0), LEFT, lead)
    indent = painter.fontMetrics().horizontalAdvance(lead) + 26
    draw_text(painter, box.adjusted(indent, 0, 0, 0), caption, 13, theme.MUTED)
    return box.left() + indent + painter.fontMetrics().horizontalAdvance(caption) + 2


def draw_calibration(painter: QPainter, row: Row, px_per_mv: float) -> None:
    room = row.bottom - row.top - 22
    pulse_mv = next((mv for mv in (1, 0.5, 0.2) if mv * px_per_mv <= room), 0.1)
    height = pulse_mv * px_per_mv
    base = round((row.top + row.bottom - 18 + height) / 2)
    corners = ((10, 0), (18, 0), (18, height), (36, height), (36, 0), (44, 0))
    painter.setPen(_pen(row.colour))
    painter.drawPolyline([QPointF(x, base - y) for x, y in corners])
    draw_text(painter, QRect(0, base + 3, 54, 16), f"{pulse_mv:g} mV", 12, theme.MUTED, CENTRE)


def draw_band_names(
    painter: QPainter, ruler: Ruler, row: Row, methods: Sequence[str], has_reference: bool
) -> None:
    bands = [
        (row.bottom + line * OPINION_PX, OPINION_PX, name) for line, name in enumerate(methods)
    ]
    if has_reference:
        bands += [
            (row.top - 2 * LABEL_PX, LABEL_PX, "ours"),
            (row.top - LABEL_PX, LABEL_PX, "record"),
        ]
    for top, height, name in bands:
        draw_text(painter, QRect(10, top, ruler.left_px - 12, height), name, 12, theme.MUTED)


def draw_tag(painter: QPainter, right_px: int, words: str) -> None:
    painter.setFont(theme.font(15, bold=True))
    width = painter.fontMetrics().horizontalAdvance(words) + 24
    box = QRectF(right_px - width, 2, width, TITLE_PX - 3)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(theme.TEXT))
    painter.drawRoundedRect(box, 4, 4)
    painter.setPen(QColor(theme.GROUND))
    painter.drawText(box, CENTRE, words)
