"""The large numbers, and the state of the signal."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from PySide6.QtCore import QRect
from PySide6.QtGui import QColor, QPainter

from monitor.alarms.annunciator import Announcement
from monitor.bed.advice import ADVICE
from monitor.drawing.ink import RIGHT
from monitor.events import Priority, Quality, Vitals
from monitor.ui.common import theme
from monitor.ui.common.widgets import Readout, draw_plate, draw_text

Limits = Mapping[str, float | None]

UNKNOWN = "---"
_RATE_ALARMS = ("asystole", "vf", "vt", "extreme_brady", "extreme_tachy", "hr_low", "hr_high")
_BARS = 4
_SIGNAL_PX = 62
_NARROWING = 0.78


class Numbers(NamedTuple):
    heart_rate: str = UNKNOWN
    rate_limits: str = ""
    rate_alarm: Priority | None = None
    pvcs: str = UNKNOWN
    pvc_limit: str = ""
    quality: str = f"Signal {UNKNOWN}"
    bars: int = 0
    is_good: bool = False
    analysis: str = ""


def numbers_for(
    vitals: Vitals | None, shown: Sequence[Announcement], limits: Limits, method: str
) -> Numbers:
    def limit(alarm: str) -> str:
        return "off" if limits.get(alarm) is None else f"{limits[alarm]:g}"

    numbers = Numbers(
        rate_limits=f"{limit('hr_high')} / {limit('hr_low')}",
        pvc_limit=f"limit {limit('pvc_rate')}",
    )
    if vitals is None:
        return numbers._replace(analysis="Not analysing")
    active = (each.alarm for each in shown if each.alarm.end_s is None)
    analysis = "Learning…" if vitals.learning else f"Classifier: {method}"
    if vitals.searching:
        vitals = replace(vitals, heart_rate_bpm=None, pvc_per_min=None)
    # Once more is known of why no heartbeat is found, that is said instead.
    is_sought = vitals.searching and vitals.quality == Quality.GOOD
    return numbers._replace(
        heart_rate=UNKNOWN if vitals.heart_rate_bpm is None else f"{vitals.heart_rate_bpm:.0f}",
        rate_alarm=next((alarm.priority for alarm in active if alarm.name in _RATE_ALARMS), None),
        pvcs=UNKNOWN if vitals.pvc_per_min is None else str(vitals.pvc_per_min),
        quality="Searching" if is_sought else ADVICE[vitals.quality].title,
        bars=quality_bars(vitals),
        is_good=vitals.quality == Quality.GOOD and not vitals.searching,
        analysis=analysis if vitals.analysing else "Not analysing beats",
    )


def quality_bars(vitals: Vitals) -> int:
    """Return how far the labels can be trusted, from 0 to 4."""
    if vitals.searching or not vitals.analysing:
        return 0
    return max(math.ceil(_BARS * vitals.trust - 0.2), 1)


class Numerics(Readout[Numbers]):
    def __init__(self) -> None:
        super().__init__(Numbers())
        self.setMinimumWidth(240)
        self.setAccessibleName("Heart rate and PVCs")

    def draw(self, painter: QPainter) -> None:
        numbers, width = self.content, self.width()
        room = self.height() - _SIGNAL_PX
        rate = QRect(1, 0, width - 1, room * 2 // 3)
        pvcs = QRect(1, rate.height(), width - 1, room - rate.height())
        painter.fillRect(0, 0, 1, self.height(), QColor(theme.LINE))
        for y in (pvcs.top(), room):
            painter.fillRect(0, y, width, 1, QColor(theme.LINE))
        colour = draw_rate_plate(painter, rate.adjusted(5, 5, -5, -5), numbers.rate_alarm)
        _draw_number(painter, rate, "HR", numbers.rate_limits, numbers.heart_rate, colour)
        _draw_number(
            painter, pvcs, "PVC/min", numbers.pvc_limit, numbers.pvcs, theme.LABEL_COLOURS["V"]
        )

        colour = theme.TRACE if numbers.is_good else theme.WARNING
        for bar in range(_BARS):
            height, shade = 6 + 4 * bar, colour if bar < numbers.bars else theme.LINE
            painter.fillRect(14 + 8 * bar, room + 29 - height, 6, height, QColor(shade))
        draw_text(
            painter, QRect(54, room + 8, width - 60, 26), numbers.quality, 19, colour, bold=True
        )
        draw_text(painter, QRect(14, room + 35, width - 20, 22), numbers.analysis, 14, theme.MUTED)


def draw_rate_plate(painter: QPainter, box: QRect, alarm: Priority | None) -> str:
    """Draw the ground of a heart rate that is in alarm, and return the colour for the number."""
    if alarm:
        draw_plate(painter, box, theme.PRIORITY_COLOURS[alarm])
    return theme.PLATE_INKS[alarm] if alarm else theme.TRACE


def _draw_number(
    painter: QPainter, box: QRect, name: str, limits: str, value: str, colour: str
) -> None:
    heading = QRect(box.left() + 13, box.top() + 8, box.width() - 27, 28)
    draw_text(painter, heading, name, 21, colour, bold=True)
    draw_text(painter, heading, limits, 16, colour, RIGHT)
    body = QRect(
        heading.left(), heading.bottom(), heading.width(), box.bottom() - heading.bottom() - 6
    )
    # Sized for three digits, so that the number does not jump at 100, and drawn a little narrow,
    # so that it can be taller.
    painter.save()
    painter.translate(body.topLeft())
    painter.scale(_NARROWING, 1)
    body = QRect(0, 0, int(body.width() / _NARROWING), body.height())
    painter.setFont(theme.font(100, bold=True))
    fitting_px = 98 * body.width() // painter.fontMetrics().horizontalAdvance("000")
    size_px = max(min(fitting_px, body.height() * 9 // 10), 12)
    draw_text(painter, body, value, size_px, colour, RIGHT, bold=value != UNKNOWN)
    painter.restore()
