"""Heart rate and PVCs over the whole run, with a mark for each alarm."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from monitor.alarms.annunciator import URGENCY
from monitor.bed.history import Trend
from monitor.drawing.trend import TimeAxis, ticks
from monitor.events import Priority
from monitor.recording.clock import Clock
from monitor.ui.common import theme

_LEAST_SPAN_S = 120.0
_TICK_ROOM_PX = 560  # less than there is, which keeps the times well apart
# A shape of its own for each priority, for those who cannot tell the colours apart.
_MARKS = {Priority.LOW: ("o", 5), Priority.MEDIUM: ("d", 10), Priority.HIGH: ("t", 12)}


class TrendPlot(pg.PlotWidget):
    """Its items are made once: pyqtgraph leaks when they are made again and again."""

    def __init__(self) -> None:
        super().__init__(background=theme.GROUND, enableMenu=False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAccessibleName("Trend")
        self.setMinimumHeight(76)
        plot = self.getPlotItem()
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.disableAutoRange()
        for side in ("left", "bottom"):
            axis = plot.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.MUTED)
            axis.setTickFont(theme.font(12))
        plot.getAxis("left").setWidth(38)
        width = 1.5 * self.devicePixelRatio()  # pyqtgraph's pens count the screen's own pixels
        self.pvcs, self.heart_rate = (
            plot.plot(pen=pg.mkPen(colour, width=width), connect="finite", antialias=True)
            for colour in (theme.LABEL_COLOURS["V"], theme.TRACE)
        )
        self.marks = {}
        for priority, (symbol, size) in _MARKS.items():
            brush = theme.PRIORITY_COLOURS[priority]
            self.marks[priority] = pg.ScatterPlotItem(
                symbol=symbol, size=size, brush=brush, pen=None
            )
            plot.addItem(self.marks[priority])
        self._now = plot.addLine(x=0, pen=theme.DISABLED)

    def display(self, trend: Trend, now_s: float, clock: Clock) -> None:
        rates = np.concatenate((trend.heart_rate_bpm, trend.pvc_per_min, [100.0]))
        top = 50 * int(np.ceil(np.nanmax(rates) / 50))
        span_s = max(_LEAST_SPAN_S, 1.02 * np.max(trend.times_s, initial=now_s))
        self.heart_rate.setData(trend.times_s, trend.heart_rate_bpm)
        self.pvcs.setData(trend.times_s, trend.pvc_per_min)
        for priority, marks in self.marks.items():
            times_s = trend.times_s[trend.urgency == URGENCY[priority]]
            marks.setData(times_s, np.full(len(times_s), 1.14 * top))
        self._now.setValue(now_s)
        plot = self.getPlotItem()
        plot.setRange(xRange=(0, span_s), yRange=(-0.04 * top, 1.3 * top), padding=0)
        axis = TimeAxis(0, _TICK_ROOM_PX, 0, span_s)
        times = [(axis.time_s(x), text) for x, text in ticks(axis, clock, theme.SCREEN) if x > 1]
        plot.getAxis("bottom").setTicks([times])
        plot.getAxis("left").setTicks([[(rate, str(rate)) for rate in (top // 2, top)]])
