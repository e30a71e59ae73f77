"""One alarm log for a whole ward."""

from __future__ import annotations

import sqlite3
import threading
import weakref
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import msgspec

from monitor.errors import UserError
from monitor.export import alarm_log
from monitor.recording.clock import Clock
from monitor.ward.messages import Report

COLUMNS = (*alarm_log.COLUMNS, "bed", "run", "acknowledged_by")
_PAGE_ROWS = 500


class Entry(NamedTuple):
    bed: str  # empty for the ward as a whole
    run: str
    report: Report


class WardLog:
    """Holds each alarm once, however often it is told. Thread-safe.

    SQLite moves a nameless database to a temporary file as it grows, which keeps memory flat.
    """

    def __init__(self) -> None:
        self.revision = 0
        self.count = 0
        self._lock = threading.Lock()
        self._database = sqlite3.connect("", check_same_thread=False, isolation_level=None)
        weakref.finalize(self, self._database.close)
        self._database.executescript(
            """
            PRAGMA journal_mode = MEMORY;
            PRAGMA synchronous = OFF;
            CREATE TABLE alarms (bed, run, id, at_s, report, UNIQUE (bed, run, id));
            CREATE INDEX by_time ON alarms (at_s);
            CREATE INDEX by_bed ON alarms (bed, at_s);
            """
        )

    def put(self, entry: Entry) -> Report | None:
        """Keep the report unless a later one is known, and return the one that was known."""
        report, key = entry.report, (entry.bed, entry.run, entry.report.id)
        with self._lock:
            found = self._query("SELECT report FROM alarms WHERE (bed, run, id) = (?, ?, ?)", *key)
            known = msgspec.json.decode(found[0][0], type=Report) if found else None
            if known is None or known.revision < report.revision:
                self._query(
                    "INSERT INTO alarms VALUES (?, ?, ?, ?, ?) "
                    "ON CONFLICT (bed, run, id) DO UPDATE SET report = excluded.report",
                    *(*key, _timestamp_s(report), msgspec.json.encode(report)),
                )
                self.revision += 1
                self.count += known is None
            return known

    def newest(self, count: int, bed: str | None = None) -> list[Entry]:
        where, values = ("", ()) if bed is None else ("WHERE bed = ?", (bed,))
        order = "ORDER BY at_s DESC, rowid DESC LIMIT ?"
        with self._lock:
            rows = self._query(
                f"SELECT bed, run, report FROM alarms {where} {order}", *values, count
            )
        return [_entry(*row) for row in rows]

    def entries(self) -> Iterator[Entry]:
        """Yield all, oldest first. New reports need not wait for the end of it."""
        after = (-1.0, 0)
        while True:
            with self._lock:
                rows = self._query(
                    "SELECT bed, run, report, at_s, rowid FROM alarms "
                    "WHERE (at_s, rowid) > (?, ?) ORDER BY at_s, rowid LIMIT ?",
                    *(*after, _PAGE_ROWS),
                )
            if not rows:
                return
            yield from (_entry(*row[:3]) for row in rows)
            after = rows[-1][3:]

    def write(self, path: Path) -> None:
        """Write CSV, or JSON if `path` ends in .json."""
        alarm_log.write_rows(path, COLUMNS, [*map(_row, self.entries())], {})

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _query(self, statement: str, *values: object) -> list[tuple]:
        try:
            return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise UserError(
                f"the ward's log cannot be kept ({error}); make room in the temporary folder"
            ) from error


def raised_at(report: Report) -> datetime | None:
    """Return when the alarm was raised, in this computer's time zone."""
    try:
        return datetime.fromisoformat(report.time).astimezone()
    except (ValueError, OverflowError, OSError):
        return None


def _timestamp_s(report: Report) -> float:
    moment = raised_at(report)
    return max(moment.timestamp(), 0.0) if moment else 0.0


def _entry(bed: str, run: str, report: bytes) -> Entry:
    return Entry(bed, run, msgspec.json.decode(report, type=Report))


def _row(entry: Entry) -> alarm_log.Row:
    bed, run, report = entry
    more = {"time": report.time, "bed": bed, "run": run, "acknowledged_by": report.acknowledged_by}
    return alarm_log.alarm_row(report.to_alarm(), Clock(None)) | more
