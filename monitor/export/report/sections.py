"""What the report says, section by section."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

from PySide6.QtCore import QRectF

from monitor.alarm_catalog import CATALOG
from monitor.drawing.ink import RIGHT, STARS
from monitor.drawing.trend import paint_trend, trend_axis
from monitor.events import Alarm, Priority
from monitor.export.report.examples import choose_examples, draw_example
from monitor.export.report.pages import MM, PAPER, Pages
from monitor.recording.clock import Clock, duration_text
from monitor.recording.reader import Recording
from monitor.recording.summary import Summary

MAX_LISTED_ALARMS = 250
_STATES = {"running": ", still being recorded", "interrupted": ", ended abruptly", "closed": ""}


def render_report(recording: Recording) -> bytes:
    """Return the PDF."""
    name = " · ".join(filter(None, (recording.label(), recording.info.name)))
    pages = Pages(
        f"ECG report: {name}", f"Automatic analysis by bedside; not a medical device · {name}"
    )
    try:
        _Report(recording, pages).draw()
    finally:
        content = pages.finish()
    return content


class _Report:
    def __init__(self, recording: Recording, pages: Pages) -> None:
        self._recording, self._pages = recording, pages
        self._clock: Clock = recording.clock()
        self._alarms, self._false_ids = recording.alarms(), recording.false_alarm_ids()
        self._standing = [alarm for alarm in self._alarms if alarm.id not in self._false_ids]
        self._trends, self._notes = recording.trends(), recording.notes()
        self._end_s = recording.duration_s()

    def draw(self) -> None:
        pages = self._pages
        self._title()
        pages.heading("Summary")
        self._summary()
        pages.heading("Trends", 58 * MM)
        box = pages.take(58 * MM)
        axis = trend_axis(box, 0, max(self._end_s, 1), PAPER)
        paint_trend(pages.painter, box, axis, self._trends, self._standing, self._clock, PAPER)
        pages.heading("Alarms by kind")
        self._alarm_counts()
        if self._notes:
            pages.heading("Notes")
        for note in self._notes:
            pages.paragraph(f"{self._when(note.time_s)}: {note.text}")
        examples = choose_examples(self._standing, self._notes, self._trends, self._end_s)
        for index, example in enumerate(examples):
            draw_example(pages, self._recording, self._clock, example, "" if index else "Strips")
        pages.paragraph(
            "Print at 100% for a true scale. Drift and mains hum are filtered out. A triangle "
            "marks the moment of the alarm or note. N normal, S supraventricular, V ventricular, "
            "F fusion, Q unclassified.",
            PAPER.muted,
        )
        if self._alarms:
            pages.heading("Alarm log")
            self._alarm_log()

    def _title(self) -> None:
        pages, info = self._pages, self._recording.info
        row = pages.take(10 * MM)
        PAPER.write(pages.painter, row, "ECG report", scale=2.1, bold=True)
        if info.kind == "demo":
            red = PAPER.priorities[Priority.HIGH]
            PAPER.write(pages.painter, row, "SIMULATED PATIENT", RIGHT, red, scale=1.2, bold=True)
        start, end = self._clock.at(0), self._clock.at(self._end_s)
        period = "not known; times count from the start"
        if start and end:
            period = " to ".join(f"{t:%Y-%m-%d %H:%M:%S} (UTC{t:%z})" for t in (start, end))
        unit = "" if info.calibrated else " · not calibrated"
        settings = self._recording.settings
        limits = (
            f"heart rate {settings.hr_low:g} to {settings.hr_high:g} bpm · VT {settings.vt_beats} "
            f"beats at {settings.vt_rate:g} bpm · asystole {settings.asystole_s:g} s · "
            f"pause {settings.pause_s:g} s · {settings.pvc_rate:g} PVC/min"
        )
        facts = {
            "Patient or bed": self._recording.label(),
            "Source": f"{info.name} · {', '.join(info.leads)} · {info.fs_hz:g} Hz{unit}",
            "Time": period,
            "Classifier": self._recording.model_identity,
            "Limits": limits,
            "Switched off": ", ".join(
                kind.title for name, kind in CATALOG.items() if name in settings.disabled
            ),
            "Changes": "; ".join(
                f"{action.kind} at {self._when(action.time_s)}"
                for action in self._recording.actions()
                if action.kind in ("settings", "classifier", "lead")
            ),
        }
        for title, text in facts.items():
            if text:
                PAPER.write(pages.painter, pages.take(PAPER.row), title, colour=PAPER.muted)
                pages.space(-PAPER.row)
                pages.paragraph(text, indent=28 * MM)

    def _summary(self) -> None:
        summary = Summary()
        summary.add_trends(self._trends)
        for beat in self._recording.beats():
            summary.add_beat(beat)
        pause = summary.longest_pause(self._standing, self._end_s)
        longest = f", the longest of {summary.longest_run} beats" if summary.runs else ""
        rows = (
            (
                ("Duration", duration_text(self._end_s) + _STATES[self._recording.state()]),
                ("PVC burden", summary.pvc_text()),
            ),
            (("Analysed", summary.analysed_text()), ("Pairs", f"{summary.pairs:,}")),
            (("Heart rate", summary.heart_rate_text()), ("Runs", f"{summary.runs:,}{longest}")),
            (
                (
                    "Longest pause",
                    f"{pause[0]:.2f} s at {self._when(pause[1])}" if pause else "---",
                ),
                ("Alarms", f"{len(self._alarms):,}, {len(self._false_ids)} marked false"),
            ),
            (("Beats", summary.beats_text()),),
        )
        for cells in rows:
            row = self._pages.take(1.15 * PAPER.row)
            width = row.width() / len(cells)
            for index, (title, text) in enumerate(cells):
                box = QRectF(row.left() + index * width, row.top(), width - MM, row.height())
                PAPER.write(self._pages.painter, box, title, colour=PAPER.muted)
                PAPER.write(self._pages.painter, box.adjusted(28 * MM, 0, 0, 0), text, bold=True)

    def _alarm_counts(self) -> None:
        rows = []
        for name in dict.fromkeys([*CATALOG, *(alarm.name for alarm in self._alarms)]):
            if alarms := [alarm for alarm in self._alarms if alarm.name == name]:
                false = sum(alarm.id in self._false_ids for alarm in alarms)
                cells = (
                    CATALOG[name].title if name in CATALOG else name,
                    _priority_text(alarms[0]),
                    f"{len(alarms):,}" + (f" ({false} false)" if false else ""),
                    self._when(alarms[0].raised_s),
                    _length_text(max(map(self._length_s, alarms))),
                )
                rows.append((cells, _colour(alarms[0])))
        columns = (("Alarm", 62), ("Priority", 28), ("Count", 32), ("First", 36), ("Longest", 27))
        self._pages.table(columns, rows)
        if not rows:
            self._pages.paragraph("There were no alarms.")

    def _alarm_log(self) -> None:
        listed = _most_serious(self._alarms)
        if len(listed) < len(self._alarms):
            self._pages.paragraph(
                f"{len(listed)} of {len(self._alarms):,} alarms: those of high priority, then the "
                "first of each kind. The alarm log as CSV has them all.",
                PAPER.muted,
            )
        rows = []
        for alarm in listed:
            is_false = alarm.id in self._false_ids
            state = "acknowledged" if alarm.acknowledged_s is not None else ""
            length = _length_text(self._length_s(alarm)) + (
                ", to the end" if alarm.end_s is None else ""
            )
            cells = (self._when(alarm.raised_s), _priority_text(alarm), alarm.message, length)
            colour = PAPER.muted if is_false else _colour(alarm)
            rows.append(((*cells, "marked false" if is_false else state), colour))
        columns = (("Time", 31), ("Priority", 23), ("Alarm", 66), ("Length", 39), ("", 26))
        self._pages.table(columns, rows)

    def _when(self, time_s: float) -> str:
        return self._clock.dated_text(time_s)

    def _length_s(self, alarm: Alarm) -> float:
        return max((self._end_s if alarm.end_s is None else alarm.end_s) - alarm.start_s, 0)


def _most_serious(alarms: Sequence[Alarm]) -> list[Alarm]:
    """High priority first; then the kinds take turns, so that a common one hides no rare one."""
    turns: defaultdict[str, Iterator[int]] = defaultdict(itertools.count)
    ranks = {
        alarm.id: (alarm.priority != Priority.HIGH, next(turns[alarm.name])) for alarm in alarms
    }
    ranked = sorted(alarms, key=lambda alarm: ranks[alarm.id])
    return sorted(ranked[:MAX_LISTED_ALARMS], key=lambda alarm: (alarm.raised_s, alarm.id))


def _priority_text(alarm: Alarm) -> str:
    return f"{STARS[alarm.priority]} {alarm.priority}"


def _colour(alarm: Alarm) -> str:
    return PAPER.priorities[Priority.HIGH] if alarm.priority == Priority.HIGH else PAPER.text


def _length_text(seconds: float) -> str:
    return duration_text(seconds) if seconds else "–"
