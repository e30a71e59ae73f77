"""The central's face: it lays out the parts, and fills them from the ward once a frame."""

from __future__ import annotations

import time
from itertools import chain

from PySide6.QtCore import QRect, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtWidgets import QWidget

from monitor.bed.preferences import Display
from monitor.bed.sound.sounder import Sounder
from monitor.errors import UserError
from monitor.ui.central import log_list
from monitor.ui.central.grid import Grid
from monitor.ui.central.large_view import LargeView
from monitor.ui.common import theme
from monitor.ui.common.banner import Banner, ClockBadge, News, NewsLine, Plate, plate_for
from monitor.ui.common.keys import Actions
from monitor.ui.common.layouts import STRETCH, column, fill, padded, row
from monitor.ui.common.widgets import Readout, button, button_bar, draw_text, label
from monitor.ward.central import Movement
from monitor.ward.station import Station
from monitor.ward.view import BedView, WardAlarm, WardView

FRAME_MS = 33
LOOK_EVERY_S, LOG_EVERY_S = 0.05, 1.0
NOTICE_S = 12.0
_PLATE_PX = 380  # the room that one more alarm needs under the banner
_BAR = (
    ("acknowledge", "pause_audio"),
    ("back", "log", "export"),
    ("add_menu", "remove", "sort", "help"),
)
_FIRST_STEPS = ("demo_ward", "open", "connect", "join")


class _WardBadge(Readout[tuple[str, str]]):
    def __init__(self) -> None:
        super().__init__(("", ""), theme.PANEL)
        self.setFixedWidth(220)

    def draw(self, painter: QPainter) -> None:
        (title, detail), top = self.content, (self.height() - 60) // 2
        draw_text(painter, QRect(10, top + 6, 200, 26), title, 19, theme.TEXT, bold=True)
        draw_text(painter, QRect(10, top + 33, 200, 22), detail, 14, theme.MUTED, least_px=11)


class CentralPage(QWidget):
    framed = Signal()

    def __init__(self, station: Station, actions: Actions, display: Display) -> None:
        super().__init__()
        self.view = WardView()
        self.selected: str | None = None
        self.is_open = False  # the selected bed is shown large
        self.badge, self.banner, self.clock_badge = _WardBadge(), Banner(), ClockBadge()
        self.news, self.grid, self.large = NewsLine(), Grid(display), LargeView(display)
        self.log_list, self.empty = log_list.LogList(), QWidget()
        self.sounder = Sounder(display.volume_percent)
        self.buttons = {name: button(actions[name]) for name in chain(*_BAR, _FIRST_STEPS)}
        self._station, self._central, self._actions = station, station.central, actions
        self._notice, self._notice_until = "", 0.0
        self._look_due = self._log_due = 0.0
        self._listed: object = None
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self.grid.clicked.connect(self._open_or_close)
        self._lay_out()
        self._timer.start()

    @property
    def selected_bed(self) -> BedView | None:
        return next((bed for bed in self.view.beds if bed.label == self.selected), None)

    @property
    def to_acknowledge(self) -> WardAlarm | None:
        """The banner's alarm; or, while a bed is open, that bed's or the ward's own."""
        for each in self.view.alarms:
            is_other = self.is_open and each.bed and each.bed.label != self.selected
            if each.announcement.needs_attention and not is_other:
                return each
        return None

    def select(self, label: str | None, *, is_open: bool) -> None:
        self.selected, self.is_open = label, is_open and label is not None
        self.large.setVisible(self.is_open)
        self.grid.set_aside(self.is_open)
        self._look_due = self._log_due = 0.0

    def notify(self, message: str) -> None:
        self._notice, self._notice_until = message, time.monotonic() + NOTICE_S

    def stop(self) -> None:
        self._timer.stop()
        self.sounder.close()

    def refresh(self, *, everything: bool = False) -> None:
        now = time.monotonic()
        if everything or now >= self._look_due:
            self._look_due = now + LOOK_EVERY_S
            self._look(now)
        if everything or now >= self._log_due:
            self._log_due = now + LOG_EVERY_S
            self._list_log()
        (self.large if self.is_open else self.grid).advance(now)
        self.framed.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.banner.setFixedHeight(min(max(self.height() // 14, 60), 100))
        self.log_list.setFixedHeight(max(self.height() // 9, 76))

    def _open_or_close(self, label: str) -> None:
        is_open = not (self.is_open and label == self.selected)
        self.select(label if is_open else None, is_open=is_open)

    def _look(self, now: float) -> None:
        view = self.view = self._central.look()
        if self.isVisible():  # first, so that no fault in drawing can silence it
            self.sounder.update(view.audible)
        self._station.pass_on_notices()
        for news in self._central.take_news():
            if isinstance(news, str) and not isinstance(news, Movement):
                self.notify(news)
        self._announce(view, now)
        if self.selected and not self.selected_bed:
            self.select(None, is_open=False)
        self.empty.setVisible(not view.beds)
        self.grid.setVisible(bool(view.beds))
        self.grid.show_beds(view.beds, now, self.selected)
        if self.is_open and (bed := self.selected_bed):
            self.large.show_bed(bed, now)
        self._label_buttons()

    def _announce(self, view: WardView, now: float) -> None:
        room = max(self.width() // _PLATE_PX, 1)
        plates = [_plate(each, now) for each in view.alarms[: room + 1]]
        self.banner.display(plates[0] if plates else Plate(_calm_words(view)))
        problem, words = self.sounder.problem, ""
        if len(view.alarms) > len(plates):
            words = f"{len(view.alarms)} alarms in all"
        notice = self._notice if now < self._notice_until else str(problem or "")
        # A notice needs the room more than the lesser alarms do, which their sectors show too.
        lesser = plates[1 : 2 if now < self._notice_until else None]
        self.news.display(News(notice or words, bool(notice), tuple(lesser)))
        self.clock_badge.tick(view.audio_paused_s, problem)
        count, brokers = len(view.beds), ", ".join(map(str, self._station.brokers))
        dropped = f"{view.dropped} messages dropped" if view.dropped else ""
        self.badge.display(
            (f"Central · {count} bed{'s' * (count != 1)}", dropped or brokers or "on this computer")
        )

    def _label_buttons(self) -> None:
        target = self.to_acknowledge
        words = f"Acknowledge {target.bed.label}" if target and target.bed else "Acknowledge"
        self._actions["acknowledge"].setIconText(words.replace("&", "&&"))
        self._actions["acknowledge"].setEnabled(target is not None)
        self._actions["pause_audio"].setChecked(self.view.audio_paused_s > 0)
        for name in ("back", "remove"):
            self._actions[name].setEnabled(self.selected is not None)

    def _list_log(self) -> None:
        bed = self.selected_bed if self.is_open else None
        name = bed.name if bed else None
        if self._listed != (wanted := (self._central.log.revision, name)):
            self._listed = wanted
            try:
                self.log_list.display(self._central.log.newest(log_list.ROWS, name))
            except UserError as error:
                self.notify(str(error))

    def _lay_out(self) -> None:
        steps = [self.buttons[name] for name in _FIRST_STEPS]
        for step in steps:
            step.setStyleSheet("padding: 18px; font-size: 17px")
        words = "A bed in another room joins with --ward URL --bed NAME, and appears by itself."
        hint = row(STRETCH, label(words, 15, theme.MUTED), STRETCH)
        self.empty.setLayout(column(STRETCH, row(STRETCH, *steps, STRETCH), 12, hint, STRETCH))

        bar = button_bar(self.buttons, _BAR)
        bar.addStretch()
        # Its words change, and the other buttons must not move under the hand.
        self.buttons["acknowledge"].setFixedWidth(230)

        header = row(self.badge, (self.banner, 1), self.clock_badge)
        middle = row((self.large, 1), (self.grid, 1), (self.empty, 1))
        foot = padded(column(self.log_list, bar, spacing_px=6), 4, 2, 4, 6)
        fill(self, column(header, self.news, (middle, 1), foot, spacing_px=0))
        self.large.hide()
        self.grid.hide()


def _plate(each: WardAlarm, now: float) -> Plate:
    plate = plate_for(each.announcement, now)
    return plate._replace(text=f"{each.bed.label}  {plate.text}") if each.bed else plate


def _calm_words(view: WardView) -> str:
    watched = sum(bed.state == "running" for bed in view.beds)
    if watched == len(view.beds):
        return "No alarms" if watched else "No beds yet"
    return f"No alarms; {watched} of {len(view.beds)} beds running"
