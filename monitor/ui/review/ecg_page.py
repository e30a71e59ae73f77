"""The page with the signal: the strip, the trends, and the list of alarms, symptoms and notes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from monitor.alarm_catalog import CATALOG
from monitor.events import Alarm, Priority
from monitor.export.report.examples import view_start_s
from monitor.recording.reader import Note
from monitor.recording.summary.words import LABEL_NAMES
from monitor.recording.tables import LABELS
from monitor.ui.common import theme
from monitor.ui.common.dialogs import ask_note, confirm
from monitor.ui.common.keys import Actions, connect_actions
from monitor.ui.common.widgets import label
from monitor.ui.review.commands import LABEL_COMMANDS
from monitor.ui.review.contents import Contents
from monitor.ui.review.editing import Editing
from monitor.ui.review.log import Entry, LogPanel, is_symptom, time_of
from monitor.ui.review.parts import Line, Page, button_row
from monitor.ui.review.viewer import Viewer

_LIST_WIDTH_PX = 460
_SYMPTOM_AT = 0.8  # of the strip: the feeling came before the key
_STRIP_BUTTONS = (
    ("previous_alarm", "next_alarm"),
    ("previous_pvc", "next_pvc"),
    ("zoom_out", "zoom_in"),
    ("gain_down", "gain_up"),
    ("raw", "calipers"),
)


def seriousness(alarm: Alarm) -> tuple[int, int]:
    return list(Priority).index(alarm.priority), [*CATALOG, alarm.name].index(alarm.name)


class EcgPage(Page):
    said = Signal(str)  # empty once the last message is out of date
    remarked = Signal()  # a note, a symptom or a false mark has changed

    def __init__(self, contents: Contents, commands: Actions, editing: Editing) -> None:
        super().__init__(contents)
        self._commands, self._editing = commands, editing
        self.viewer, self.panel, self.caption = Viewer(contents), LogPanel(), Line(theme.TEXT)
        self.setFocusProxy(self.panel.table)
        self._connect_commands()
        self._lay_out()
        self.panel.chosen.connect(self.show_entry)
        self.panel.filtered.connect(self._show_selection)
        self.viewer.wandered.connect(self._deselect)
        self.viewer.strip.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.viewer.strip.customContextMenuRequested.connect(self._show_menu)

    def _connect_commands(self) -> None:
        viewer, overview = self.viewer, self.viewer.overview
        handlers: dict[str, Callable[[], object]] = {
            "next_beat": partial(self.step_beat, 1),
            "previous_beat": partial(self.step_beat, -1),
            "back": partial(viewer.scroll_by, -1 / 8),
            "on": partial(viewer.scroll_by, 1 / 8),
            "page_back": partial(viewer.scroll_by, -1),
            "page_on": partial(viewer.scroll_by, 1),
            "leap_back": partial(self._leap, -1),
            "leap_on": partial(self._leap, 1),
            "nudge_back": partial(self._nudge, -1),
            "nudge_on": partial(self._nudge, 1),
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
            "add_beat": self._add_beat,
            "artefact": partial(self._mark, is_artefact=True),
            "no_artefact": partial(self._mark, is_artefact=False),
            "add_note": partial(self._ask, "Note"),
            "add_symptom": partial(self._ask, "Symptom"),
            "delete_note": self._delete_remark,
            "mark_false": self._toggle_false,
            "filter": self.panel.search.setFocus,
        }
        connect_actions(self, self._commands, handlers)

    def _lay_out(self) -> None:
        row = partial(button_row, self._commands)
        title = label("The beat at the cursor is ", 13, theme.MUTED)
        labels: tuple[str | QWidget, ...] = (title, *LABEL_COMMANDS)
        corrections = labels, ("add_beat",), ("artefact", "no_artefact")
        remarks = ("mark_false",), ("add_symptom", "add_note", "delete_note")
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(10)
        grid.setVerticalSpacing(4)
        grid.addWidget(self.caption, 0, 0)
        grid.addWidget(self.viewer, 1, 0)
        grid.addLayout(row(*_STRIP_BUTTONS), 2, 0)
        grid.addLayout(row(*corrections), 3, 0)
        grid.addWidget(self.panel, 0, 1, 3, 1)
        grid.addLayout(row(*remarks), 3, 1)
        grid.setColumnStretch(0, 1)
        grid.setColumnMinimumWidth(1, _LIST_WIDTH_PX)
        grid.setRowStretch(1, 1)

    def refresh(self) -> None:
        if self.contents.log != self.panel.log:
            self.panel.display(self.contents.log)
        self.viewer.refresh()
        self._show_selection(is_news=False)

    def show_alarm(self, alarm_id: int | None) -> None:
        """Show that alarm, else the first of the most serious."""
        alarms = [entry for entry in self.panel.log.entries if isinstance(entry, Alarm)]
        wanted = [alarm for alarm in alarms if alarm.id == alarm_id]
        if alarm := min(wanted or alarms, key=seriousness, default=None):
            self.show_entry(alarm)
        else:
            self.viewer.wander_to(self.viewer.span_s / 2)

    def show_entry(self, entry: Entry) -> None:
        self.panel.select(entry)
        span_s = self.viewer.span_s
        start_s = view_start_s(entry, span_s) if isinstance(entry, Alarm) else None
        start_s = time_of(entry) - _SYMPTOM_AT * span_s if is_symptom(entry) else start_s
        self.viewer.go_to(time_of(entry), start_s)
        self._show_selection()

    def show_time(self, time_s: float) -> None:
        """Show a moment, or the alarm or symptom that it is the time of."""
        if entry := next((each for each in self.panel.rows if time_of(each) == time_s), None):
            self.show_entry(entry)
        else:
            self.panel.select(None)
            self.viewer.wander_to(time_s)

    def step_alarm(self, direction: int) -> None:
        if alarm := self.panel.neighbouring_alarm(self.viewer.cursor_s, direction):
            self.show_entry(alarm)
        else:
            self.said.emit(f"No {_side(direction)} alarm in the list.")

    def step_pvc(self, direction: int) -> None:
        beats = self.contents.summary.findings.beats
        self._go(beats.neighbour_s("V", self.viewer.cursor_s, direction), direction, "PVC")

    def step_beat(self, direction: int) -> None:
        """The strip stays where it is for as long as the beat is well within it."""
        viewer, beats = self.viewer, self.contents.summary.findings.beats
        time_s = beats.neighbour_s(LABELS, viewer.cursor_s, direction)
        if time_s is not None and 0.05 < (time_s - viewer.start_s) / viewer.span_s < 0.95:
            viewer.wander_to(time_s, viewer.start_s)
        else:
            self._go(time_s, direction, "beat")

    def step_alike(self, direction: int) -> None:
        if not len(beat := self._editing.beat_at(self.viewer.cursor_s)):
            self.said.emit("There is no beat at the cursor.")
            return
        members = self.contents.recording.members(int(beat.shape[0]))
        time_s = members.neighbour_s(LABELS, float(beat.time_s[0]), direction)
        self._go(time_s, direction, "beat of this shape")

    def _go(self, time_s: float | None, direction: int, what: str) -> None:
        if time_s is None:
            self.said.emit(f"No {_side(direction)} {what}.")
        else:
            self.panel.select(None)
            self.viewer.wander_to(time_s)

    def _leap(self, direction: int) -> None:
        viewer = self.viewer
        viewer.wander_to(viewer.cursor_s + direction * viewer.overview.axis().span_s / 20)

    def _nudge(self, direction: int) -> None:
        viewer = self.viewer
        time_s = viewer.cursor_s + direction * viewer.span_s / 100
        is_in_view = 0 <= time_s - viewer.start_s <= viewer.span_s
        viewer.wander_to(time_s, viewer.start_s if is_in_view else None)

    def _show_selection(self, *, is_news: bool = True) -> None:
        entry, commands = self.panel.selected, self._commands
        commands["mark_false"].setEnabled(isinstance(entry, Alarm))
        is_false = entry is not None and self.panel.log.is_false(entry)
        commands["mark_false"].setIconText("Not false" if is_false else "Mark false")
        commands["delete_note"].setEnabled(isinstance(entry, Note) or is_symptom(entry))
        beat = self._editing.beat_at(self.viewer.cursor_s)
        self.viewer.strip.choose(float(beat.time_s[0]) if len(beat) else None)
        cursor = f"Cursor at {self.contents.clock.dated_text(self.viewer.cursor_s)}"
        if len(beat):
            now, own = beat.label[0], beat.own_label[0]
            cursor += f" · {LABEL_NAMES.get(now, 'deleted')} beat"
            if now != own:
                cursor += f", {LABEL_NAMES[own]} to the monitor" if own else ", added"
        self.caption.display(self.contents.describe(entry) if entry else cursor)
        if is_news:
            self.said.emit("")

    def _deselect(self) -> None:
        """An alarm stays selected while the user looks around it."""
        entry, viewer = self.panel.selected, self.viewer
        if entry and not 0 <= time_of(entry) - viewer.start_s <= viewer.span_s:
            self.panel.select(None)
        self._show_selection()

    def _show_menu(self, place: QPoint) -> None:
        strip = self.viewer.strip
        self.viewer.wander_to(strip.time_at(place.x()), self.viewer.start_s)
        menu = self._editing.beat_menu(self.viewer.cursor_s)
        menu.addSeparator()
        menu.addActions([self._commands[name] for name in ("add_beat", "artefact", "no_artefact")])
        menu.popup(strip.mapToGlobal(place))

    def _add_beat(self) -> None:
        if (time_s := self._editing.add_beat(self.viewer.cursor_s)) is not None:
            self.viewer.go_to(time_s, self.viewer.start_s)
            self._show_selection(is_news=False)

    def _mark(self, *, is_artefact: bool) -> None:
        """Between the calipers, or else all that is in view."""
        viewer = self.viewer
        stretch_s = viewer.strip.calipers_s or (viewer.start_s, viewer.start_s + viewer.span_s)
        viewer.strip.calipers_s = None
        self._editing.mark(*stretch_s, is_artefact=is_artefact)

    def _may_remark(self) -> bool:
        return not self.contents.analysis or self._editing.is_allowed()

    def _ask(self, what: str) -> None:
        time_s, recording = self.viewer.cursor_s, self.contents.recording

        def add(text: str) -> None:
            (recording.add_note if what == "Note" else recording.add_symptom)(time_s, text)
            self.remarked.emit()

        if self._may_remark():
            ask_note(self, f"{what} at {self.contents.clock.text(time_s)}", add, what.lower())

    def _delete_remark(self) -> None:
        entry, recording = self.panel.selected, self.contents.recording
        if isinstance(entry, Note):
            if confirm(self, f"Delete “{entry.text}”?", "Delete", "Keep"):
                recording.delete_note(entry.id)
        elif entry and is_symptom(entry) and confirm(self, "Delete the symptom?", "Delete", "Keep"):
            recording.delete_symptom(time_of(entry))
        self.remarked.emit()

    def _toggle_false(self) -> None:
        if isinstance(alarm := self.panel.selected, Alarm) and self._may_remark():
            self.contents.recording.mark_false(alarm.id, not self.panel.log.is_false(alarm))
            self.remarked.emit()


def _side(direction: int) -> str:
    return "later" if direction > 0 else "earlier"
