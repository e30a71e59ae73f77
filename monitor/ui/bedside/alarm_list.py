"""The log in the window: alarms and the user's actions, newest first, with repeats folded."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from monitor.alarms.repeats import fold_repeats
from monitor.drawing.ink import PRIORITY_WORDS, RIGHT
from monitor.events import Action, Alarm, Priority
from monitor.recording.clock import Clock, duration_text
from monitor.settings import Settings
from monitor.ui.common import theme
from monitor.ui.common.action_words import ActionWords

Key = int | str

_KEY = Qt.ItemDataRole.UserRole
# Of several such in a row only the last is listed, or they would push the alarms out of view.
_REPEATED_KINDS = ("seek", "speed")


class AlarmList(QTreeWidget):
    opened = Signal(object)  # the Alarm or Action that the user picked

    def __init__(self) -> None:
        super().__init__()
        self.setHeaderLabels(["Time", "Priority", "What", "Lasted"])  # for screen readers
        self.setHeaderHidden(True)
        self.setTreePosition(2)
        self.setIndentation(16)
        self.setUniformRowHeights(True)
        self.setAllColumnsShowFocus(True)
        self.setAccessibleName("Alarm list")
        self.setMinimumHeight(70)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        for column, widest in ((0, "00:00:00"), (1, "** medium"), (3, "✓ 00 min 00 s, active")):
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(widest) + 16)
        self._log: Mapping[Key, Alarm | Action] = {}
        self._rows: dict[Key, QTreeWidgetItem] = {}
        self._groups: dict[int, list[Alarm]] = {}
        self._folded_under: dict[Key, int] = {}
        self._clock, self._words = Clock(None), ActionWords((), Settings())
        self.itemClicked.connect(self._open)

    def reset_log(self, clock: Clock, leads: tuple[str, ...], settings: Settings) -> None:
        self._log, self._rows, self._groups, self._folded_under = {}, {}, {}, {}
        self.clear()
        self._clock, self._words = clock, ActionWords(leads, settings)

    def display(self, log: Mapping[Key, Alarm | Action], now_s: float) -> None:
        stale = {key for key, entry in log.items() if entry is not self._log.get(key)}
        if stale:
            stale |= self._arrange(log)
        stale |= {key for key, e in log.items() if isinstance(e, Alarm) and e.end_s is None}
        for key in stale | {self._folded_under.get(key, key) for key in stale}:
            if isinstance(alarm := log.get(key), Alarm):
                self._fill_alarm(self._groups.get(alarm.id, [alarm]), now_s)

    def enter(self) -> None:
        """Take the focus, on the newest row of alarms."""
        self.setFocus()
        if self._groups:
            self.setCurrentItem(self._rows[next(reversed(self._groups))])

    def event(self, event: QEvent) -> bool:
        # On a row with repeats, → and ← unfold and fold it. Elsewhere they seek.
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            item = self.currentItem()
            if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right) and item and item.childCount():
                event.accept()
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and (item := self.currentItem()):
            self._open(item)
        else:
            super().keyPressEvent(event)

    def _open(self, item: QTreeWidgetItem) -> None:
        self.opened.emit(self._log[item.data(0, _KEY)])

    def _arrange(self, log: Mapping[Key, Alarm | Action]) -> set[Key]:
        """Give each entry a row in its place. Return the keys of the rows that this touched."""
        self._groups = fold_repeats(entry for entry in log.values() if isinstance(entry, Alarm))
        before, self._log = self._folded_under, log
        under = self._folded_under = {
            repeat.id: key for key, (_, *repeats) in self._groups.items() for repeat in repeats
        }
        touched = [key for key in self._rows if key not in log or under.get(key) != before.get(key)]
        for key in reversed(touched):  # a repeat before the row that holds it
            row = self._rows.pop(key)
            if parent := row.parent():
                parent.takeChild(parent.indexOfChild(row))
            else:
                self.takeTopLevelItem(self.indexOfTopLevelItem(row))
        below: Counter[int | None] = Counter()
        previous: Key | None = None
        for key in log:
            head = under.get(key)
            if key not in self._rows:
                row = self._rows[key] = self._new_row(key, previous)
                if head is None:
                    self.insertTopLevelItem(self.topLevelItemCount() - below[head], row)
                else:
                    self._rows[head].insertChild(self._rows[head].childCount() - below[head], row)
            below[head] += 1
            previous = key
        return {*touched, *(before[key] for key in touched if key in before)}

    def _new_row(self, key: Key, previous: Key | None) -> QTreeWidgetItem:
        entry, row = self._log[key], QTreeWidgetItem()
        row.setData(0, _KEY, key)
        row.setTextAlignment(3, RIGHT)
        if isinstance(entry, Action):
            texts = (self._clock.text(entry.time_s), "", self._words.describe(entry), "")
            _fill(row, texts, (theme.ACCENT if entry.kind == "symptom" else theme.MUTED,) * 4)
            if entry.kind in _REPEATED_KINDS and previous is not None:
                self._rows[previous].setHidden(
                    getattr(self._log[previous], "kind", None) == entry.kind
                )
        elif entry.priority == Priority.HIGH:
            for column in (1, 2):  # to the red-blind, red is duller than the lesser priorities
                row.setFont(column, theme.font(14, bold=True))
        return row

    def _fill_alarm(self, group: Sequence[Alarm], now_s: float) -> None:
        """A row tells of its first alarm, and of how long the last lasted or has lasted."""
        first, last = group[0], group[-1]
        active, colour = last.end_s is None, theme.PRIORITY_INKS[first.priority]
        lasted_s = max((now_s if last.end_s is None else last.end_s) - last.start_s, 0)
        lasted = duration_text(lasted_s) if lasted_s >= 0.05 or active else ""
        count = f"  ×{len(group)}, last at {self._clock.text(last.raised_s)}"
        texts = (
            self._clock.text(first.raised_s),
            PRIORITY_WORDS[first.priority],
            first.message + count * (len(group) > 1),
            "✓ " * (last.acknowledged_s is not None) + lasted + ", active" * active,
        )
        ink = theme.TEXT if first.announced else theme.MUTED
        colours = (ink, colour, *((colour, colour) if active else (ink, theme.MUTED)))
        _fill(self._rows[first.id], texts, colours)


def _fill(row: QTreeWidgetItem, texts: Sequence[str], colours: Sequence[str]) -> None:
    for column, (text, ink) in enumerate(zip(texts, colours, strict=True)):
        row.setText(column, text)
        row.setForeground(column, QColor(ink))
