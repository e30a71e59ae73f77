"""The start page's list of recordings."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QHeaderView,
    QPushButton,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from monitor.drawing.ink import RIGHT
from monitor.folders import recordings_dir
from monitor.recording.clock import duration_text
from monitor.recording.library import Entry, delete_recording, list_recordings, size_text
from monitor.ui.common import theme
from monitor.ui.common.background import wait_for
from monitor.ui.common.dialogs import attempt, confirm
from monitor.ui.common.keys import DELETE_KEYS
from monitor.ui.common.layouts import column, fill, row
from monitor.ui.common.reviews import Reviews
from monitor.ui.common.widgets import label

_STATES = {"running": " (recording)", "interrupted": " (ended abruptly)"}


class RecordingsPanel(QWidget):
    """Enter or a double click reviews a recording, and Delete deletes it, after asking."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._entries: list[Entry] = []
        self.list = QTreeWidget()
        self.list.setAccessibleName("Recordings")
        self.list.setHeaderLabels(["Started", "What", "Length", "Size"])
        self.list.setStyleSheet(
            "QTreeView::item { padding: 5px 8px } QHeaderView::section { padding: 4px 10px }"
            f"QTreeView::item:selected {{ background: {theme.ACCENT}; color: {theme.GROUND} }}"
        )
        self.list.setRootIsDecorated(False)
        self.list.setAllColumnsShowFocus(True)
        self.list.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        for index in (2, 3):
            self.list.headerItem().setTextAlignment(index, RIGHT)
        header = self.list.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.total = label("", 13, theme.MUTED)
        self.total.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.total.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.review_button, self.delete_button = QPushButton("Review"), QPushButton("Delete…")
        fill(self, column(self.list, row((self.total, 1), self.review_button, self.delete_button)))
        self.list.itemSelectionChanged.connect(self._enable_buttons)
        self.list.itemActivated.connect(self.review)
        self.review_button.clicked.connect(self.review)
        self.delete_button.clicked.connect(self.delete)
        key = QShortcut(self.list)
        key.setKeys([QKeySequence(each) for each in DELETE_KEYS])
        key.setContext(Qt.ShortcutContext.WidgetShortcut)
        key.activated.connect(self.delete)
        self._enable_buttons()

    def refresh(self) -> None:
        entries = wait_for(self, "Listing the recordings", list_recordings)
        selected = {entry.folder for entry in self._selected()}
        self.list.clear()
        self._entries = entries
        for entry in self._entries:
            length = "" if entry.duration_s is None else duration_text(entry.duration_s)
            what = entry.title + _STATES.get(entry.state, "")
            started = f"{entry.created:%Y-%m-%d %H:%M}"
            item = QTreeWidgetItem(self.list, [started, what, length, size_text(entry.size_bytes)])
            for index in (2, 3):
                item.setTextAlignment(index, RIGHT)
            item.setSelected(entry.folder in selected)
        if (first := self.list.topLevelItem(0)) and not self.list.selectedItems():
            self.list.setCurrentItem(first)
        size = size_text(sum(entry.size_bytes for entry in self._entries))
        empty = "No recordings yet. A live run is always recorded."
        self.total.setText(f"{size} in {recordings_dir()}" if self._entries else empty)
        self._enable_buttons()

    def review(self) -> None:
        for entry in self._selected()[:1]:
            attempt(self, partial(Reviews.of(self).open, [entry.folder]))

    def delete(self) -> None:
        entries = self._selected()
        if not entries:
            return
        size = size_text(sum(entry.size_bytes for entry in entries))
        what = f"the recording of {entries[0].created:%Y-%m-%d %H:%M}"
        what = what if len(entries) == 1 else f"{len(entries)} recordings"
        if confirm(self, f"Delete {what} ({size})? This cannot be undone.", "Delete", "Keep"):
            for entry in entries:
                work = partial(delete_recording, entry.folder)
                attempt(self, partial(wait_for, self, "Deleting", work))
            self.refresh()

    def _selected(self) -> list[Entry]:
        return [self._entries[self.list.indexOfTopLevelItem(i)] for i in self.list.selectedItems()]

    def _enable_buttons(self) -> None:
        count = len(self.list.selectedItems())
        self.review_button.setEnabled(count == 1)
        self.delete_button.setEnabled(count > 0)
