"""The review window: its pages, and what they share."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

from PySide6.QtCore import QEventLoop, Qt, QTimer, Signal
from PySide6.QtGui import QActionGroup, QCloseEvent, QPainter
from PySide6.QtWidgets import QDialog, QLineEdit, QStackedWidget, QWidget

from monitor.alarms.annunciator import marked_message
from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.events import Alarm
from monitor.ui.common import theme
from monitor.ui.common.background import every
from monitor.ui.common.banner import Plate, draw_alarm_plate
from monitor.ui.common.dialogs import attempt, open_once
from monitor.ui.common.exporting import Exporter
from monitor.ui.common.keys import KeyHelp, connect_actions, make_actions
from monitor.ui.common.layouts import column, fill, row
from monitor.ui.common.widgets import Readout, fit_to_screen
from monitor.ui.review.commands import COMMANDS, HELP_COLUMNS, LABEL_COMMANDS
from monitor.ui.review.contents import Contents
from monitor.ui.review.ecg_page import EcgPage, seriousness
from monitor.ui.review.editing import Editing
from monitor.ui.review.hours_page import HoursPage
from monitor.ui.review.parts import Line, Page, button_row
from monitor.ui.review.shapes_page import ShapesPage
from monitor.ui.review.summary_page import SummaryPage
from monitor.ui.review.work import AnalysisBar, Grouping

PAGES = tuple(COMMANDS["Pages"])
_REFRESH_MS = 2000


class _ActiveAlarm(Readout[Alarm | None]):
    """The review may cover the monitor's window, so it shows the alarm that is on now."""

    def draw(self, painter: QPainter) -> None:
        if alarm := self.content:
            plate = Plate(f"Now: {marked_message(alarm)}", alarm.priority, lit=True)
            draw_alarm_plate(painter, self.rect(), plate, 18)


class ReviewWindow(QWidget):
    """It opens on the summary, unless there is an alarm to show, or a run or analysis goes on."""

    closed = Signal()

    def __init__(self, contents: Contents, *, alarm_id: int | None = None, page: str = "") -> None:
        super().__init__(None, Qt.WindowType.Window)
        self.contents = contents
        self.setWindowTitle(f"Review {contents.recording.info.name} – bedside")
        self.commands = make_actions(self, COMMANDS)
        self.editing, self.exporter = Editing(self, contents), Exporter(self, self._say)
        self.progress = AnalysisBar(contents, self.commands["analysis"])
        self.grouping = Grouping(self, contents)
        self.ecg = EcgPage(contents, self.commands, self.editing)
        self.summary = SummaryPage(contents)
        self.shapes = ShapesPage(contents, self.commands, self.editing)
        self.pages: dict[str, Page] = {}
        self._stack = QStackedWidget()
        for name, each in (("summary", self.summary), ("ecg", self.ecg), ("shapes", self.shapes)):
            self._add_page(name, each)
        self.heading, self.status = Line(theme.TEXT, 1.2, bold=True), Line(theme.MUTED, 1.0)
        self.active = _ActiveAlarm(None, theme.PANEL)
        self.label = QLineEdit(contents.recording.label(), placeholderText="Patient or bed (L)")
        self.label.setMaxLength(80)
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._message, self._is_untouched = "", False
        self._connect_commands()
        self._connect_parts()
        self._lay_out()
        self.show_page("ecg")
        self.ecg.show_alarm(alarm_id)
        if page or not (alarm_id is not None or contents.analysis or contents.state == "running"):
            self.show_page(page or "summary")
        self._is_untouched = not page
        self.progress.toggle()
        self.grouping.start()
        fit_to_screen(self)

    def _connect_commands(self) -> None:
        handlers: dict[str, Callable[[], object]] = {
            **{name: partial(self.show_page, name) for name in PAGES},
            **{name: partial(self._relabel, kind) for name, kind in LABEL_COMMANDS.items()},
            "next_alarm": partial(self._in_ecg, self.ecg.step_alarm, 1),
            "previous_alarm": partial(self._in_ecg, self.ecg.step_alarm, -1),
            "next_pvc": partial(self._in_ecg, self.ecg.step_pvc, 1),
            "previous_pvc": partial(self._in_ecg, self.ecg.step_pvc, -1),
            "next_alike": partial(self._step_alike, 1),
            "previous_alike": partial(self._step_alike, -1),
            "undo": self.editing.undo,
            "redo": self.editing.redo,
            "original": self._toggle_original,
            "analysis": self.progress.toggle,
            "label": self.label.setFocus,
            "leave": lambda: self.page.setFocus(),
            "export": self._export,
            "help": lambda: open_once(KeyHelp(self, COMMANDS, HELP_COLUMNS)),
            "close": self.close,
        }
        connect_actions(self, self.commands, handlers)
        tabs = QActionGroup(self)
        for name in PAGES:
            tabs.addAction(self.commands[name])

    def _connect_parts(self) -> None:
        for signal in (self.ecg.said, self.editing.said, self.grouping.failed):
            signal.connect(self._say)
        for signal in (self.editing.changed, self.grouping.done):
            signal.connect(self._display)
        for signal in (self.ecg.remarked, self._timer.timeout):
            signal.connect(self.refresh)
        self.progress.ended.connect(self._show_analysis)
        self.summary.shape_picked.connect(self._show_shape)
        self.label.editingFinished.connect(self._save_label)
        self.label.returnPressed.connect(self.commands["leave"].trigger)

    def _lay_out(self) -> None:
        buttons = button_row(self.commands, ("export", "help"))
        top = row((self.heading, 5), (self.active, 4), (self.label, 2), buttons, spacing_px=10)
        tabs = button_row(self.commands, PAGES, pad_px=14)
        tabs.addStretch(1)
        tabs.addWidget(self.progress, 20)
        tabs.addLayout(button_row(self.commands, ("undo", "redo", "original")))
        fill(self, column(top, tabs, (self._stack, 1), self.status, spacing_px=4), (10, 6, 10, 2))

    @property
    def page(self) -> Page:
        return next(page for page in self.pages.values() if page is self._stack.currentWidget())

    def show_page(self, name: str) -> None:
        if name == "hours" and name not in self.pages:
            self._add_page(name, HoursPage(self.contents))
        elif name not in self.pages:
            from monitor.ui.review.plots_page import PlotsPage  # pyqtgraph is slow to import

            self._add_page(name, PlotsPage(self.contents))
        if name in ("summary", "shapes"):
            self.grouping.start()
        self._stack.setCurrentWidget(self.pages[name])
        self.commands[name].setChecked(True)
        for command in (*LABEL_COMMANDS, "next_alike", "previous_alike"):
            self.commands[command].setEnabled(name in ("ecg", "shapes"))
        self._say("")
        self._display()
        self.page.setFocus()

    def show_alarm(self, alarm_id: int | None) -> None:
        """Come to the front, at an alarm if one is given."""
        if alarm_id is not None:
            self.refresh()
            self._in_ecg(self.ecg.show_alarm, alarm_id)
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        self.raise_()
        self.activateWindow()

    def run(self, stop: threading.Event, wanted: SimpleQueue[int | None]) -> None:
        """Show the window until it is closed, or `stop` is set. `wanted` is for `show_alarm`."""
        loop = QEventLoop()
        self.closed.connect(loop.quit)

        def end_if_stopped() -> None:
            if not wanted.empty():
                self.show_alarm(wanted.get())
            if stop.is_set():
                for dialog in self.findChildren(QDialog):  # an open one would keep the window
                    dialog.reject()
                self.close()

        every(100, end_if_stopped, self)  # also lets Python see Ctrl-C
        self.show()
        loop.exec()

    def refresh(self) -> None:
        """Catch up with a run or an analysis, and with changes to the notes and marks."""
        was_running, began_s = self.contents.state == "running", time.perf_counter()
        try:
            self.contents.catch_up()
        except EXPECTED_ERRORS as error:
            self._say(describe_error(error))
            return
        if was_running and self.contents.state == "closed":
            self.grouping.start()
        self._display()
        # With days to sum up, the window would otherwise do little else.
        self._timer.setInterval(max(_REFRESH_MS, round(10_000 * (time.perf_counter() - began_s))))

    def _display(self) -> None:
        contents = self.contents
        self.heading.display(contents.title())
        self.active.display(min(contents.active_alarms, key=seriousness, default=None))
        self.active.setVisible(self.active.content is not None)
        self.label.setEnabled(not contents.analysis)
        self.commands["undo"].setEnabled(contents.summary.findings.corrections > 0)
        self.commands["redo"].setEnabled(bool(self.editing.undone))
        self.status.display(self._message or contents.summary_text())
        try:
            self.page.refresh()
        except EXPECTED_ERRORS as error:
            self._say(describe_error(error))
        if contents.state == "closed" and not contents.analysis:
            self._timer.stop()
        else:
            self._timer.start()

    def _say(self, message: str) -> None:
        """Whatever the user does comes through here, if only to clear the last message."""
        self._message, self._is_untouched = message, False
        self.status.display(message or self.contents.summary_text())

    def _add_page(self, name: str, page: Page) -> None:
        self.pages[name] = page
        self._stack.addWidget(page)
        page.picked.connect(partial(self._in_ecg, self.ecg.show_time))

    def _in_ecg(self, act: Callable[..., object], argument: object) -> None:
        if self.page is not self.ecg:
            self.show_page("ecg")
        act(argument)

    def _show_shape(self, shape: int) -> None:
        self.show_page("shapes")
        self.shapes.show_shape(shape)

    def _show_analysis(self) -> None:
        """Turn to the summary, unless the user has begun to look around."""
        is_untouched = self._is_untouched
        self.refresh()
        if not self.contents.analysis:
            self.grouping.start()
            if is_untouched:
                self.show_page("summary")
            self._say(f"The analysis is done.  {self.contents.understood}")

    def _relabel(self, kind: str) -> None:
        if self.page is self.shapes:
            self.shapes.relabel(kind)
        else:
            self.editing.label_beat(self.ecg.viewer.cursor_s, kind)

    def _step_alike(self, direction: int) -> None:
        (self.shapes.step if self.page is self.shapes else self.ecg.step_alike)(direction)

    def _toggle_original(self) -> None:
        self.contents.recording.original = self.commands["original"].isChecked()
        self.contents.follow_corrections()
        self._say("")
        self._display()

    def _export(self) -> None:
        recording = self.contents.recording
        if self.contents.analysis:
            self._say("Nothing can be exported until the analysis is done.")
        else:
            self.exporter.offer_recording(recording.folder, original=recording.original)

    def _save_label(self) -> None:
        if self.label.isModified():
            self.label.setModified(False)
            attempt(self, partial(self.contents.recording.set_label, self.label.text().strip()))

    def closeEvent(self, event: QCloseEvent) -> None:
        self._save_label()
        self._timer.stop()
        self.grouping.shut_down()
        self.progress.shut_down()
        self.closed.emit()
