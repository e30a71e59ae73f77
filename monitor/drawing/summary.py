"""The parts of the Holter summary: boxes of figures, and beats laid over one another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from dsp.units import Floats
from monitor.drawing.ink import LEFT, RIGHT, Ink, clipped, draw_curve
from monitor.recording.summary.ectopy import PvcShape
from monitor.recording.summary.words import Fact, Section, number, share
from monitor.recording.tables import UNGROUPED

_TITLE_ROWS = 1.35
_SMALLEST = 0.75  # a long value shrinks this far, rather than lose its end


def section_height(section: Section, ink: Ink) -> float:
    return (_TITLE_ROWS + len(section.facts)) * ink.row


def paint_section(
    painter: QPainter, box: QRectF, section: Section, ink: Ink, link: str = ""
) -> list[tuple[QRectF, Fact]]:
    """Draw it from the top of `box`, and return each fact's row. Those with a time are `link`."""
    title = QRectF(box.left(), box.top(), box.width(), 1.15 * ink.row)
    ink.write(painter, title, section.title, scale=1.12, bold=True)
    painter.setPen(ink.pen(ink.muted, 0.7))
    painter.drawLine(QLineF(title.bottomLeft(), title.bottomRight()))
    rows = []
    for index, fact in enumerate(section.facts):
        row = QRectF(box.left(), box.top() + (_TITLE_ROWS + index) * ink.row, box.width(), ink.row)
        ink.write(painter, row, fact.name, LEFT, ink.muted)
        rest = row.adjusted(painter.fontMetrics().horizontalAdvance(f"{fact.name} "), 0, 0, 0)
        ink.use_font(painter, bold=True)
        width = painter.fontMetrics().horizontalAdvance(fact.value)
        scale = 1 if width < rest.width() else max(rest.width() / width - 0.05, _SMALLEST)
        colour = link if fact.time_s is not None else ""
        ink.write(painter, rest, fact.value, RIGHT, colour, scale=scale, bold=True)
        rows.append((row, fact))
    return rows


def shared_range_mv(groups: Sequence[Floats]) -> tuple[float, float]:
    """Return a range that holds the usual beat of each group, to draw all to one scale."""
    middles = np.concatenate([np.zeros(1), *map(_usual, groups)])
    low, high = float(np.nanmin(middles)), float(np.nanmax(middles))
    margin = 0.12 * (high - low) or 1.0
    return low - margin, high + margin


def _usual(waves_mv: Floats) -> Floats:
    whole = waves_mv[np.isfinite(waves_mv).all(axis=1)]
    return np.median(whole, axis=0) if whole.size else np.full(waves_mv.shape[1], np.nan)


def paint_overlay(
    painter: QPainter,
    box: QRectF,
    waves_mv: Floats,
    range_mv: tuple[float, float],
    colour: str,
    ink: Ink,
    *,
    alike: bool = True,
) -> None:
    """Draw each row faintly and, if they are `alike`, their median over them."""
    low, high = range_mv
    x = np.linspace(box.left(), box.right(), waves_mv.shape[1])

    def draw(wave_mv: Floats, pen: QPen) -> None:
        painter.setPen(pen)
        shares = ((wave_mv - low) / (high - low)).clip(-0.1, 1.1)
        draw_curve(painter, x, box.bottom() - shares * box.height())

    faint = QColor(colour)
    faint.setAlpha(55 if alike and len(waves_mv) > 5 else 130)
    with clipped(painter, box):
        for wave_mv in waves_mv:
            draw(wave_mv, QPen(faint, ink.line_width))
        if alike:
            draw(_usual(waves_mv), ink.pen(colour, 1.7))


def paint_pvc_shape(
    painter: QPainter,
    card: QRectF,
    title: str,
    shape: PvcShape,
    waves_mv: Floats,
    range_mv: tuple[float, float],
    ink: Ink,
) -> None:
    """Draw three lines of words, and below them the shape's beats."""
    row = QRectF(card.left(), card.top(), card.width(), ink.row)
    count = f"{shape.beats:,} ({share(shape.share_percent)})"
    coupling = f"coupling {number(shape.coupling_ms, unit=' ms')}"
    ink.write(painter, row, title, bold=True)
    ink.write(painter, row.translated(0, ink.row), count)
    ink.write(painter, row.translated(0, 2 * ink.row), coupling, LEFT, ink.muted)
    picture, alike = card.adjusted(0, 3 * ink.row, 0, 0), shape.shape != UNGROUPED
    paint_overlay(painter, picture, waves_mv, range_mv, ink.labels["V"], ink, alike=alike)
