"""The tables by day and by hour. A row leads to its start in the ECG."""

from __future__ import annotations

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from monitor.drawing.ink import LEFT, RIGHT
from monitor.recording.summary import words
from monitor.ui.common import layouts, theme
from monitor.ui.common.widgets import label, set_up_table
from monitor.ui.review.contents import Contents
from monitor.ui.review.parts import Page

_ROW_PX = 22
_FIRST_COLUMN_PX = 110


class HoursPage(Page):
    def __init__(self, contents: Contents) -> None:
        super().__init__(contents)
        self.table = table = QTableWidget(0, len(words.PERIOD_COLUMNS))
        self._starts_s: list[float] = []
        set_up_table(table, "Figures by day and by hour", _ROW_PX, RIGHT)
        table.setHorizontalHeaderLabels(list(words.PERIOD_COLUMNS))
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setAlternatingRowColors(True)
        header = table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Fixed)
        table.setColumnWidth(0, _FIRST_COLUMN_PX)
        if first := table.horizontalHeaderItem(0):
            first.setTextAlignment(LEFT)
        table.cellActivated.connect(lambda row, _: self.picked.emit(self._starts_s[row]))
        self.setFocusProxy(table)
        hint = label(f"{words.ABOUT_PERIODS} Enter opens a row.", 13, theme.MUTED)
        layouts.fill(self, layouts.column(table, hint))

    def refresh(self) -> None:
        summary, clock = self.contents.summary, self.contents.clock
        sums = [words.total_cells(summary)]
        sums += [words.period_cells(day, clock, is_day=True) for day in summary.days]
        rows = sums + [words.period_cells(hour, clock) for hour in summary.hours]
        self._starts_s = [each.start_s for each in (summary.whole, *summary.days, *summary.hours)]
        self.table.setRowCount(len(rows))
        for row, cells in enumerate(rows):
            for column, text in enumerate(cells):
                item = QTableWidgetItem(text)
                item.setTextAlignment(RIGHT if column else LEFT)
                item.setFont(theme.font(14, bold=row < len(sums)))
                is_nothing = column and text in ("0", "0.0", words.UNKNOWN)
                item.setForeground(QColor(theme.DISABLED if is_nothing else theme.TEXT))
                self.table.setItem(row, column, item)
