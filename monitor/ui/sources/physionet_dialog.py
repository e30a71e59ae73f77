"""Choose a record of the MIT-BIH Arrhythmia Database, and download it if need be."""

from __future__ import annotations

import threading
from concurrent.futures import CancelledError
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QLineEdit,
    QProgressBar,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from monitor.errors import describe_error
from monitor.folders import download_dir
from monitor.ui.common import theme
from monitor.ui.common.dialogs import is_accepted
from monitor.ui.common.widgets import label
from replay.mitdb_catalog import MITDB_RECORDS
from replay.physionet import find_downloaded, resolve_record

_DATABASE = "mitdb"
_SUGGESTED = "119"
_POLL_MS = 50


class _Download(threading.Thread):
    """Touches no widget, so the dialog may close while the network is still silent."""

    def __init__(self, record: str) -> None:
        super().__init__(name="download", daemon=True)
        self.record = record
        self.cancelled = threading.Event()
        self.progress: tuple[str, int, int | None] = (record, 0, None)
        self.path: Path | None = None
        self.problem = ""

    def run(self) -> None:
        try:
            self.path = resolve_record(f"{_DATABASE}/{self.record}", download_dir(), self._note)
        except Exception as error:
            self.problem = describe_error(error)

    def _note(self, name: str, done: int, total: int | None) -> None:
        if self.cancelled.is_set():
            raise CancelledError
        self.progress = (name, done, total)


class PhysioNetDialog(QDialog):
    """Once accepted, `path` is the record on this computer."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Open a PhysioNet record")
        self.resize(800, 520)
        self.path: Path | None = None
        self._download: _Download | None = None
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._follow_download)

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
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Open | standard.Cancel)
        self.open_button = buttons.button(standard.Open)
        buttons.accepted.connect(self._open)
        buttons.rejected.connect(self.reject)

        layout = QVBoxLayout(self)
        for widget in (title, self.search, self.records, self.bar, self.message, buttons):
            layout.addWidget(widget)
        self.bar.hide()
        self.message.hide()

    def done(self, result: int) -> None:
        self._timer.stop()
        if self._download:
            self._download.cancelled.set()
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
            self._download = _Download(item.text(0))
            self._download.start()
            self._show_busy(True)
            self._timer.start()

    def _follow_download(self) -> None:
        download = self._download
        assert download is not None
        if download.is_alive():
            name, done, total = download.progress
            self.bar.setRange(0, 100 if total else 0)
            self.bar.setValue(100 * done // total if total else 0)
            self.bar.setFormat(f"{name}: %p%")
            return
        self._timer.stop()
        self._download, self.path = None, download.path
        self._show_busy(False)
        if self.path:
            self.accept()
        else:
            self.message.setText(download.problem)
            self.message.show()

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
