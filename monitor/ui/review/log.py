"""A recording's alarms, notes and actions as a list that can be filtered."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QHeaderView, QLineEdit, QTableView, QWidget

from monitor.alarm_catalog import CATALOG
from monitor.drawing.ink import LEFT, RIGHT, STARS
from monitor.events import Action, Alarm, Priority
from monitor.recording.clock import Clock, duration_text
from monitor.recording.reader import Note
from monitor.recording.summary.figures import SYMPTOM
from monitor.ui.common import layouts, theme
from monitor.ui.common.widgets import Index, set_up_table

Entry = Alarm | Note | Action

_HEADINGS = ("Time", "", "What", "Lasted")
_Role = Qt.ItemDataRole


def time_of(entry: Entry) -> float:
    return entry.raised_s if isinstance(entry, Alarm) else entry.time_s


def is_symptom(entry: Entry | None) -> bool:
    return isinstance(entry, Action) and entry.kind == SYMPTOM


@dataclass(frozen=True)
class Log:
    entries: Sequence[Entry] = ()  # in order of time
    false_ids: frozenset[int] = frozenset()
    action_words: Mapping[Action, str] = field(default_factory=dict)
    clock: Clock = field(default=Clock(None), compare=False)
    is_running: bool = False

    def is_false(self, entry: Entry) -> bool:
        return isinstance(entry, Alarm) and entry.id in self.false_ids

    def words(self, entry: Entry) -> str:
        if isinstance(entry, Alarm):
            return ("False: " if self.is_false(entry) else "") + entry.message
        if isinstance(entry, Note):
            return " ".join(f"Note: {entry.text}".split())
        return self.action_words[entry]


def _is_technical(entry: Entry) -> bool:
    return isinstance(entry, Alarm) and entry.name in CATALOG and CATALOG[entry.name].technical


_FILTERS: dict[str, Callable[[Entry, Log], bool]] = {
    "Alarms and notes": lambda entry, _: is_symptom(entry) or not isinstance(entry, Action),
    "High priority": lambda entry, _: getattr(entry, "priority", None) == Priority.HIGH,
    "High and medium": lambda entry, _: isinstance(entry, Alarm) and entry.priority != Priority.LOW,
    "Technical": lambda entry, _: _is_technical(entry),
    "Marked false": lambda entry, log: log.is_false(entry),
    "Symptoms": lambda entry, _: is_symptom(entry),
    "Notes": lambda entry, _: isinstance(entry, Note),
    "With user actions": lambda entry, _: True,
}


class _Model(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.log = Log()
        self.rows: list[Entry] = []

    def rowCount(self, parent: Index | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(_HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role == _Role.TextAlignmentRole and section == 3:
            return RIGHT
        return _HEADINGS[section] if role == _Role.DisplayRole and section < 4 else None

    def data(self, index: Index, role: int = 0) -> Any:
        entry, column = self.rows[index.row()], index.column()
        if role == _Role.DisplayRole:
            return self._text(entry, column)
        if role == _Role.ToolTipRole and column == 2:  # a tool tip takes text for HTML
            return f"<p>{html.escape(self.log.words(entry))}</p>"
        if role == _Role.ForegroundRole:
            return QColor(self._colour(entry, column))
        if role == _Role.TextAlignmentRole and column == 3:
            return RIGHT
        if role == _Role.FontRole and column == 1 and isinstance(entry, Alarm):
            is_false = self.log.is_false(entry)
            font = theme.font(14, bold=entry.priority == Priority.HIGH and not is_false)
            font.setStrikeOut(is_false)
            return font
        return None

    def _text(self, entry: Entry, column: int) -> str:
        if column == 0:
            return self.log.clock.text(time_of(entry))
        if column == 2:
            return self.log.words(entry)
        if not isinstance(entry, Alarm):
            return ""
        if column == 1:
            return STARS[entry.priority]
        if entry.end_s is None:
            return "active" if self.log.is_running else "to the end"
        return duration_text(entry.end_s - entry.start_s) if entry.end_s > entry.start_s else ""

    def _colour(self, entry: Entry, column: int) -> str:
        if is_symptom(entry):
            return theme.ACCENT
        if isinstance(entry, Action) or self.log.is_false(entry) or column == 3:
            return theme.MUTED
        if isinstance(entry, Note):
            return theme.ACCENT
        is_marked = column == 1 or (column == 2 and entry.priority == Priority.HIGH)
        return theme.PRIORITY_INKS[entry.priority] if is_marked else theme.TEXT


class LogPanel(QWidget):
    chosen = Signal(object)  # an Entry
    filtered = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.kinds, self.search, self.table = QComboBox(), QLineEdit(), QTableView()
        self.kinds.addItems(list(_FILTERS))
        self.kinds.setAccessibleName("Which entries to list")
        self.search.setPlaceholderText("Filter by words (/)")
        self.search.setClearButtonEnabled(True)
        self._model, self._updating = _Model(self), False
        self._set_up_table()
        filters = layouts.row(self.kinds, (self.search, 1))
        layouts.fill(self, layouts.column(filters, self.table))
        self.kinds.currentIndexChanged.connect(self._filter_changed)
        self.search.textChanged.connect(self._filter_changed)
        self.search.returnPressed.connect(self.table.setFocus)

    def _set_up_table(self) -> None:
        table = self.table
        table.setModel(self._model)
        set_up_table(table, "Alarm list", table.fontMetrics().height() + 8, LEFT)
        table.setWordWrap(False)
        header = table.horizontalHeader()
        header.setMinimumSectionSize(10)
        header.setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        for column, widest in ((0, "00:00:00"), (1, "****"), (3, "00 min 00 s")):
            table.setColumnWidth(column, table.fontMetrics().horizontalAdvance(widest) + 10)
        table.selectionModel().selectionChanged.connect(self._announce)
        table.clicked.connect(self._announce)
        table.activated.connect(self._announce)

    @property
    def log(self) -> Log:
        return self._model.log

    @property
    def rows(self) -> Sequence[Entry]:
        """The entries that pass the filter."""
        return self._model.rows

    @property
    def selected(self) -> Entry | None:
        indices = self.table.selectionModel().selectedRows()
        return self.rows[indices[0].row()] if indices else None

    def display(self, log: Log) -> None:
        """List the log, and keep the selection and the place in the list."""
        passes, words = _FILTERS[self.kinds.currentText()], self.search.text().casefold().split()
        selected, place = self.selected, self.table.verticalScrollBar().value()
        rows = [entry for entry in log.entries if passes(entry, log)]
        for word in words:
            rows = [
                entry
                for entry in rows
                if word in log.words(entry).casefold() or word == getattr(entry, "name", None)
            ]
        self._model.beginResetModel()
        self._model.log, self._model.rows = log, rows
        self._model.endResetModel()
        self.select(selected)
        self.table.verticalScrollBar().setValue(place)

    def select(self, entry: Entry | None) -> None:
        """Select an entry, or its newer report, or else nothing, without announcing it."""
        self._updating = True
        key = _identity(entry)
        row = next((i for i, other in enumerate(self.rows) if _identity(other) == key), None)
        if row is None:
            self.table.clearSelection()
        else:
            self.table.selectRow(row)
            self.table.scrollTo(self._model.index(row, 0))
        self._updating = False

    def neighbouring_alarm(self, time_s: float, direction: int) -> Alarm | None:
        """Return the listed alarm after (+1) or before (-1) the selected one, else that time."""
        rows, selected = list(self.rows[::direction]), self.selected
        if selected is not None:
            rows = rows[rows.index(selected) + 1 :]
        else:
            rows = [entry for entry in rows if (time_of(entry) - time_s) * direction > 0]
        return next((entry for entry in rows if isinstance(entry, Alarm)), None)

    def _filter_changed(self) -> None:
        self.display(self.log)
        self.select(self.selected)
        self.filtered.emit()

    def _announce(self) -> None:
        if not self._updating and (entry := self.selected) is not None:
            self.chosen.emit(entry)


def _identity(entry: Entry | None) -> object:
    return (type(entry), entry.id) if isinstance(entry, Alarm | Note) else entry
