"""The alarm log as CSV or JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from monitor.events import Alarm
from monitor.export.spreadsheet import Cell, write_csv
from monitor.files import staged
from monitor.recording.clock import Clock

JSON_VERSION = 1
FIRST_COLUMNS = (
    *("id", "time", "alarm", "priority", "message", "value"),
    *("start_s", "raised_s", "end_s", "acknowledged_s"),
)
# Scripts may count columns, so every kind of log has these after the ones that it had before.
LAST_COLUMNS = ("announced",)
COLUMNS = (*FIRST_COLUMNS, *LAST_COLUMNS)

Row = dict[str, Cell]


def write_alarm_log(path: str | Path, alarms: Iterable[Alarm], start_time: datetime | None) -> None:
    """Write one row an alarm, whole or not at all: JSON if `path` ends in .json, else CSV.

    Of several reports under one id, the last counts.
    """
    clock = Clock(start_time)
    newest = {alarm.id: alarm for alarm in alarms}
    ordered = sorted(newest.values(), key=lambda alarm: (alarm.raised_s, alarm.id))
    rows = [alarm_row(alarm, clock) for alarm in ordered]
    write_rows(Path(path), COLUMNS, rows, {"start_time": clock.iso(0)})


def alarm_row(alarm: Alarm, clock: Clock) -> Row:
    numbers = (alarm.value, alarm.start_s, alarm.raised_s, alarm.end_s, alarm.acknowledged_s)
    words = (alarm.id, clock.iso(alarm.raised_s), alarm.name, str(alarm.priority), alarm.message)
    cells = (*words, *map(_rounded, numbers), int(alarm.announced))
    return dict(zip(COLUMNS, cells, strict=True))


def write_rows(
    path: Path, columns: Sequence[str], rows: Sequence[Row], about: Mapping[str, object]
) -> None:
    """Write the log. Only JSON has room for what `about` says of the whole run."""
    if path.suffix.lower() != ".json":
        write_csv(path, columns, ([row[column] for column in columns] for row in rows))
        return
    document = {"format_version": JSON_VERSION, **about, "alarms": rows}
    with staged(path) as stand_in:
        stand_in.write_text(json.dumps(document, indent=2) + "\n", encoding="ascii")


def _rounded(number: float | None) -> float | None:
    return None if number is None or not math.isfinite(number) else round(float(number), 3)
