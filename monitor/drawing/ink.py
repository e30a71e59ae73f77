"""What a chart is drawn with, on paper or on the screen."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen

from dsp.spans import spans
from dsp.units import Floats
from monitor.alarms.annunciator import URGENCY
from monitor.events import Priority

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
STARS = {priority: "*" * urgency for priority, urgency in URGENCY.items()}
PRIORITY_WORDS = {priority: f"{stars} {priority}" for priority, stars in STARS.items()}

_STROKE_POINTS = 32  # Qt strokes many short lines far quicker than one long one


@dataclass(frozen=True)
class Ink:
    """Colours, and two sizes in the painter's units: a line of text and a thin line."""

    text_size: int
    line_width: float
    text: str
    muted: str
    trace: str
    fine_grid: str
    bold_grid: str
    gap: str
    labels: Mapping[str, str]
    priorities: Mapping[Priority, str]

    @property
    def row(self) -> float:
        """The height of a line of text."""
        return 1.45 * self.text_size

    def pen(self, colour: str, weight: float = 1.0) -> QPen:
        pen = QPen(QColor(colour), weight * self.line_width)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        return pen

    def use_font(self, painter: QPainter, scale: float = 1.0, bold: bool = False) -> None:
        font = QFont(painter.font())
        font.setPixelSize(round(self.text_size * scale))
        font.setBold(bold)
        painter.setFont(font)

    def write(
        self,
        painter: QPainter,
        box: QRectF,
        text: str,
        align: Qt.AlignmentFlag = LEFT,
        colour: str = "",
        *,
        scale: float = 1.0,
        bold: bool = False,
    ) -> None:
        """Draw one line of plain text, shortened to fit the box."""
        self.use_font(painter, scale, bold)
        painter.setPen(QColor(colour or self.text))
        line = " ".join(text.splitlines())
        line = painter.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, int(box.width()))
        painter.drawText(box, int(align) | int(Qt.TextFlag.TextDontClip), line)


@contextmanager
def clipped(painter: QPainter, box: QRectF) -> Iterator[None]:
    painter.save()
    try:
        painter.setClipRect(box, Qt.ClipOperation.IntersectClip)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        yield
    finally:
        painter.restore()


def draw_curve(painter: QPainter, x: Floats, y: Floats) -> None:
    """Join the points with the painter's pen, leaving a break at each NaN."""
    for first, end in spans(np.isfinite(y)):
        points = list(map(QPointF, x[first:end].tolist(), y[first:end].tolist()))
        if len(points) == 1:
            painter.drawPoint(points[0])
        for start in range(0, len(points) - 1, _STROKE_POINTS):
            painter.drawPolyline(points[start : start + _STROKE_POINTS + 1])
