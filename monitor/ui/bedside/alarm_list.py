"""The log in the window: alarms and the user's actions, newest first."""

from __future__ import annotations

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from monitor.drawing.ink import RIGHT, STARS
from monitor.events import Action, Alarm, Priority
from monitor.recording.clock import Clock, duration_text
from monitor.settings import Settings
from monitor.ui.common import theme
from monitor.ui.common.action_words import ActionWords

_KEY = Qt.ItemDataRole.UserRole
# Of several such in a row only the last is listed, or they would push the alarms out of view.
_REPEATED_KINDS = ("seek", "speed")


class AlarmList(QTreeWidget):
    opened = Signal(object)  # the Alarm or Action that the user picked

    def __init__(self) -> None:
        super().__init__()
        self.setHeaderLabels(["Time", "Priority", "What", "Lasted"])  # for screen readers
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setAllColumnsShowFocus(True)
        self.setAccessibleName("Alarm list")
        self.setMinimumHeight(70)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        for column, widest in ((0, "00:00:00"), (1, "** medium"), (3, "✓ 00 min 00 s, active")):
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(widest) + 16)
        self._rows: dict[int | str, tuple[Alarm | Action, QTreeWidgetItem]] = {}
        self._clock, self._words = Clock(None), ActionWords((), Settings())
        self.itemClicked.connect(self._open)

    def reset_log(self, clock: Clock, leads: tuple[str, ...], settings: Settings) -> None:
        self._rows.clear()
        self.clear()
        self._clock, self._words = clock, ActionWords(leads, settings)

    def display(self, log: Mapping[int | str, Alarm | Action], now_s: float) -> None:
        for key in self._rows.keys() - log.keys():
            self.takeTopLevelItem(self.indexOfTopLevelItem(self._rows.pop(key)[1]))
        for key, entry in log.items():
            shown, item = self._rows.get(key, (None, None))
            if item is None:
                item = self._add_row(key, entry)
            if entry is not shown or (isinstance(entry, Alarm) and entry.end_s is None):
                self._rows[key] = entry, item
                self._fill(item, entry, now_s)

    def enter(self) -> None:
        """Take the focus, on the newest alarm."""
        self.setFocus()
        if items := [item for entry, item in self._rows.values() if isinstance(entry, Alarm)]:
            self.setCurrentItem(items[-1])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and (item := self.currentItem()):
            self._open(item)
        else:
            super().keyPressEvent(event)

    def _open(self, item: QTreeWidgetItem) -> None:
        self.opened.emit(self._rows[item.data(0, _KEY)][0])

    def _add_row(self, key: int | str, entry: Alarm | Action) -> QTreeWidgetItem:
        if isinstance(entry, Action) and entry.kind in _REPEATED_KINDS and self._rows:
            newest, row = next(reversed(self._rows.values()))
            row.setHidden(isinstance(newest, Action) and newest.kind == entry.kind)
        item = QTreeWidgetItem()
        item.setData(0, _KEY, key)
        item.setTextAlignment(3, RIGHT)
        if isinstance(entry, Alarm) and entry.priority == Priority.HIGH:
            for column in (1, 2):  # to the red-blind, red is duller than the lesser priorities
                item.setFont(column, theme.font(14, bold=True))
        self.insertTopLevelItem(0, item)
        return item

    def _fill(self, item: QTreeWidgetItem, entry: Alarm | Action, now_s: float) -> None:
        if isinstance(entry, Action):
            texts = (self._clock.text(entry.time_s), "", self._words.describe(entry), "")
            colours = (theme.MUTED,) * 4
        else:
            active, colour = entry.end_s is None, theme.PRIORITY_INKS[entry.priority]
            lasted_s = max((now_s if entry.end_s is None else entry.end_s) - entry.start_s, 0)
            lasted = (
                duration_text(lasted_s) if lasted_s >= 0.05 or active else ""
            ) + ", active" * active
            texts = (
                self._clock.text(entry.raised_s),
                f"{STARS[entry.priority]} {entry.priority}",
                entry.message,
                "✓ " * (entry.acknowledged_s is not None) + lasted,
            )
            colours = (
                theme.TEXT,
                colour,
                *((colour, colour) if active else (theme.TEXT, theme.MUTED)),
            )
        for column, (text, ink) in enumerate(zip(texts, colours, strict=True)):
            item.setText(column, text)
            item.setForeground(column, QColor(ink))
