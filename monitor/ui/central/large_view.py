"""One bed, large."""

from __future__ import annotations

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QGridLayout, QStackedWidget, QWidget

from monitor.bed.preferences import Display
from monitor.ui.bedside.numerics import Numerics
from monitor.ui.bedside.sweep import Sweep, View
from monitor.ui.central import words
from monitor.ui.central.playout import Playout
from monitor.ui.common import theme
from monitor.ui.common.banner import News, NewsLine, plate_for
from monitor.ui.common.widgets import label
from monitor.ward.view import BedView


class LargeView(QWidget):
    def __init__(self, display: Display) -> None:
        super().__init__()
        self.title, self.news = label("", 24, bold=True), NewsLine()
        self.sweep, self.numerics = Sweep(), Numerics()
        self.absence = label("", 32, theme.MUTED)
        self.absence.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._view = View(display)
        self._playout: Playout | None = None
        self._middle = QStackedWidget()
        self._middle.addWidget(self.sweep)
        self._middle.addWidget(self.absence)
        self.title.setContentsMargins(10, 2, 6, 2)
        self.title.setMaximumWidth(400)
        self.numerics.setFixedWidth(240)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.title, 0, 0)
        layout.addWidget(self.news, 0, 1, 1, 2)
        layout.addWidget(self._middle, 1, 0, 1, 2)
        layout.addWidget(self.numerics, 1, 2)
        layout.setColumnStretch(1, 1)
        layout.setRowStretch(1, 1)

    def show_bed(self, bed: BedView, now: float) -> None:
        if bed.history and not (self._playout and self._playout.history is bed.history):
            self._playout = Playout(bed.history)
            self.sweep.reset(bed.info, self._view)
        self.title.setText(bed.label)
        about = "  ·  ".join(filter(None, (words.kind_words(bed), bed.info.name)))
        self.news.display(
            News(about, False, tuple(plate_for(a, now) for a in bed.announcements[:4]))
        )
        self.numerics.display(words.bed_numbers(bed))
        self.absence.setText(words.absence_words(bed))
        self._middle.setCurrentWidget(self.absence if self.absence.text() else self.sweep)
        tag = words.standstill_words(bed, self._playout, now)
        analysed = bed.vitals.lead if bed.vitals else 0
        self.sweep.set_view(replace(self._view, analysed_lead=analysed, tag=tag))

    def hideEvent(self, event: QHideEvent) -> None:
        self._playout = None

    def advance(self, now: float) -> None:
        if self._playout:
            self._playout.advance(now)
            self.sweep.advance(self._playout)
