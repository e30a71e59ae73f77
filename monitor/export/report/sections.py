"""What the report says, section by section."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

from monitor.alarm_catalog import CATALOG
from monitor.drawing.ink import PRIORITY_WORDS, RIGHT
from monitor.drawing.trend import paint_trend, trend_axis
from monitor.events import Alarm, Priority
from monitor.export.report import holter
from monitor.export.report.examples import MAX_SYMPTOMS, choose_examples, draw_example
from monitor.export.report.pages import MM, PAPER, Pages
from monitor.recording.clock import Clock, duration_text
from monitor.recording.edition import Edition
from monitor.recording.summary import words

MAX_LISTED_ALARMS = 250
_STATES = {"running": "still being recorded", "interrupted": "ended abruptly", "closed": ""}
_TREND_HEIGHT = 46 * MM


def render_report(recording: Edition) -> bytes:
    """Return the PDF."""
    name = " · ".join(filter(None, (recording.label(), recording.info.name)))
    edited = words.edited_text(recording.whole_summary())
    footer = ("Automatic analysis by bedside; not a medical device", edited, name)
    pages = Pages(f"ECG report: {name}", " · ".join(filter(None, footer)))
    try:
        _Report(recording, pages).draw()
    finally:
        content = pages.finish()
    return content


class _Report:
    def __init__(self, recording: Edition, pages: Pages) -> None:
        self._recording, self._pages, self._summary = recording, pages, recording.summary
        findings = self._summary.findings
        self._clock: Clock = findings.clock
        self._when = self._clock.dated_text
        self._alarms, self._false_ids = findings.alarms, findings.false_ids
        self._notes, self._end_s = recording.notes(), findings.duration_s

    def draw(self) -> None:
        pages, summary, findings = self._pages, self._summary, self._summary.findings
        self._title()
        pages.space(3 * MM)
        holter.draw_figures(pages, summary)
        box = pages.take(_TREND_HEIGHT)
        axis = trend_axis(box, 0, max(self._end_s, 1), PAPER)
        shown = findings.trends, findings.standing_alarms, self._clock
        paint_trend(pages.painter, box, axis, *shown, PAPER)
        holter.draw_pvc_shapes(pages, self._recording, summary)
        self._symptoms()
        holter.draw_tables(pages, summary)
        if summary.beats > 1:
            holter.draw_plots(pages, summary)
        pages.heading("Alarms by kind")
        self._alarm_counts()
        if self._notes:
            pages.heading("Notes")
        for note in self._notes:
            pages.paragraph(f"{self._when(note.time_s)}: {note.text}")
        examples = choose_examples(summary, self._notes)
        for index, example in enumerate(examples):
            draw_example(pages, self._recording, self._clock, example, "" if index else "Strips")
        pages.paragraph(
            "Print at 100% for a true scale. Drift and mains hum are filtered out. A triangle "
            "marks the moment that the caption names. N normal, S supraventricular, V ventricular, "
            "F fusion, Q unclassified; an underlined label was corrected, and × is a deleted beat.",
            PAPER.muted,
        )
        if self._alarms:
            pages.heading("Alarm log")
            self._alarm_log()

    def _title(self) -> None:
        pages, info = self._pages, self._recording.info
        row = pages.take(10 * MM)
        PAPER.write(pages.painter, row, "Holter ECG summary", scale=2.1, bold=True)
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
            "Time": " · ".join(filter(None, (period, _STATES[self._recording.state()]))),
            "Edited": self._edits(),
            "Classifier": self._recording.model_identity,
            "Limits": limits,
            "Switched off": ", ".join(
                kind.title for name, kind in CATALOG.items() if name in settings.disabled
            ),
            "Changes": "; ".join(
                f"{action.kind} at {self._when(action.time_s)}"
                for action in self._summary.findings.actions
                if action.kind in ("settings", "classifier", "lead")
            ),
        }
        for title, text in facts.items():
            if text:
                PAPER.write(pages.painter, pages.take(PAPER.row), title, colour=PAPER.muted)
                pages.space(-PAPER.row)
                pages.paragraph(text, indent=28 * MM)

    def _edits(self) -> str:
        if self._recording.original and (made := len(self._recording.corrections())):
            return f"the monitor's own labels, without the {words.counted(made, 'correction')}"
        if not (made := self._summary.findings.corrections):
            return ""
        return (
            f"the figures follow {words.counted(made, 'correction')} made in the review; "
            "the alarms are as the monitor raised them"
        )

    def _symptoms(self) -> None:
        if not (symptoms := self._summary.symptoms):
            return
        self._pages.heading("Symptoms")
        for symptom in symptoms:
            felt = f" ({symptom.text})" if symptom.text else ""
            self._pages.paragraph(
                f"{self._when(symptom.time_s)}{felt}: {words.rhythm_text(symptom)}"
            )
        some = f" The first {MAX_SYMPTOMS} have a strip." if len(symptoms) > MAX_SYMPTOMS else ""
        self._pages.paragraph(f"{words.AROUND_SYMPTOM}{some}", PAPER.muted)

    def _alarm_counts(self) -> None:
        rows = []
        for name in dict.fromkeys([*CATALOG, *(alarm.name for alarm in self._alarms)]):
            if alarms := [alarm for alarm in self._alarms if alarm.name == name]:
                false = sum(alarm.id in self._false_ids for alarm in alarms)
                cells = (
                    CATALOG[name].title if name in CATALOG else name,
                    PRIORITY_WORDS[alarms[0].priority],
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
            cells = (
                self._when(alarm.raised_s),
                PRIORITY_WORDS[alarm.priority],
                alarm.message,
                length,
            )
            colour = PAPER.muted if is_false else _colour(alarm)
            rows.append(((*cells, "marked false" if is_false else state), colour))
        columns = (("Time", 31), ("Priority", 23), ("Alarm", 66), ("Length", 39), ("", 26))
        self._pages.table(columns, rows)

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


def _colour(alarm: Alarm) -> str:
    return PAPER.priorities[Priority.HIGH] if alarm.priority == Priority.HIGH else PAPER.text


def _length_text(seconds: float) -> str:
    return duration_text(seconds) if seconds else "–"
