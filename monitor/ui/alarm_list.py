"""The log in the window: alarms and the user's actions, newest first."""

from __future__ import annotations

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from monitor.alarms.annunciator import URGENCY
from monitor.alarms.catalog import CATALOG
from monitor.events import Action, Alarm
from monitor.recording.clock import Clock, duration_text, elapsed_text
from monitor.settings import LIMITS, Settings
from monitor.ui import theme

_KEY = Qt.ItemDataRole.UserRole
_ACTION_WORDS = {
    "audio_pause": "Audio paused for {}",
    "audio_resume": "Audio back on",
    "classifier": "Classifier changed to {}",
    "relearn": "Relearning the beat shapes",
    "shape_normal": "Shape {} marked as normal",
    "shape_ventricular": "Shape {} marked as ventricular",
    "note": "Note: {}",
    "pause": "Replay paused",
    "resume": "Replay resumed",
    "speed": "Replay speed {}",
    "freeze": "Trace frozen",
    "unfreeze": "Trace running again",
    "display": "Display: {}",
    "export": "Export: {}",
}


def describe_action(action: Action, leads: tuple[str, ...]) -> str:
    kind, detail = action.kind, action.detail
    if kind == "acknowledge":
        names = dict.fromkeys(detail.split(", "))
        return "Acknowledged: " + ", ".join(CATALOG[n].title if n in CATALOG else n for n in names)
    if kind == "seek":
        return f"Jumped to {elapsed_text(float(detail))}"
    if kind == "lead":
        return f"Analysing lead {leads[int(detail) % len(leads)]}"
    return " ".join(_ACTION_WORDS.get(kind, kind.replace("_", " ") + " {}").format(detail).split())


def describe_changes(before: Settings, after: Settings) -> str:
    changes = [
        f"{limit.title} {getattr(after, key):g} {limit.unit}"
        for key, limit in LIMITS.items()
        if getattr(after, key) != getattr(before, key)
    ]
    for name, kind in CATALOG.items():
        if (name in after.disabled) != (name in before.disabled):
            changes.append(f"{kind.title} {'off' if name in after.disabled else 'on'}")
        if after.priority(name) != before.priority(name):
            changes.append(f"{kind.title} priority {after.priority(name)}")
    return f"Limits: {'; '.join(changes) or 'no change'}"


class AlarmList(QTreeWidget):
    opened = Signal(object)  # the Alarm or Action that the user picked

    def __init__(self) -> None:
        super().__init__()
        self.setHeaderLabels(["Time", "Priority", "What", "Lasted"])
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
        self._clock, self._settings = Clock(None), Settings()
        self._leads: tuple[str, ...] = ()
        self.itemClicked.connect(self._open)

    def reset_log(self, clock: Clock, leads: tuple[str, ...], settings: Settings) -> None:
        self._rows.clear()
        self.clear()
        self._clock, self._leads, self._settings = clock, leads, settings

    def display(self, log: Mapping[int | str, Alarm | Action], now_s: float) -> None:
        for key in self._rows.keys() - log.keys():
            self.takeTopLevelItem(self.indexOfTopLevelItem(self._rows.pop(key)[1]))
        for key, entry in log.items():
            shown, item = self._rows.get(key, (None, None))
            if item is None:
                item = QTreeWidgetItem()
                item.setData(0, _KEY, key)
                item.setTextAlignment(
                    3, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                )
                self.insertTopLevelItem(0, item)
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

    def _describe(self, action: Action) -> str:
        """Each action comes here once, in order."""
        if action.kind != "settings":
            return describe_action(action, self._leads)
        before, self._settings = self._settings, Settings.from_json(action.detail)
        return describe_changes(before, self._settings)

    def _fill(self, item: QTreeWidgetItem, entry: Alarm | Action, now_s: float) -> None:
        if isinstance(entry, Action):
            texts = (self._clock.text(entry.time_s), "", self._describe(entry), "")
            colours = (theme.MUTED,) * 4
        else:
            active, colour = entry.end_s is None, theme.PRIORITY_INKS[entry.priority]
            lasted_s = max((now_s if entry.end_s is None else entry.end_s) - entry.start_s, 0)
            lasted = (
                duration_text(lasted_s) if lasted_s >= 0.05 or active else ""
            ) + ", active" * active
            texts = (
                self._clock.text(entry.raised_s),
                f"{'*' * URGENCY[entry.priority]} {entry.priority}",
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
