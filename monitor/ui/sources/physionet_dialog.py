"""Choose a record of the MIT-BIH Arrhythmia Database, and download it if need be."""

from __future__ import annotations

from concurrent.futures import CancelledError, Future
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QDialog,
    QHeaderView,
    QLineEdit,
    QProgressBar,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from monitor.errors import describe_error
from monitor.folders import download_dir
from monitor.ui.common import theme
from monitor.ui.common.background import Task
from monitor.ui.common.dialogs import Button, act_or_cancel, is_accepted
from monitor.ui.common.layouts import column
from monitor.ui.common.widgets import label
from replay.mitdb_catalog import MITDB_RECORDS
from replay.physionet import find_downloaded, resolve_record

_DATABASE = "mitdb"
_SUGGESTED = "119"


class PhysioNetDialog(QDialog):
    """Once accepted, `path` is the record on this computer."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Open a PhysioNet record")
        self.resize(800, 520)
        self.path: Path | None = None
        self._download: Task[Path] | None = None
        self._is_closed = False
        self._progress: tuple[str, int, int | None] = ("", 0, None)

        title = label(
            "MIT-BIH Arrhythmia Database (Moody and Mark, 2001), from PhysioNet. "
            "Each record lasts 30 minutes, and its 2 MB are downloaded once.",
            wrap=True,
        )
        self.search = QLineEdit(placeholderText="Search: 208, bigeminy, paced…")
        self.search.setAccessibleName("Search the records")
        self.search.textChanged.connect(self._filter)
        self.records = self._build_list()
        self.bar = QProgressBar()
        self.message = label(colour=theme.WARNING, wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        buttons = act_or_cancel(self, Button.Open, self._open)
        self.open_button = buttons.button(Button.Open)
        self.setLayout(column(title, self.search, self.records, self.bar, self.message, buttons))
        self.bar.hide()
        self.message.hide()

    def done(self, result: int) -> None:
        self._is_closed = True
        if self._download:
            self._download.stop()
        super().done(result)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """The arrows choose a record while the search field keeps the focus."""
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down) and self.search.hasFocus():
            self.records.keyPressEvent(event)
        else:
            super().keyPressEvent(event)

    def _build_list(self) -> QTreeWidget:
        records = QTreeWidget()
        records.setAccessibleName("Records")
        records.setHeaderLabels(["Record", "Shows", "Downloaded"])
        records.setRootIsDecorated(False)
        records.setAlternatingRowColors(True)
        records.header().setStretchLastSection(False)
        records.header().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        for name, shows in MITDB_RECORDS.items():
            is_here = find_downloaded(_DATABASE, name, download_dir())
            item = QTreeWidgetItem(records, [name, shows, "yes" if is_here else ""])
            if name == _SUGGESTED:
                records.setCurrentItem(item)
        records.itemDoubleClicked.connect(self._open)
        return records

    def _filter(self, text: str) -> None:
        words = text.casefold().split()
        shown = []
        for item in self.records.findItems("", Qt.MatchFlag.MatchContains):
            row = f"{item.text(0)} {item.text(1)}".casefold()
            item.setHidden(not all(word in row for word in words))
            shown += [] if item.isHidden() else [item]
        if shown and self.records.currentItem() not in shown:
            self.records.setCurrentItem(shown[0])
        self.open_button.setEnabled(bool(shown))

    def _open(self) -> None:
        if self._download is None and (item := self.records.currentItem()):
            self._progress = (item.text(0), 0, None)
            name = f"{_DATABASE}/{item.text(0)}"
            work = partial(resolve_record, name, download_dir(), self._note_progress)
            self._download = Task(self, work, self._take_record, self._show_progress)
            self._show_busy(True)

    def _note_progress(self, name: str, done: int, total: int | None) -> None:
        """On the download's thread. The dialog may close while the network is still silent."""
        if self._is_closed:
            raise CancelledError
        self._progress = (name, done, total)

    def _show_progress(self) -> None:
        name, done, total = self._progress
        self.bar.setRange(0, 100 if total else 0)
        self.bar.setValue(100 * done // total if total else 0)
        self.bar.setFormat(f"{name}: %p%")

    def _take_record(self, download: Future[Path]) -> None:
        self._download = None
        self._show_busy(False)
        if error := download.exception():
            self.message.setText(describe_error(error))
            self.message.show()
        else:
            self.path = download.result()
            self.accept()

    def _show_busy(self, is_busy: bool) -> None:
        self.message.hide()
        self.bar.setVisible(is_busy)
        for widget in (self.search, self.records, self.open_button):
            widget.setEnabled(not is_busy)
        if not is_busy:
            self.records.setFocus()


def pick_record(parent: QWidget | None) -> Path | None:
    """Return the chosen record once it is on this computer, or None if the user cancels."""
    dialog = PhysioNetDialog(parent)
    return dialog.path if is_accepted(dialog) else None
