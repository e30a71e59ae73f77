"""The tachogram, the Poincaré plot, and PVC burden against heart rate. A click goes to a beat."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, QTimer, Signal
from PySide6.QtWidgets import QGridLayout

from monitor.drawing import scatter
from monitor.drawing.scatter import Points, Range
from monitor.drawing.trend import TimeAxis, ticks
from monitor.recording.clock import Clock
from monitor.recording.summary.ectopy import RATE_BAND_BPM
from monitor.ui.common import theme
from monitor.ui.common.layouts import STRETCH, row
from monitor.ui.common.theme import SCREEN
from monitor.ui.common.widgets import label
from monitor.ui.review.contents import Contents
from monitor.ui.review.parts import Page

_DOT_PX, _REACH_PX = 3, 10
_SETTLE_MS = 60
_COLOURS = theme.LABEL_COLOURS | {"Q": theme.DISABLED}


class _ClockAxis(pg.AxisItem):
    """Round times of day, as under the trends."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self.clock = Clock(None)
        self._texts: dict[float, str] = {}

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        axis = TimeAxis(0, max(size, 1), low, max(high - low, 1e-3))
        self._texts = {axis.time_s(x): text for x, text in ticks(axis, self.clock, SCREEN)}
        return [(1, list(self._texts))]

    def tickStrings(self, values: list[float], *_: object) -> list[str]:
        return [self._texts.get(value, "") for value in values]


class _Plot(pg.PlotWidget):
    clicked = Signal(QPointF)  # in the units of the axes

    def __init__(self, title: str, x_title: str, y_title: str, **options: Any) -> None:
        super().__init__(background=theme.GROUND, enableMenu=False, **options)
        self.setAccessibleName(title)
        self.setTitle(title, color=theme.TEXT, bold=True)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.showGrid(x=True, y=True, alpha=0.25)
        for side, text in (("bottom", x_title), ("left", y_title)):
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(theme.DISABLED)
            axis.setTextPen(theme.MUTED)
            axis.setStyle(tickFont=theme.font(SCREEN.text_size), maxTickLevel=1, maxTextLevel=1)
            axis.setLabel(text or None, color=theme.MUTED)
        self.box = self.getViewBox()
        self.box.disableAutoRange()
        self.scene().sigMouseClicked.connect(self._tell_click)

    def _tell_click(self, event: Any) -> None:
        if self.box.sceneBoundingRect().contains(event.scenePos()):
            self.clicked.emit(self.box.mapSceneToView(event.scenePos()))


class _Dots(_Plot):
    """A week has a million points. Only as many are drawn as can be told apart in the view."""

    beat_clicked = Signal(int)  # its row

    def __init__(self, *titles: str, **options: Any) -> None:
        super().__init__(*titles, **options)
        self._points: dict[str, Points] = {}
        self._items: dict[str, Any] = {}
        self._timer = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._timer.timeout.connect(self.thin)
        self.box.sigRangeChanged.connect(lambda *_: self._timer.start())
        self.box.sigResized.connect(lambda *_: self._timer.start())
        self.clicked.connect(self._pick)

    def display(self, points: dict[str, Points]) -> None:
        self._points = points
        for kind in points:
            if kind not in self._items:
                self._items[kind] = pg.ScatterPlotItem(pen=None, brush=_COLOURS[kind], size=_DOT_PX)
                self.addItem(self._items[kind])
        self.thin()

    def thin(self) -> None:
        self._timer.stop()
        cells = (
            max(int(self.box.width() / _DOT_PX * 1.2), 1),
            max(int(self.box.height() / _DOT_PX * 1.2), 1),
        )
        for kind, points in self._points.items():
            x_range, y_range = self.box.viewRange()
            self._items[kind].setData(*scatter.thinned(points, x_range, y_range, cells)[:2])

    def _pick(self, place: QPointF) -> None:
        x_per_px, y_per_px = self.box.viewPixelSize()
        nearest_px, row = float(_REACH_PX), None
        for points in (each for each in self._points.values() if len(each.rows)):
            apart_px = np.hypot(
                (points.x - place.x()) / x_per_px, (points.y - place.y()) / y_per_px
            )
            # What is drawn on top wins, if the click is on it.
            if apart_px.min() <= max(nearest_px, _DOT_PX / 2):
                nearest_px, row = apart_px.min(), int(points.rows[apart_px.argmin()])
        if row is not None:
            self.beat_clicked.emit(row)


class PlotsPage(Page):
    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self._axis = _ClockAxis()
        self.tachogram = _Dots("Tachogram", "", "Interval in ms", axisItems={"bottom": self._axis})
        self.tachogram.setMouseEnabled(True, False)
        self.poincare = _Dots("Poincaré plot", "Interval in ms", "Next interval in ms")
        self.burden = _Plot(
            "PVC burden against heart rate", "Heart rate in bpm", "PVCs in % of beats"
        )
        self._bars = pg.BarGraphItem(
            x=[], height=[], width=0, brush=_COLOURS["V"], pen=_COLOURS["V"]
        )
        self.burden.addItem(self._bars)
        self._whole_s: Range = (0, 0)
        for plot in (self.tachogram, self.poincare):
            plot.beat_clicked.connect(self._pick_beat)
        self.burden.clicked.connect(self._pick_band)
        names = [label(f"● {name}", 13, _COLOURS[kind]) for kind, name in scatter.LEGEND.items()]
        hint = label("Click a point for its beat. The wheel zooms the tachogram.", 13, theme.MUTED)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.tachogram, 0, 0, 1, 2)
        grid.addWidget(self.poincare, 1, 0)
        grid.addWidget(self.burden, 1, 1)
        grid.addLayout(row(*names, STRETCH, hint, spacing_px=14), 2, 0, 1, 2)
        for index, (height, width) in enumerate(((4, 1), (5, 2))):
            grid.setRowStretch(index, height)
            grid.setColumnStretch(index, width)

    def refresh(self) -> None:
        summary, box = self.contents.summary, self.tachogram.box
        rr_ms, whole_s = scatter.interval_range_ms(summary), (0, max(self.contents.duration_s, 1))
        self._axis.clock = self.contents.clock
        is_zoomed = np.ptp(box.viewRange()[0]) < 0.99 * self._whole_s[1]
        self._whole_s = whole_s
        box.setLimits(xMin=0, xMax=whole_s[1], minXRange=min(10, whole_s[1]))
        box.setRange(xRange=None if is_zoomed else whole_s, yRange=rr_ms, padding=0)
        self.tachogram.display(scatter.tachogram(summary))
        self.poincare.box.setRange(xRange=rr_ms, yRange=rr_ms, padding=0)
        self.poincare.display(scatter.poincare(summary))
        bands = summary.burden_by_rate
        self._bars.setOpts(
            x=np.array([band.from_bpm + RATE_BAND_BPM / 2 for band in bands]),
            height=np.array([band.pvc_burden_percent for band in bands]),
            width=0.8 * RATE_BAND_BPM,
        )
        rates, top = scatter.burden_ranges(summary)
        self.burden.box.setRange(xRange=rates, yRange=(0, top), padding=0.01)

    def _pick_beat(self, row: int) -> None:
        self.picked.emit(float(self.contents.summary.findings.beats.time_s[row]))

    def _pick_band(self, place: QPointF) -> None:
        for band in self.contents.summary.burden_by_rate:
            if 0 <= place.x() - band.from_bpm < RATE_BAND_BPM:
                self.picked.emit(band.time_s)
