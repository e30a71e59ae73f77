"""The review window: its parts, and what each button and key does."""

from __future__ import annotations

import threading
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEventLoop, QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QColor, QPainter
from PySide6.QtWidgets import (
    QDialog,
    QGridLayout,
    QHBoxLayout,
    QInputDialog,
    QLineEdit,
    QWidget,
)

from monitor.alarms.catalog import CATALOG
from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.events import Alarm, Priority
from monitor.export.report.examples import view_start_s
from monitor.export.report.ink import CENTRE, STARS
from monitor.recording.reader import Note
from monitor.ui import theme
from monitor.ui.review.commands import Command, Commands, attempt
from monitor.ui.review.contents import Contents
from monitor.ui.review.exporting import Exporter
from monitor.ui.review.log import Entry, LogPanel, time_of
from monitor.ui.review.viewer import Viewer
from monitor.ui.strip import SCREEN
from monitor.ui.widgets import Readout, confirm, open_once

_REFRESH_MS = 2000
_LIST_WIDTH_PX = 460
_SIZE = QSize(1280, 720)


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
            box, text = QRectF(self.rect()), f"Now: {STARS[alarm.priority]} {alarm.message}"
            painter.fillRect(box, QColor(theme.PRIORITY_COLOURS[alarm.priority]))
            SCREEN.write(painter, box, text, CENTRE, theme.GROUND, scale=1.4, bold=True)


class ReviewWindow(QWidget):
    """A window of its own. It opens at `at_s`, else on the first of the most serious alarms."""

    closed = Signal()

    def __init__(
        self, folder: str | Path, *, at_s: float | None = None, parent: QWidget | None = None
    ) -> None:
        contents = Contents(folder)  # before the widget, which would be left behind by an error
        super().__init__(parent, Qt.WindowType.Window)
        self.contents, self._recording = contents, contents.recording
        self.setWindowTitle(f"Review {self._recording.folder.name} – bedside")
        self.viewer, self.panel = Viewer(contents), LogPanel()
        self.exporter = Exporter(self, self._recording.folder)
        self.heading, self.caption = _Line(theme.TEXT, 1.2, bold=True), _Line(theme.TEXT)
        self.active = _ActiveAlarm(None)
        self.active.ground = theme.PANEL
        self.status = _Line(theme.MUTED, 1.0)
        self.label = QLineEdit(self._recording.label(), placeholderText="Patient or bed (L)")
        self.label.setMaxLength(80)
        self.commands = Commands(self)
        self._add_commands()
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
        self.go_to(at_s)
        self.panel.table.setFocus()
        room = self.screen().availableSize()
        self.resize(room.boundedTo(_SIZE))
        if room.height() < _SIZE.height() + 60:  # no room for a title bar as well
            self.setWindowState(Qt.WindowState.WindowMaximized)

    def _add_commands(self) -> None:
        viewer, overview = self.viewer, self.viewer.overview
        table: tuple[Command, ...] = (
            ("◀ Alarm", "Previous alarm in the list", "Shift+A", partial(self._step_alarm, -1)),
            ("Alarm ▶", "Next alarm in the list", "A", partial(self._step_alarm, 1)),
            ("◀ PVC", "Previous PVC", "Shift+V", partial(self._step_pvc, -1)),
            ("PVC ▶", "Next PVC", "V", partial(self._step_pvc, 1)),
            ("Zoom −", "Show a longer strip", "-", partial(viewer.zoom, 1)),
            ("Zoom +", "Show a shorter strip", "+ =", partial(viewer.zoom, -1)),
            ("Gain −", "Smaller waves", "Shift+G", partial(viewer.magnify, 0.5)),
            ("Gain +", "Larger waves", "G", partial(viewer.magnify, 2)),
            ("Raw", "Leave drift and mains hum in", "R", lambda: viewer.set_raw(not viewer.raw)),
            ("Calipers", "Take out or put away the calipers", "C", viewer.strip.toggle_calipers),
            ("Add note", "Add a note at the cursor", "N", self._ask_note),
            ("Mark false", "Mark the alarm as false, or undo that", "F", self._toggle_false),
            ("Delete note", "Delete the selected note", "Del", self._delete_note),
            ("Export…", "Export the report, log, beats or signal", "E Ctrl+E", self.exporter.ask),
            ("Keys", "List the keys", "F1 ?", self.commands.list_keys),
            ("back", "Scroll back", "Left", partial(viewer.scroll_by, -1 / 8)),
            ("on", "Scroll on", "Right", partial(viewer.scroll_by, 1 / 8)),
            ("page back", "Back by a whole strip", "Shift+Left", partial(viewer.scroll_by, -1)),
            ("page on", "On by a whole strip", "Shift+Right", partial(viewer.scroll_by, 1)),
            ("leap back", "Back by a twentieth of the trend", "Ctrl+Left", partial(self._leap, -1)),
            ("leap on", "On by a twentieth of the trend", "Ctrl+Right", partial(self._leap, 1)),
            ("start", "Go to the start", "Home", partial(viewer.wander_to, 0)),
            ("end", "Go to the end, and follow a run", "End", self._go_to_end),
            ("trend out", "Show a longer trend (or the wheel)", "[", partial(overview.zoom, 2)),
            ("trend in", "Show a shorter trend", "]", partial(overview.zoom, 0.5)),
            ("filter", "Filter the list", "/ Ctrl+F", self.panel.search.setFocus),
            ("label", "Name the patient or bed", "L", self.label.setFocus),
            ("leave", "Leave a text field", "Esc", self.panel.table.setFocus),
            ("close", "Close the window", "Ctrl+W", self.close),
        )
        self.commands.add(table)
        self.commands["Raw"].setCheckable(True)

    def _lay_out(self) -> None:
        top = QHBoxLayout()
        top.addWidget(self.label, 1)
        top.addLayout(self.commands.buttons("Export…|Keys"))
        moves = ("◀ Alarm|Alarm ▶", "◀ PVC|PVC ▶", "Zoom −|Zoom +", "Gain −|Gain +", "Raw|Calipers")
        grid = QGridLayout(self)
        grid.setContentsMargins(10, 8, 10, 4)
        grid.setHorizontalSpacing(10)
        title = QHBoxLayout()
        title.addWidget(self.heading, 1)
        title.addWidget(self.active, 1)
        grid.addLayout(title, 0, 0)
        grid.addLayout(top, 0, 1)
        grid.addWidget(self.caption, 1, 0)
        grid.addWidget(self.viewer, 2, 0)
        grid.addWidget(self.panel, 1, 1, 2, 1)
        grid.addLayout(self.commands.buttons(*moves), 3, 0)
        grid.addLayout(self.commands.buttons("Mark false", "Add note|Delete note"), 3, 1)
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

    def go_to(self, at_s: float | None) -> None:
        """Show a moment, with the alarm that began or was raised then, if there is one."""
        alarms = [entry for entry in self.panel.rows if isinstance(entry, Alarm)]
        if at_s is not None:
            alarms = [alarm for alarm in alarms if at_s in (alarm.raised_s, alarm.start_s)]
        if alarm := min(alarms, key=_seriousness, default=None):
            self.show_entry(alarm)
        else:
            self.viewer.wander_to(self.viewer.span_s / 2 if at_s is None else at_s)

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
        self.commands["Mark false"].setEnabled(isinstance(entry, Alarm))
        is_false = entry is not None and self.panel.log.is_false(entry)
        self.commands["Mark false"].setIconText("Not false" if is_false else "Mark false")
        self.commands["Delete note"].setEnabled(isinstance(entry, Note))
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
        time_s = self._recording.neighbouring_pvc_s(self.viewer.cursor_s, direction)
        if time_s is None:
            self.status.display(f"No {'later' if direction > 0 else 'earlier'} PVC.")
        else:
            self.panel.select(None)
            self.viewer.wander_to(time_s)

    def _leap(self, direction: int) -> None:
        self.viewer.wander_to(
            self.viewer.cursor_s + direction * self.viewer.overview.axis().span_s / 20
        )

    def _go_to_end(self) -> None:
        self.viewer.wander_to(self.contents.duration_s)

    def _ask_note(self) -> None:
        time_s, dialog = self.viewer.cursor_s, QInputDialog(self)
        dialog.setWindowTitle("Add note")
        dialog.setLabelText(f"Note at {self.contents.clock.text(time_s)}")
        dialog.resize(480, dialog.sizeHint().height())
        dialog.textValueSelected.connect(
            lambda text: attempt(self, partial(self._add_note, time_s, text))
        )
        open_once(dialog)

    def _add_note(self, time_s: float, text: str) -> None:
        if text.strip():
            self._recording.add_note(time_s, text.strip())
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

    def closeEvent(self, event: QCloseEvent) -> None:
        self._save_label()
        self._timer.stop()
        self.closed.emit()


def _seriousness(alarm: Alarm) -> tuple[int, int]:
    return list(Priority).index(alarm.priority), [*CATALOG, alarm.name].index(alarm.name)
