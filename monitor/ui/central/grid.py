"""The sectors, in rows."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from PySide6.QtCore import QRect, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from monitor.bed.preferences import Display
from monitor.ui.central.sector import Sector
from monitor.ward.view import BedView

# Columns and rows. The grid changes only when a ward outgrows one of these.
_SHAPES = ((1, 2), (2, 2), (2, 4), (3, 4), (4, 4), (4, 6), (4, 8), (6, 8), (8, 8))
_TILE_PX = 270, 40, 74  # beside an open bed: the width, and the least and the most height
_GAP_PX = 4
_DRAWING_S = 0.025  # of a frame


class Grid(QWidget):
    clicked = Signal(str)

    def __init__(self, display: Display) -> None:
        super().__init__()
        self.sectors: dict[str, Sector] = {}
        self.columns = 1
        self._display = display
        self._places: dict[str, int] = {}
        self._is_aside = False

    def show_beds(self, beds: Sequence[BedView], now: float, selected: str | None) -> None:
        places = {bed.label: bed.place for bed in beds}
        if places != self._places:
            self._places = places
            for label in self.sectors.keys() - places.keys():
                self.sectors[label].hide()
                self.sectors.pop(label).deleteLater()
            for label in places.keys() - self.sectors.keys():
                sector = self.sectors[label] = Sector(label, self._display)
                sector.setParent(self)
                sector.clicked.connect(self.clicked)
            self._lay_out()
        for bed in beds:
            self.sectors[bed.label].show_bed(bed, now, selected=bed.label == selected)

    def advance(self, now: float) -> None:
        """On a busy computer the traces take turns, so that the banner and the tone never wait."""
        ends_at = time.monotonic() + _DRAWING_S
        for label, sector in list(self.sectors.items()):
            self.sectors[label] = self.sectors.pop(label)  # to the back of the queue
            if sector.trace.isVisible():
                sector.trace.advance(now)
            if time.monotonic() > ends_at:
                return

    def set_aside(self, is_aside: bool) -> None:
        """Shrink to names, numbers and alarms, or take the whole room again."""
        self._is_aside = is_aside
        self.setMaximumWidth(2**24 - 1)
        self.setMinimumWidth(0)
        self._lay_out()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def _lay_out(self) -> None:
        count = max(self._places.values(), default=0) + 1
        if self._is_aside:
            tile_px, least_px, most_px = _TILE_PX
            columns = math.ceil(count / max(self.height() // least_px, 1))
            rows = max(math.ceil(count / columns), self.height() // most_px)
            self.setFixedWidth(min(columns * tile_px, self.window().width() * 2 // 5))
        else:
            side = math.ceil(math.sqrt(count))
            columns, rows = next((s for s in _SHAPES if s[0] * s[1] >= count), (side, side))
        self.columns = columns
        width, height = (self.width() - _GAP_PX) / columns, (self.height() - _GAP_PX) / rows
        for label, place in self._places.items():
            row, column = divmod(place, columns)
            left, top = _GAP_PX + int(column * width), _GAP_PX + int(row * height)
            box = QRect(left, top, int(width) - _GAP_PX, int(height) - _GAP_PX)
            self.sectors[label].place(box, with_trace=not self._is_aside)
