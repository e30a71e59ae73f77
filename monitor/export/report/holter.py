"""The Holter summary on paper: its figures, shapes, tables and plots."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor

from monitor.drawing import scatter
from monitor.drawing.ink import CENTRE, LEFT, RIGHT
from monitor.drawing.scatter import Points, Range
from monitor.drawing.summary import paint_pvc_shape, paint_section, section_height, shared_range_mv
from monitor.drawing.trend import TimeAxis, ticks
from monitor.export.report.pages import MM, PAPER, Pages
from monitor.recording import shapes
from monitor.recording.reader import Recording
from monitor.recording.summary import Summary, words
from monitor.recording.summary.ectopy import RATE_BAND_BPM

_ROWS = (
    (("recording",), ("rate",)),
    (("ventricular",), ("supraventricular",)),
    (("pauses", "af"), ("variability", "events")),
)
_GUTTER, _BETWEEN = 9 * MM, 2.2 * MM
_SHAPES_IN_ROW, _SHAPE_HEIGHT = 6, 19 * MM
_DOT = 0.45 * MM
_DOT_COLOURS = {**PAPER.labels, "Q": "#a8a8a8"}
_PERIOD_WIDTHS_MM = (19, 13, 14, 12, 13.5, 12.5, 12, 11.5, 12, 10, 10, 12.5, 11, 11, 11)

Ticks = Sequence[tuple[float, str]]


def draw_figures(pages: Pages, summary: Summary) -> None:
    sections = words.sections(summary)
    for columns in _ROWS:
        heights = [[section_height(sections[n], PAPER) + _BETWEEN for n in c] for c in columns]
        row = pages.take(max(map(sum, heights)))
        width = (row.width() - _GUTTER) / 2
        for index, names in enumerate(columns):
            box = QRectF(row.left() + index * (width + _GUTTER), row.top(), width, 0)
            for name, height in zip(names, heights[index], strict=True):
                paint_section(pages.painter, box, sections[name], PAPER)
                box.translate(0, height)


def draw_pvc_shapes(pages: Pages, recording: Recording, summary: Summary) -> None:
    found = summary.pvc_shapes
    waves = [shapes.waves_mv(recording.samples_mv, recording.info.fs_hz, s.examples) for s in found]
    range_mv, height = shared_range_mv(waves), _SHAPE_HEIGHT + 3 * PAPER.row
    for first in range(0, len(found), _SHAPES_IN_ROW):
        pages.space(_BETWEEN)
        row = pages.take(height)
        width = row.width() / _SHAPES_IN_ROW
        for index, shape in list(enumerate(found))[first : first + _SHAPES_IN_ROW]:
            card = QRectF(row.left() + (index - first) * width, row.top(), width - 2 * MM, height)
            title = words.pvc_shape_title(index, shape)
            paint_pvc_shape(pages.painter, card, title, shape, waves[index], range_mv, PAPER)


def draw_tables(pages: Pages, summary: Summary) -> None:
    clock = summary.findings.clock
    columns = list(zip(words.PERIOD_COLUMNS, _PERIOD_WIDTHS_MM, strict=True))
    for title, periods in (("By day", summary.days), ("By hour", summary.hours)):
        if periods:
            pages.heading(title)
            is_day = periods is summary.days
            rows = [words.period_cells(period, clock, is_day=is_day) for period in periods]
            rows += [words.total_cells(summary)] if len(rows) > 1 else []
            pages.figures(columns, rows)
    pages.paragraph(words.ABOUT_PERIODS, PAPER.muted)


def draw_plots(pages: Pages, summary: Summary) -> None:
    findings, rr_ms = summary.findings, scatter.interval_range_ms(summary)
    step_ms = 200 * math.ceil((rr_ms[1] - rr_ms[0]) / 1200)
    rr_ticks = [(ms, f"{ms:g}") for ms in np.arange(rr_ms[0], rr_ms[1] + 1, step_ms).tolist()]
    pages.heading("Intervals between beats", 115 * MM)
    whole_s = (0.0, max(findings.duration_s, 1))
    plot = _Plot(pages, pages.take(48 * MM), "Tachogram: each interval in ms", whole_s, rr_ms)
    axis = TimeAxis(plot.box.left(), plot.box.width(), *whole_s)
    plot.frame([(axis.time_s(x), text) for x, text in ticks(axis, findings.clock, PAPER)], rr_ticks)
    plot.dots(scatter.tachogram(summary))
    pages.space(_BETWEEN)
    row = pages.take(64 * MM)
    left = QRectF(row.left(), row.top(), 68 * MM, row.height())
    plot = _Plot(pages, left, "Poincaré: interval against the one before", rr_ms, rr_ms)
    plot.frame(rr_ticks, rr_ticks)
    plot.dots(scatter.poincare(summary))
    _draw_burden(pages, row.adjusted(left.width() + _GUTTER, 0, 0, 0), summary)
    legend = pages.take(PAPER.row)
    for label, name in scatter.LEGEND.items():
        PAPER.write(pages.painter, legend, f"● {name}", LEFT, _DOT_COLOURS[label], scale=0.9)
        legend.adjust(pages.painter.fontMetrics().horizontalAdvance(f"● {name}") + 5 * MM, 0, 0, 0)


def _draw_burden(pages: Pages, box: QRectF, summary: Summary) -> None:
    bands, (rates, top) = summary.burden_by_rate, scatter.burden_ranges(summary)
    plot = _Plot(pages, box, "PVC burden in % against heart rate in bpm", rates, (0, top))
    step = RATE_BAND_BPM * math.ceil((rates[1] - rates[0]) / 120)
    plot.frame(
        [(bpm, str(bpm)) for bpm in range(rates[0], rates[1] + 1, step)],
        [(share, f"{share:g}") for share in (0, top / 2, top)],
    )
    for band in bands:
        corner = plot.at(band.from_bpm + 1, band.pvc_burden_percent)
        bar = QRectF(corner, plot.at(band.from_bpm + RATE_BAND_BPM - 1, 0))
        bar.setTop(min(bar.top(), bar.bottom() - 2 * PAPER.line_width))  # a zero shows too
        pages.painter.fillRect(bar, QColor(PAPER.labels["V"]))


class _Plot:
    def __init__(self, pages: Pages, room: QRectF, title: str, x: Range, y: Range) -> None:
        self._painter, self._x, self._y = pages.painter, x, y
        PAPER.write(
            self._painter, QRectF(room.topLeft(), room.topRight() + QPointF(0, PAPER.row)), title
        )
        self.box = room.adjusted(10 * MM, 1.6 * PAPER.row, -3 * MM, -1.3 * PAPER.row)

    def at(self, x: float, y: float) -> QPointF:
        (left, right), (low, high), box = self._x, self._y, self.box
        return QPointF(
            box.left() + (x - left) / (right - left) * box.width(),
            box.bottom() - (y - low) / (high - low) * box.height(),
        )

    def frame(self, x_ticks: Ticks, y_ticks: Ticks) -> None:
        painter, box = self._painter, self.box
        for value, text in x_ticks:
            x = self.at(value, 0).x()
            painter.setPen(PAPER.pen(PAPER.gap))
            painter.drawLine(QLineF(x, box.top(), x, box.bottom()))
            place = QRectF(x - 10 * MM, box.bottom(), 20 * MM, PAPER.row)
            PAPER.write(painter, place, text, CENTRE, PAPER.muted, scale=0.9)
        for value, text in y_ticks:
            y = self.at(0, value).y()
            painter.setPen(PAPER.pen(PAPER.gap))
            painter.drawLine(QLineF(box.left(), y, box.right(), y))
            place = QRectF(box.left() - 11 * MM, y - PAPER.row / 2, 10 * MM, PAPER.row)
            PAPER.write(painter, place, text, RIGHT, PAPER.muted, scale=0.9)

    def dots(self, by_label: dict[str, Points]) -> None:
        cells = round(self.box.width() / _DOT), round(self.box.height() / _DOT)
        for label, points in by_label.items():
            x, y, _ = scatter.thinned(points, self._x, self._y, cells)
            self._painter.setPen(PAPER.pen(_DOT_COLOURS[label], 1.25 * _DOT / PAPER.line_width))
            self._painter.drawPoints(list(map(self.at, x.tolist(), y.tolist())))
