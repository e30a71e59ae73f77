"""The report's strips: which moments they show, and their drawing at 25 mm/s and 10 mm/mV."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from monitor.alarm_catalog import CATALOG
from monitor.alarms.annunciator import marked_message
from monitor.drawing.ink import CENTRE, RIGHT
from monitor.drawing.strip import Layout, Strip, load_strip, paint_strip
from monitor.events import Alarm, Priority
from monitor.export.report.pages import MM, PAPER, Pages
from monitor.recording.clock import Clock
from monitor.recording.edition import Edition
from monitor.recording.reader import Note
from monitor.recording.summary import Summary, words

MM_PER_S, MM_PER_MV = 25, 10
STRIP_S = 7.0
_LEAD_IN_S = 2.5
_PULSE_ROOM = 10 * MM
_TALLEST_LANE_MM = 60
_MAX_ALARMS, _MAX_NOTES, MAX_SYMPTOMS = 30, 10, 50
_SYMPTOM_ROWS = 3


class Example(NamedTuple):
    caption: str
    start_s: float
    rows: int = 1
    mark_s: float | None = None


def view_start_s(alarm: Alarm, span_s: float) -> float:
    """Return where a view of an alarm starts: before its onset, if its raising then fits too."""
    lead_in_s = min(0.3 * span_s, _LEAD_IN_S)
    return max(alarm.start_s - lead_in_s, alarm.raised_s - 0.9 * span_s)


def main_alarms(alarms: Sequence[Alarm], end_s: float) -> list[Alarm]:
    """Return the longest alarm of each kind, then other episodes of high priority."""
    longest_first = sorted(
        (alarm for alarm in alarms if alarm.name in CATALOG and not CATALOG[alarm.name].technical),
        key=lambda alarm: alarm.start_s - (end_s if alarm.end_s is None else alarm.end_s),
    )
    chosen = {alarm.name: alarm for alarm in reversed(longest_first)}
    others = [a for a in longest_first if a.priority == Priority.HIGH and a is not chosen[a.name]]
    order = list(CATALOG)
    others.sort(key=lambda alarm: order.index(alarm.name))
    shown = list(chosen.values())
    for alarm in others:
        # One episode raises several alarms, whose strips would be much the same.
        is_new = all(
            abs(alarm.raised_s - other.raised_s) > STRIP_S
            for other in shown
            if other.priority == Priority.HIGH
        )
        if is_new and len(shown) < _MAX_ALARMS:
            shown.append(alarm)
    return sorted(shown, key=lambda alarm: (order.index(alarm.name), alarm.raised_s))


def choose_examples(summary: Summary, notes: Sequence[Note]) -> list[Example]:
    alarms, trends = summary.findings.standing_alarms, summary.findings.trends
    end_s, examples = summary.findings.duration_s, []
    for symptom in summary.symptoms[:MAX_SYMPTOMS]:
        # Mostly from before the mark: it takes time to reach the key.
        rows = _SYMPTOM_ROWS if symptom.around.analysed_s else 1
        start_s = symptom.time_s - (rows - 0.5) * STRIP_S
        caption = f"Symptom: {symptom.text}" if symptom.text else "Symptom"
        examples.append(Example(caption, start_s, rows, symptom.time_s))
    examples += _extremes(summary)
    for alarm in main_alarms(alarms, end_s):
        rows = 2 if alarm.priority == Priority.HIGH else 1
        caption = marked_message(alarm)
        examples.append(Example(caption, view_start_s(alarm, rows * STRIP_S), rows, alarm.raised_s))
    for note in notes[:_MAX_NOTES]:
        examples.append(Example(f"Note: {note.text}", note.time_s - STRIP_S / 2, 1, note.time_s))
    rated = trends.time_s[np.isfinite(trends.heart_rate_bpm)]
    return [*examples, Example("Start of the analysis", float(rated[0]) if len(rated) else 0.0)]


def _extremes(summary: Summary) -> Iterator[Example]:
    """Yield the moments that the summary's figures name."""
    if rate := summary.heart_rate:
        for name, (bpm, time_s) in (("Lowest", rate.lowest), ("Highest", rate.highest)):
            yield Example(f"{name} heart rate, {bpm:.0f} bpm", rate_view_start_s(time_s, STRIP_S))
    if summary.pauses and (pause := summary.longest_rr):
        caption = f"Longest pause, {pause.duration_s:.2f} s"
        yield Example(caption, pause.time_s - _LEAD_IN_S, 1, pause.time_s)
    for kind, found in (("V", summary.ventricular), ("S", summary.supraventricular)):
        runs = {found.fastest_run: "Fastest", found.longest_run: "Longest"}
        for run, name in runs.items():
            if run:
                caption = (
                    f"{name} {words.LABEL_NAMES[kind]} run, {run.beats} at {run.rate_bpm:.0f} bpm"
                )
                yield Example(caption, run.time_s - _LEAD_IN_S, 1, run.time_s)


def rate_view_start_s(time_s: float, span_s: float) -> float:
    """A heart rate is the mean of the beats before it."""
    return time_s - span_s


def draw_example(
    pages: Pages, recording: Edition, clock: Clock, example: Example, heading: str = ""
) -> None:
    duration_s = recording.duration_s()
    start_s = max(min(example.start_s, duration_s - example.rows * STRIP_S), 0)
    starts_s = [start_s + row * STRIP_S for row in range(example.rows)]
    strips = [load_strip(recording, s, STRIP_S) for s in starts_s if s == start_s or s < duration_s]
    ranges = np.array([strip.ranges_mv() for strip in strips])
    lows_mv, highs_mv = ranges[:, :, 0].min(axis=0), ranges[:, :, 1].max(axis=0)
    mm_per_mv = _gain_mm_per_mv(float(max(highs_mv - lows_mv)), recording.info.calibrated)
    # Each lead's zero lies on a bold line; the pulse needs 10 mm above it.
    above_mm = [5 * math.ceil(max(high * mm_per_mv, 10) / 5) for high in highs_mv]
    below_mm = [5 * math.ceil(max(-low * mm_per_mv, 5) / 5) for low in lows_mv]
    height = (5 + sum(above_mm) + sum(below_mm)) * MM
    if heading:
        pages.heading(heading, len(strips) * (height + 2 * MM) + 8 * MM)
    pages.space(2 * MM)
    pages.keep(PAPER.row + MM + min(len(strips) * (height + 2 * MM), 220 * MM))
    row = pages.take(PAPER.row + MM)
    gain = f"{mm_per_mv:g} mm/mV" if recording.info.calibrated else "not calibrated"
    scale = f"from {clock.dated_text(start_s)} · {MM_PER_S} mm/s · {gain}"
    PAPER.write(pages.painter, row.adjusted(0, 0, -92 * MM, 0), example.caption, bold=True)
    PAPER.write(pages.painter, row, scale, RIGHT, PAPER.muted)
    for strip in strips:
        box = pages.take(height).adjusted(_PULSE_ROOM, 0, 0, 0)
        zeros_mm = 5 + np.cumsum(above_mm) + np.cumsum([0, *below_mm[:-1]])
        zeros_y = tuple((box.top() + zeros_mm * MM).tolist())
        layout = Layout(
            box, strip.start_s, MM_PER_S * MM, mm_per_mv * MM, zeros_y, square_mv=5 / mm_per_mv
        )
        paint_strip(pages.painter, strip, layout, PAPER)
        _paint_margin(pages, strip, layout)
        if example.mark_s is not None and 0 <= example.mark_s - strip.start_s <= STRIP_S:
            _paint_pointer(pages, layout.x(example.mark_s), box.bottom())
        pages.space(2 * MM)


def _gain_mm_per_mv(swing_mv: float, calibrated: bool) -> float:
    """Return the standard gain, halved only as far as a lead would not fit its lane."""
    if not calibrated:
        return 20 / max(swing_mv, 1e-3)
    return MM_PER_MV / 2 ** math.ceil(math.log2(max(swing_mv * MM_PER_MV / _TALLEST_LANE_MM, 1)))


def _paint_margin(pages: Pages, strip: Strip, layout: Layout) -> None:
    """Draw each lead's name, and a pulse of 1 mV and 0.2 s."""
    left = layout.box.left() - _PULSE_ROOM
    for lead, zero_y in zip(strip.leads, layout.zeros_y, strict=True):
        box = QRectF(left - 2 * MM, zero_y, _PULSE_ROOM + 2 * MM, PAPER.row)
        PAPER.write(pages.painter, box, lead, CENTRE, scale=0.9)
        if strip.calibrated:
            corners = ((0, 0), (2, 0), (2, 1), (7, 1), (7, 0), (9, 0))
            pages.painter.setPen(PAPER.pen(PAPER.trace, 1.5))
            pages.painter.drawPolyline(
                [QPointF(left + mm * MM, zero_y - mv * layout.y_per_mv) for mm, mv in corners]
            )


def _paint_pointer(pages: Pages, x: float, bottom: float) -> None:
    pages.painter.save()
    pages.painter.setPen(PAPER.pen(PAPER.text))
    pages.painter.setBrush(pages.painter.pen().color())
    corners = ((-1, 0), (1, 0), (0, -2))
    pages.painter.drawPolygon([QPointF(x + dx * MM, bottom + dy * MM) for dx, dy in corners])
    pages.painter.restore()
