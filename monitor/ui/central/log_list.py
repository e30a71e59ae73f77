"""The ward's log in the window, newest first."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from monitor.drawing.ink import PRIORITY_WORDS
from monitor.recording.clock import duration_text
from monitor.ui.common import theme
from monitor.ward.log import Entry, raised_at

ROWS = 200
_COLUMNS = {
    "Time": "00:00:00",
    "Bed": "a long bed name",
    "Priority": "** medium",
    "What": "",
    "Acknowledged": "✓ at central on a computer",
    "Lasted": "00 min 00 s",
}


class LogList(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setHeaderLabels(list(_COLUMNS))  # for screen readers
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setStyleSheet(f"QTreeWidget {{ border: 1px solid {theme.LINE}; outline: none }}")
        self.setAccessibleName("The ward's alarm log")
        self.header().setStretchLastSection(False)
        for column, widest in enumerate(_COLUMNS.values()):
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(widest) + 16)
        self.header().setSectionResizeMode(3, QHeaderView.ResizeMode.Stretch)
        self._rows: dict[tuple[str, str, int], tuple[Entry, QTreeWidgetItem]] = {}

    def display(self, entries: Sequence[Entry]) -> None:
        wanted = {(entry.bed, entry.run, entry.report.id): entry for entry in entries}
        for key in self._rows.keys() - wanted.keys():
            self.takeTopLevelItem(self.indexOfTopLevelItem(self._rows.pop(key)[1]))
        for row, (key, entry) in enumerate(wanted.items()):
            shown, item = self._rows.get(key, (None, None))
            if item is None:
                item = QTreeWidgetItem()
                self.insertTopLevelItem(row, item)
            if entry != shown:
                self._rows[key] = entry, item
                _fill(item, entry)


def _fill(item: QTreeWidgetItem, entry: Entry) -> None:
    report, moment = entry.report, raised_at(entry.report)
    colour = theme.PRIORITY_INKS[report.priority]
    lasted_s = None if report.end_s is None else max(report.end_s - report.start_s, 0)
    cells = (
        (f"{moment:%H:%M:%S}" if moment else "", theme.TEXT),
        (entry.bed or "Ward", theme.TEXT),
        (PRIORITY_WORDS[report.priority], colour),
        (
            report.message + " (held back)" * (not report.announced),
            colour if lasted_s is None else theme.TEXT if report.announced else theme.MUTED,
        ),
        (f"✓ at {report.acknowledged_by}" if report.acknowledged_by else "", theme.MUTED),
        ("not ended", colour) if lasted_s is None else (duration_text(lasted_s), theme.MUTED),
    )
    for column, (text, ink) in enumerate(cells):
        item.setText(column, text)
        item.setForeground(column, QColor(ink))
