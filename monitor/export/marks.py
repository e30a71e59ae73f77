"""Alarms, notes and symptoms as annotations, for the formats that carry the signal."""

from __future__ import annotations

from typing import NamedTuple

from monitor.recording.reader import Recording
from monitor.recording.summary.figures import SYMPTOM

_MAX_BYTES = 250  # WFDB's limit is 255, and EDF+ pads every second to its longest annotation


class Mark(NamedTuple):
    onset_s: float
    duration_s: float | None
    text: str


def alarm_and_note_marks(recording: Recording, end_s: float) -> list[Mark]:
    """Return the marks that begin by `end_s`, in order."""
    false_ids = recording.false_alarm_ids()
    marks = [Mark(note.time_s, None, _fitted(f"Note: {note.text}")) for note in recording.notes()]
    felt = (action for action in recording.actions() if action.kind == SYMPTOM)
    marks += [Mark(a.time_s, None, _fitted(f"Symptom: {a.detail}".rstrip(": "))) for a in felt]
    for alarm in recording.alarms():
        onset_s = max(alarm.start_s, 0)
        last_s = end_s if alarm.end_s is None else min(alarm.end_s, end_s)
        verdict = " (marked false)" if alarm.id in false_ids else ""
        text = _fitted(f"Alarm {alarm.name}{verdict}: {alarm.message}")
        marks.append(Mark(onset_s, max(last_s - onset_s, 0), text))
    return sorted((mark for mark in marks if mark.onset_s <= end_s), key=lambda m: m.onset_s)


def _fitted(text: str) -> str:
    """Control characters are the separators of EDF+."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return printable.encode()[:_MAX_BYTES].decode(errors="ignore")
