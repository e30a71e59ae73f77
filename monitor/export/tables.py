"""A recording's alarms and beats as CSV or JSON."""

from __future__ import annotations

from pathlib import Path

from monitor.export import alarm_log
from monitor.export.spreadsheet import write_csv
from monitor.recording.edition import Edition
from monitor.recording.reader import Recording

ALARM_COLUMNS = (
    *alarm_log.FIRST_COLUMNS,
    *("marked_false", "notes", "patient"),
    *alarm_log.LAST_COLUMNS,
)
BEAT_COLUMNS = ("sample", "time", "time_s", "label", "rr_s", "note", "monitor_label")


def write_alarms(recording: Recording, path: Path) -> None:
    """Write the alarm log, with the user's remarks beside each alarm."""
    clock, label, notes = recording.clock(), recording.label(), recording.notes()
    false_ids, duration_s = recording.false_alarm_ids(), recording.duration_s()
    rows = []
    for alarm in recording.alarms():
        last_s = max(duration_s if alarm.end_s is None else alarm.end_s, alarm.raised_s)
        during = "; ".join(note.text for note in notes if alarm.start_s <= note.time_s <= last_s)
        remarks: alarm_log.Row = {
            "marked_false": int(alarm.id in false_ids),
            "notes": during,
            "patient": label,
        }
        rows.append(alarm_log.alarm_row(alarm, clock) | remarks)

    def when(time_s: float) -> dict[str, object]:
        return {"time": clock.iso(time_s), "time_s": round(time_s, 3)}

    about = {
        "start_time": clock.iso(0),
        "duration_s": round(duration_s, 3),
        "source": recording.info.name,
        "kind": recording.info.kind,
        "patient": label,
        "model": recording.model_identity,
        "settings": recording.settings.to_dict(),
        "notes": [when(note.time_s) | {"text": note.text} for note in notes],
        "actions": [
            when(action.time_s) | {"kind": action.kind, "detail": action.detail}
            for action in recording.actions()
        ],
    }
    alarm_log.write_rows(path, ALARM_COLUMNS, rows, about)


def write_beats(recording: Edition, path: Path) -> None:
    clock, beats = recording.clock(), recording.findings.beats
    rows = (
        (
            *(beat.sample, clock.iso(beat.time_s), round(beat.time_s, 4), beat.label),
            *(beat.rr_s and round(beat.rr_s, 4), beat.note, str(own_label)),
        )
        for beat, own_label in zip(beats.events(), beats.own_label, strict=True)
    )
    write_csv(path, BEAT_COLUMNS, rows)
