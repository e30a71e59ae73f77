"""The monitor's face: it lays out the parts, and fills them from a bed once a frame."""

from __future__ import annotations

import time
from dataclasses import replace

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QVBoxLayout, QWidget

from monitor.bed.advice import Adviser
from monitor.bed.bed import Bed
from monitor.bed.desk import State, Status
from monitor.bed.preferences import Display
from monitor.bed.sound.sounder import Sounder
from monitor.recording.clock import Clock
from monitor.ui.bedside.advice_line import AdviceLine
from monitor.ui.bedside.alarm_list import AlarmList
from monitor.ui.bedside.gallery import Gallery
from monitor.ui.bedside.numerics import Numerics, numbers_for
from monitor.ui.bedside.sweep import Sweep, View
from monitor.ui.bedside.transport import Transport
from monitor.ui.bedside.trend import TrendPlot
from monitor.ui.common import theme
from monitor.ui.common.banner import (
    Banner,
    ClockBadge,
    News,
    NewsLine,
    Plate,
    SourceBadge,
    SourceWords,
    plate_for,
)
from monitor.ui.common.keys import Actions
from monitor.ui.common.layouts import STRETCH, column, fill, padded, row
from monitor.ui.common.widgets import button, button_bar, label
from replay.summary import describe_source

FRAME_MS = 33
# A frame that finds no new samples looks again this much later, so as not to lose its whole turn.
_SECOND_LOOK_MS = 10
WORDS_EVERY_S, LIST_EVERY_S, TREND_EVERY_S = 0.12, 0.25, 5.0
NOTICE_S = 12.0
# Faster than this the sweep is a blur, and drawing every frame would only slow the replay.
_BLUR_SPEED, _BLUR_EVERY_S = 30, 0.6
_STATE_WORDS = {State.PAUSED: "PAUSED", State.ENDED: "END OF RECORD", State.FAILED: "STOPPED"}
_BAR = (
    ("acknowledge", "pause_audio", "freeze", "limits", "export"),
    ("display_menu", "analysis_menu", "source_menu", "help"),
)


class MonitorPage(QWidget):
    """Made once, and attached to one bed after another."""

    refreshed = Signal(object)  # the Status, several times a second

    def __init__(self, actions: Actions, display: Display) -> None:
        super().__init__()
        self.bed: Bed | None = None
        self.view = View(display)
        self.frozen = False
        self.source_badge, self.banner, self.clock_badge = SourceBadge(), Banner(), ClockBadge()
        self.news, self.sweep, self.numerics = NewsLine(), Sweep(), Numerics()
        self.trend, self.alarm_list, self.gallery = TrendPlot(), AlarmList(), Gallery()
        self.transport = Transport(actions)
        self.sounder = Sounder(display.volume_percent)
        self.advice, self.sound_advice = AdviceLine("Signal advice"), AdviceLine("Sound advice")
        self.buttons = {name: button(actions[name]) for group in _BAR for name in group}
        self._actions = actions
        self._status: Status | None = None
        self._clock, self._adviser = Clock(None), Adviser()
        self._about = self._notice = ""
        self._notice_until = self._last_beat_s = 0.0
        self._words_due = self._sweep_due = self._list_due = self._trend_due = 0.0
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._draw_frame)
        self._second_look = QTimer(
            self, interval=_SECOND_LOOK_MS, singleShot=True, timerType=Qt.TimerType.PreciseTimer
        )
        self._second_look.timeout.connect(self._look_again)
        for action in actions.values():
            action.triggered.connect(self._hurry)
        self._lay_out()

    def attach(self, bed: Bed) -> None:
        info, self.bed, self.frozen = bed.info, bed, False
        self.view = View(self.view.display)
        # A replay's times are the record's, as on the slider.
        self._clock = Clock(info.start_time if info.kind == "live" else None)
        self._about, self._adviser = _describe(bed), Adviser()
        self.sweep.reset(info, self.view)
        self.alarm_list.reset_log(self._clock, info.leads, bed.plan.settings)
        self.gallery.display((), "")
        self.transport.reset(info)
        self._timer.start()

    def detach(self) -> None:
        self.bed = self._status = None
        self._timer.stop()
        self.sounder.close()

    def notify(self, message: str, seconds: float = NOTICE_S) -> None:
        self._notice, self._notice_until = message, time.monotonic() + seconds

    def _hurry(self) -> None:
        """What a key changes shows in the very next frame."""
        self._words_due = 0.0

    def _draw_frame(self) -> None:
        """Most frames move only the trace and the flash, which costs half as much."""
        if (now := time.monotonic()) >= self._words_due or self.view.display.beat_tone:
            self.refresh()
        elif self._status:
            if self._status.announcements:
                self._flash(self._status, now)
            self._advance(self._status, now)

    def refresh(self, *, everything: bool = False) -> None:
        if not (self.bed and self.bed.history):
            return
        bed, history, now = self.bed, self.bed.history, time.monotonic()
        status = self._status = bed.status()
        self._words_due = now + WORDS_EVERY_S
        if self.isVisible():  # finding the audio device must not delay the first picture
            self._sound(status)  # first, so that no fault in drawing can silence it
        self._announce(bed, status, now)
        limits, method = bed.settings.shown_limits(), bed.model_identity.split()[0]
        self.numerics.display(numbers_for(status.vitals, status.announcements, limits, method))
        analysed = status.vitals.lead if status.vitals else bed.lead
        tag = "FROZEN" if self.frozen else _STATE_WORDS.get(status.state, "")
        self.sweep.set_view(replace(self.view, lead=bed.lead, analysed_lead=analysed, tag=tag))
        if everything:
            self._sweep_due = now
        self._advance(status, now)
        # One of the two in a frame, which both together would make late.
        trend_first = self._trend_due <= self._list_due
        if everything or (trend_first and now >= self._trend_due):
            self._trend_due = now + (2 * LIST_EVERY_S if self._speed > 1 else TREND_EVERY_S)
            self.trend.display(history.trend(), status.time_s, self._clock)
        if everything or (not trend_first and now >= self._list_due):
            self._refresh_lists(bed, status, now)
        self.refreshed.emit(status)

    @property
    def _speed(self) -> float:
        return self.bed.pacer.speed if self.bed and self.bed.pacer else 1.0

    def _advance(self, status: Status, now: float) -> None:
        if self.bed and self.bed.history and not self.frozen and now >= self._sweep_due:
            self._sweep_due = now + (_BLUR_EVERY_S if self._speed > _BLUR_SPEED else 0)
            if not self.sweep.advance(self.bed.history) and status.state == State.RUNNING:
                self._second_look.start()

    def _look_again(self) -> None:
        if self.bed and self.bed.history and not self.frozen:
            self.sweep.advance(self.bed.history)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.numerics.setFixedWidth(max(self.width() * 21 // 100, 250))
        self.banner.setFixedHeight(min(max(self.height() // 12, 60), 100))

    def _flash(self, status: Status, now: float) -> None:
        plates = [plate_for(each, now) for each in status.announcements]
        self.banner.display(plates[0] if plates else Plate(_calm_words(status)))
        is_notice = now < self._notice_until
        self.news.display(
            News(self._notice if is_notice else self._about, is_notice, (*plates[1:],))
        )

    def _announce(self, bed: Bed, status: Status, now: float) -> None:
        for news in bed.desk.take_news():
            if isinstance(news, str):
                self.notify(news)
        self._flash(status, now)
        self.clock_badge.tick(status.audio_paused_s, self.sounder.problem)
        self.advice.display(str(self._adviser.follow(status.vitals) or ""))
        self.sound_advice.display(str(self.sounder.problem or ""))
        self._actions["pause_audio"].setChecked(status.audio_paused_s > 0)
        recording = bed.recording_folder is not None and not any(
            each.alarm.name == "storage_failed" and each.alarm.end_s is None
            for each in status.announcements
        )
        info = bed.info
        name = info.name.removeprefix("Simulated patient: ") if info.kind == "demo" else info.name
        lead = "simulated" if info.kind == "demo" else info.leads[bed.lead]
        self.source_badge.display(SourceWords(info.kind, name, lead, recording))

    def _sound(self, status: Status) -> None:
        assert self.bed and self.bed.history
        beat_s = self.bed.history.last_beat_s
        new_beat, self._last_beat_s = beat_s != self._last_beat_s, beat_s
        self.sounder.update(status.audible, new_beat=new_beat and self.view.display.beat_tone)

    def _refresh_lists(self, bed: Bed, status: Status, now: float) -> None:
        assert bed.history
        self._list_due, self._about = now + LIST_EVERY_S, _describe(bed)
        self.alarm_list.display(bed.history.log(), status.time_s)
        learning = status.vitals and status.vitals.learning and not status.vitals.searching
        self.gallery.display(bed.shapes, "Learning…" if learning else "No beats yet")
        if bed.pacer:
            self.transport.display(status, bed.pacer.speed)

    def _lay_out(self) -> None:
        legend = column(
            label("Trend", 13, theme.MUTED),
            label("HR", 13, theme.TRACE, bold=True),
            label("PVC", 13, theme.LABEL_COLOURS["V"], bold=True),
            STRETCH,
        )
        trend = QWidget()
        trend.setObjectName("trend")
        trend.setStyleSheet(
            f"#trend {{ background: {theme.GROUND}; border-top: 1px solid {theme.LINE} }}"
        )
        fill(trend, row(padded(legend, 10, 8, 0, 0), (self.trend, 1), spacing_px=0), (0, 1, 6, 0))

        middle = QGridLayout()
        middle.addWidget(self.sweep, 0, 0)
        # Advice on the signal comes and goes, so it lies over the sweep rather than move it.
        middle.addWidget(self.advice, 0, 0, Qt.AlignmentFlag.AlignBottom)
        middle.addWidget(self.sound_advice, 1, 0)
        middle.addWidget(trend, 2, 0)
        middle.addWidget(self.numerics, 0, 1, 3, 1)
        middle.setRowStretch(0, 9)
        middle.setRowStretch(2, 2)

        alarms = self._titled("Alarms", self.alarm_list, "symptom", "note", "review")
        marks = ("shape_normal", "shape_ventricular", "relearn")
        shapes = self._titled("Beat shapes", self.gallery, *marks)
        lists = padded(row((alarms, 11), (shapes, 7), spacing_px=8), 8, 4, 8, 0)

        bar = padded(button_bar(self.buttons, _BAR), 8, 6, 8, 6)
        bar.addWidget(self.transport, 1)
        bar.addStretch(0)

        header = row(self.source_badge, (self.banner, 1), self.clock_badge)
        fill(self, column(header, self.news, (middle, 31), (lists, 10), bar, spacing_px=0))
        for pane in (self.trend, self.alarm_list, self.gallery):
            pane.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def _titled(self, title: str, body: QWidget, *names: str) -> QVBoxLayout:
        buttons = {name: button(self._actions[name], small=True) for name in names}
        self.buttons |= buttons
        head = row((label(title, 14, theme.MUTED, bold=True), 1), *buttons.values(), spacing_px=4)
        return column(head, (body, 1), spacing_px=4)


def _describe(bed: Bed) -> str:
    if bed.info.kind == "demo":
        about = "Simulated signal, not a patient.  F1 lists the keys."
    else:
        # A board's status has its format, its measured rate and its losses.
        about = getattr(bed.source, "status", "") or describe_source(bed.info)
    return f"{about}  ·  recording to {bed.recording_folder}" if bed.recording_folder else about


def _calm_words(status: Status) -> str:
    if status.state == State.ENDED:
        return "End of record"
    if status.state == State.PAUSED:
        return "Paused"
    if status.vitals is None:
        return "Starting…"
    if status.vitals.searching:
        return "Searching for a heartbeat…"
    if not status.vitals.analysing:
        return "Not analysing beats"
    return "Learning the rhythm…" if status.vitals.learning else "No alarms"
