"""The top of the monitor: the source, the alarm banner, the clock, and a line of lesser news."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

from PySide6.QtCore import QRect
from PySide6.QtGui import QPainter

from monitor.alarms.annunciator import Announcement, marked_message
from monitor.bed.sound.speaker import SoundProblem
from monitor.drawing.ink import CENTRE, RIGHT
from monitor.events import Priority
from monitor.recording.clock import duration_text
from monitor.ui.common import theme
from monitor.ui.common.widgets import Readout, draw_plate, draw_text

# Within IEC 60601-1-8's 1.4-2.8 Hz and 0.4-0.8 Hz. A low priority does not flash.
FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6, Priority.LOW: 0.0}
_DUTY = 0.55
_HEIGHT_PX = 60
_MODES = {
    "live": ("LIVE", theme.TRACE),
    "replay": ("REPLAY", theme.ACCENT),
    "demo": ("DEMO", theme.TEXT),
}


class Plate(NamedTuple):
    """How an alarm looks at one moment."""

    text: str
    priority: Priority | None = None
    lit: bool = False
    is_over: bool = False  # only its edge flashes, so that the past never looks like the present


def plate_for(announcement: Announcement, now_s: float) -> Plate:
    alarm = announcement.alarm
    words, lit = marked_message(alarm), now_s * FLASH_HZ[alarm.priority] % 1 < _DUTY
    if not alarm.announced:
        return Plate(f"{words} (held back)", alarm.priority)
    if not announcement.needs_attention:
        return Plate(f"✓ {words}", alarm.priority)
    if announcement.over_for_s is not None:
        ago = _age_text(announcement.over_for_s)
        return Plate(f"ENDED {ago} ago: {words}", alarm.priority, lit, is_over=True)
    return Plate(words, alarm.priority, lit)


def _age_text(seconds: float) -> str:
    minutes = int(seconds // 60)
    if minutes >= 60:
        return duration_text(seconds)
    return f"{minutes} min" if minutes else f"{int(seconds)} s"


def draw_alarm_plate(painter: QPainter, box: QRect, plate: Plate, size_px: int) -> None:
    """The words stay readable in both phases of a flash."""
    if plate.priority is None:
        draw_plate(painter, box, theme.GROUND)
        draw_text(painter, box, plate.text, size_px * 2 // 3, theme.MUTED, CENTRE)
        return
    colour = theme.PRIORITY_COLOURS[plate.priority]
    draw_plate(painter, box, colour if plate.lit else theme.GROUND, colour)
    ink = (theme.PLATE_INKS if plate.lit else theme.PRIORITY_INKS)[plate.priority]
    if plate.is_over:
        edge_px, ink = 1 + size_px // 8, theme.TEXT
        draw_plate(painter, box.adjusted(edge_px, edge_px, -edge_px, -edge_px), theme.GROUND)
    inner = box.adjusted(8, 0, -8, 0)
    draw_text(painter, inner, plate.text, size_px, ink, CENTRE, bold=True, least_px=13)


class Banner(Readout[Plate]):
    def __init__(self) -> None:
        super().__init__(Plate(""), theme.PANEL)
        self.setMinimumSize(300, _HEIGHT_PX)
        self.setAccessibleName("Alarm banner")

    def draw(self, painter: QPainter) -> None:
        draw_alarm_plate(
            painter, self.rect().adjusted(0, 5, 0, -3), self.content, self.height() // 2
        )


class SourceWords(NamedTuple):
    kind: str = "demo"
    name: str = ""
    lead: str = ""
    recording: bool = False


class SourceBadge(Readout[SourceWords]):
    def __init__(self) -> None:
        super().__init__(SourceWords(), theme.PANEL)
        self.setFixedWidth(260)

    def draw(self, painter: QPainter) -> None:
        words, top = self.content, (self.height() - _HEIGHT_PX) // 2
        mode, colour = _MODES[words.kind]
        chip = QRect(10, top + 7, 78, 22)
        draw_plate(painter, chip, colour)
        draw_text(painter, chip, mode, 14, theme.GROUND, CENTRE, bold=True)
        room = self.width() - 106 - 56 * words.recording
        draw_text(painter, QRect(96, top + 7, room, 22), words.lead, 14, theme.MUTED)
        if words.recording:
            draw_text(painter, QRect(96 + room, top + 7, 56, 22), "● REC", 13, theme.TEXT, RIGHT)
        name = QRect(10, top + 32, self.width() - 20, 24)
        draw_text(painter, name, words.name, 17, theme.TEXT, bold=True, least_px=13)


class ClockWords(NamedTuple):
    time: str = ""
    audio: str = ""  # why alarms do not sound, if they do not


class ClockBadge(Readout[ClockWords]):
    def __init__(self) -> None:
        super().__init__(ClockWords(), theme.PANEL)
        self.setFixedWidth(190)

    def tick(self, audio_paused_s: float, problem: SoundProblem | None) -> None:
        minutes, seconds = divmod(math.ceil(audio_paused_s), 60)
        paused = f"Audio paused {minutes}:{seconds:02}" if audio_paused_s else ""
        audio = problem.title if problem and not paused else paused
        self.display(ClockWords(time.strftime("%H:%M:%S"), audio))

    def draw(self, painter: QPainter) -> None:
        words, top = self.content, (self.height() - _HEIGHT_PX) // 2
        box = QRect(12, top + 3, self.width() - 22, 30 if words.audio else 56)
        draw_text(painter, box, words.time, 24, theme.TEXT, RIGHT)
        if words.audio:
            chip = QRect(12, top + 34, self.width() - 22, 23)
            draw_plate(painter, chip, theme.PANEL, theme.WARNING)
            draw_text(painter, chip, words.audio, 14, theme.WARNING, CENTRE, bold=True, least_px=11)


class News(NamedTuple):
    text: str = ""
    is_notice: bool = False
    alarms: tuple[Plate, ...] = ()


class NewsLine(Readout[News]):
    """What was understood of the source, or a notice; and the alarms behind the banner's."""

    def __init__(self) -> None:
        super().__init__(News(), theme.PANEL)
        self.setFixedHeight(28)

    def draw(self, painter: QPainter) -> None:
        news, right = self.content, self.width() - 10
        for plate in news.alarms:
            painter.setFont(theme.font(15, bold=True))
            wanted = painter.fontMetrics().horizontalAdvance(plate.text) + 24
            width = min(wanted, (self.width() - 20) // len(news.alarms) - 6)
            draw_alarm_plate(painter, QRect(right - width, 1, width, 24), plate, 15)
            right -= width + 6
        colour = theme.WARNING if news.is_notice else theme.MUTED
        draw_text(painter, QRect(10, 0, max(right - 16, 0), 26), news.text, 13, colour, least_px=11)
