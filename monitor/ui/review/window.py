"""The review window: its parts, and what each button and key does."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEventLoop, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QPainter
from PySide6.QtWidgets import (
    QDialog,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QWidget,
)

from monitor.alarm_catalog import CATALOG
from monitor.alarms.annunciator import marked_message
from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.events import Alarm, Priority
from monitor.export.report.examples import view_start_s
from monitor.recording.reader import Note
from monitor.ui.common import theme
from monitor.ui.common.background import wait_or_cancel
from monitor.ui.common.banner import Plate, draw_alarm_plate
from monitor.ui.common.dialogs import ask_note, attempt, confirm, open_once
from monitor.ui.common.exporting import Exporter
from monitor.ui.common.keys import KeyHelp, connect_actions, make_actions
from monitor.ui.common.theme import SCREEN
from monitor.ui.common.widgets import Readout, button, fit_to_screen
from monitor.ui.review.commands import COMMANDS, HELP_COLUMNS
from monitor.ui.review.contents import Contents
from monitor.ui.review.log import Entry, LogPanel, time_of
from monitor.ui.review.viewer import Viewer

_REFRESH_MS = 2000
_LIST_WIDTH_PX = 460
_STRIP_BUTTONS = (
    ("previous_alarm", "next_alarm"),
    ("previous_pvc", "next_pvc"),
    ("zoom_out", "zoom_in"),
    ("gain_down", "gain_up"),
    ("raw", "calipers"),
)


class _Line(Readout[str]):
    """One line of plain text, cut short rather than widening the window."""

    def __init__(self, colour: str, scale: float = 1.1, *, bold: bool = False) -> None:
        super().__init__("")
        self.ground, self._colour, self._scale, self._bold = theme.PANEL, colour, scale, bold
        self.setFixedHeight(round(SCREEN.row * scale) + 2)

    def draw(self, painter: QPainter) -> None:
        box, colour = QRectF(self.rect()), self._colour
        SCREEN.write(painter, box, self.content, colour=colour, scale=self._scale, bold=self._bold)


class _ActiveAlarm(Readout[Alarm | None]):
    """The review may cover the monitor's window, so it shows the alarm that is on now."""

    def draw(self, painter: QPainter) -> None:
        if alarm := self.content:
            plate = Plate(f"Now: {marked_message(alarm)}", alarm.priority, lit=True)
            draw_alarm_plate(painter, self.rect(), plate, 18)


def open_review(parent: QWidget, folder: Path, alarm_id: int | None = None) -> ReviewWindow | None:
    """Show a recording in place of `parent`'s last review. None if the user gives up waiting."""
    contents = wait_or_cancel(parent, "Reading the recording", partial(Contents, folder))
    if contents is None:
        return None
    for earlier in parent.findChildren(ReviewWindow):  # or a night of clicks fills the desktop
        earlier.close()
    window = ReviewWindow(contents, alarm_id=alarm_id, parent=parent)
    window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    window.show()
    return window


class ReviewWindow(QWidget):
    """A window of its own. It opens on the given alarm, else on the first of the most serious."""

    closed = Signal()
    labelled = Signal()

    def __init__(
        self,
        recording: str | Path | Contents,
        *,
        alarm_id: int | None = None,
        parent: QWidget | None = None,
    ) -> None:
        # Before the widget, which would be left behind by an error.
        contents = recording if isinstance(recording, Contents) else Contents(recording)
        super().__init__(parent, Qt.WindowType.Window)
        self.contents, self._recording = contents, contents.recording
        self.setWindowTitle(f"Review {self._recording.folder.name} – bedside")
        self.viewer, self.panel = Viewer(contents), LogPanel()
        self.exporter = Exporter(self)
        self.heading, self.caption = _Line(theme.TEXT, 1.2, bold=True), _Line(theme.TEXT)
        self.active = _ActiveAlarm(None)
        self.active.ground = theme.PANEL
        self.status = _Line(theme.MUTED, 1.0)
        self.label = QLineEdit(self._recording.label(), placeholderText="Patient or bed (L)")
        self.label.setMaxLength(80)
        self.commands = make_actions(self, COMMANDS)
        self._connect_commands()
        self._lay_out()
        self.panel.chosen.connect(self.show_entry)
        self.panel.filtered.connect(self._show_selection)
        self.viewer.wandered.connect(self._deselect)
        self.exporter.said.connect(self.status.display)
        self.label.editingFinished.connect(self._save_label)
        self.label.returnPressed.connect(self.viewer.strip.setFocus)
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self.refresh)
        self._summary_text = ""
        self._display()
        self._show_first(alarm_id)
        self.panel.table.setFocus()
        fit_to_screen(self)

    def _connect_commands(self) -> None:
        viewer, overview = self.viewer, self.viewer.overview
        handlers: dict[str, Callable[[], object]] = {
            "next_alarm": partial(self._step_alarm, 1),
            "previous_alarm": partial(self._step_alarm, -1),
            "next_pvc": partial(self._step_pvc, 1),
            "previous_pvc": partial(self._step_pvc, -1),
            "back": partial(viewer.scroll_by, -1 / 8),
            "on": partial(viewer.scroll_by, 1 / 8),
            "page_back": partial(viewer.scroll_by, -1),
            "page_on": partial(viewer.scroll_by, 1),
            "leap_back": partial(self._leap, -1),
            "leap_on": partial(self._leap, 1),
            "start": partial(viewer.wander_to, 0),
            "end": lambda: viewer.wander_to(self.contents.duration_s),
            "zoom_in": partial(viewer.zoom, -1),
            "zoom_out": partial(viewer.zoom, 1),
            "gain_up": partial(viewer.magnify, 2),
            "gain_down": partial(viewer.magnify, 0.5),
            "raw": lambda: viewer.set_raw(not viewer.raw),
            "calipers": viewer.strip.toggle_calipers,
            "trend_out": partial(overview.zoom, 2),
            "trend_in": partial(overview.zoom, 0.5),
            "add_note": self._ask_note,
            "delete_note": self._delete_note,
            "mark_false": self._toggle_false,
            "label": self.label.setFocus,
            "filter": self.panel.search.setFocus,
            "leave": self.panel.table.setFocus,
            "export": partial(self.exporter.offer_recording, self._recording.folder),
            "help": lambda: open_once(KeyHelp(self, COMMANDS, HELP_COLUMNS)),
            "close": self.close,
        }
        connect_actions(self, self.commands, handlers)

    def _buttons(self, *groups: tuple[str, ...]) -> QHBoxLayout:
        """Return a row with the groups spread out."""
        row = QHBoxLayout()
        row.setSpacing(2)
        for index, group in enumerate(groups):
            if index:
                row.addStretch(1)
            for name in group:
                widget = button(self.commands[name])
                widget.setStyleSheet("padding: 4px 2px")
                row.addWidget(widget)
        return row

    def _lay_out(self) -> None:
        top = QHBoxLayout()
        top.addWidget(self.label, 1)
        top.addLayout(self._buttons(("export", "help")))
        grid = QGridLayout(self)
        grid.setContentsMargins(10, 8, 10, 4)
        grid.setHorizontalSpacing(10)
        title = QHBoxLayout()
        title.setSpacing(10)
        title.addWidget(self.heading, 5)
        title.addWidget(self.active, 4)
        grid.addLayout(title, 0, 0)
        grid.addLayout(top, 0, 1)
        grid.addWidget(self.caption, 1, 0)
        grid.addWidget(self.viewer, 2, 0)
        grid.addWidget(self.panel, 1, 1, 2, 1)
        grid.addLayout(self._buttons(*_STRIP_BUTTONS), 3, 0)
        grid.addLayout(self._buttons(("mark_false",), ("add_note", "delete_note")), 3, 1)
        grid.addWidget(self.status, 4, 0, 1, 2)
        grid.setColumnStretch(0, 1)
        grid.setColumnMinimumWidth(1, _LIST_WIDTH_PX)
        grid.setRowStretch(2, 1)

    def run(self, stop: threading.Event) -> None:
        """Show the window until it is closed, or `stop` is set."""
        loop = QEventLoop()
        self.closed.connect(loop.quit)
        watch = QTimer(self, interval=200)  # also lets Python see Ctrl-C

        def end_if_stopped() -> None:
            if stop.is_set():
                for dialog in self.findChildren(QDialog):  # an open one would keep the window
                    dialog.reject()
                self.close()

        watch.timeout.connect(end_if_stopped)
        watch.start()
        self.show()
        loop.exec()

    def _show_first(self, alarm_id: int | None) -> None:
        alarms = [entry for entry in self.panel.rows if isinstance(entry, Alarm)]
        wanted = [alarm for alarm in alarms if alarm.id == alarm_id]
        if alarm := min(wanted or alarms, key=_seriousness, default=None):
            self.show_entry(alarm)
        else:
            self.viewer.wander_to(self.viewer.span_s / 2)

    def show_entry(self, entry: Entry) -> None:
        self.panel.select(entry)
        start_s = view_start_s(entry, self.viewer.span_s) if isinstance(entry, Alarm) else None
        self.viewer.go_to(time_of(entry), start_s)
        self._show_selection()

    def refresh(self) -> None:
        """Catch up with a run that goes on, and with changes to the notes and marks."""
        try:
            self.contents.catch_up()
        except EXPECTED_ERRORS as error:
            self.status.display(describe_error(error))
        else:
            self._display()

    def _display(self) -> None:
        contents = self.contents
        self.heading.display(contents.title())
        self.active.display(min(contents.active_alarms, key=_seriousness, default=None))
        self.active.setVisible(self.active.content is not None)
        if contents.log != self.panel.log:
            self.panel.display(contents.log)
        self.viewer.refresh()
        if self.status.content == self._summary_text:  # else it holds a message, for now
            self.status.display(contents.summary_text())
        self._summary_text = contents.summary_text()
        self._show_selection(keep_status=True)
        if contents.state == "closed":
            self._timer.stop()
        else:
            self._timer.start()

    def _show_selection(self, *, keep_status: bool = False) -> None:
        entry = self.panel.selected
        self.commands["mark_false"].setEnabled(isinstance(entry, Alarm))
        is_false = entry is not None and self.panel.log.is_false(entry)
        self.commands["mark_false"].setIconText("Not false" if is_false else "Mark false")
        self.commands["delete_note"].setEnabled(isinstance(entry, Note))
        cursor = self.contents.clock.dated_text(self.viewer.cursor_s)
        self.caption.display(self.contents.describe(entry) if entry else f"Cursor at {cursor}")
        if not keep_status:
            self.status.display(self._summary_text)

    def _deselect(self) -> None:
        """An alarm stays selected while the user looks around it."""
        entry, viewer = self.panel.selected, self.viewer
        if entry and not 0 <= time_of(entry) - viewer.start_s <= viewer.span_s:
            self.panel.select(None)
        self._show_selection()

    def _step_alarm(self, direction: int) -> None:
        if alarm := self.panel.neighbouring_alarm(self.viewer.cursor_s, direction):
            self.show_entry(alarm)
        else:
            self.status.display(f"No {'later' if direction > 0 else 'earlier'} alarm in the list.")

    def _step_pvc(self, direction: int) -> None:
        time_s = self._recording.findings.beats.neighbour_s("V", self.viewer.cursor_s, direction)
        if time_s is None:
            self.status.display(f"No {'later' if direction > 0 else 'earlier'} PVC.")
        else:
            self.panel.select(None)
            self.viewer.wander_to(time_s)

    def _leap(self, direction: int) -> None:
        self.viewer.wander_to(
            self.viewer.cursor_s + direction * self.viewer.overview.axis().span_s / 20
        )

    def _ask_note(self) -> None:
        time_s = self.viewer.cursor_s
        prompt = f"Note at {self.contents.clock.text(time_s)}"
        ask_note(self, prompt, partial(self._add_note, time_s))

    def _add_note(self, time_s: float, text: str) -> None:
        self._recording.add_note(time_s, text)
        self.refresh()

    def _delete_note(self) -> None:
        note = self.panel.selected
        if isinstance(note, Note) and confirm(self, f"Delete “{note.text}”?", "Delete", "Keep"):
            self._recording.delete_note(note.id)
            self.refresh()

    def _toggle_false(self) -> None:
        if isinstance(alarm := self.panel.selected, Alarm):
            self._recording.mark_false(alarm.id, not self.panel.log.is_false(alarm))
            self.refresh()

    def _save_label(self) -> None:
        if self.label.isModified():
            self.label.setModified(False)
            attempt(self, partial(self._recording.set_label, self.label.text().strip()))
            self.labelled.emit()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._save_label()
        self._timer.stop()
        self.closed.emit()


def _seriousness(alarm: Alarm) -> tuple[int, int]:
    return list(Priority).index(alarm.priority), [*CATALOG, alarm.name].index(alarm.name)
