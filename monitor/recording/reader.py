"""Opens a recording, finished or not, and adds the user's remarks to it."""

from __future__ import annotations

import json
import math
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np

from devices.source import SourceError, SourceInfo
from dsp.units import Floats
from monitor.errors import UserError
from monitor.events import Action, Alarm, Beat, Priority
from monitor.recording import layout
from monitor.recording.clock import Clock
from monitor.recording.corrections import Correction
from monitor.recording.signal_file import SAMPLE_BYTES, read_samples
from monitor.recording.tables import LABELS, BeatTable, Trends
from monitor.settings import Settings
from replay.wfdb_header import read_header

_STILL_RUNNING_S = 5.0
_BEAT_PAGE = 10_000
_PIECE_SAMPLES = 2**18
LAST_SAMPLE = 2**62
_DETAIL_READERS: dict[str, Callable[[str], object]] = {
    "settings": Settings.from_json,
    "lead": int,
    "seek": lambda text: round(float(text)),
}


@dataclass(frozen=True)
class Note:
    id: int
    time_s: float
    text: str


def recording_folder(path: str | Path) -> Path | None:
    """Return the recording that `path` names, by its folder or by one of its files."""
    path = Path(path)
    if path.name in (layout.RECORD, layout.HEADER, layout.SAMPLES, layout.DATABASE):
        path = path if path.is_dir() else path.parent
    return path if (path / layout.DATABASE).is_file() else None


class Recording:
    """Holds no file open, so every answer is current and the folder may be moved or deleted."""

    def __init__(self, path: str | Path) -> None:
        folder = recording_folder(path)
        if folder is None:
            cause = "is not a recording" if Path(path).exists() else "does not exist"
            raise UserError(
                f"{path} {cause}; give a folder that --record made, which holds {layout.DATABASE}"
            )
        self.folder = folder.absolute()
        [(version,)] = self._query("PRAGMA user_version")
        if version > layout.FORMAT_VERSION:
            raise UserError(
                f"{folder} has recording format {version}, and this bedside reads up to "
                f"{layout.FORMAT_VERSION}; upgrade bedside to open it"
            )
        rows = self._query(
            "SELECT source, fs_hz, leads, kind, calibrated, start_time, created, settings, "
            "classifier, model FROM recording"
        )
        with self._checked():
            [(name, fs_hz, leads, kind, calibrated, start, created, settings, *model)] = rows
            start_time = datetime.fromisoformat(start) if start else None
            leads = tuple(map(str, json.loads(leads)))
            if not leads:
                raise ValueError("it has no leads")
            self.info = SourceInfo(name, fs_hz, leads, kind, bool(calibrated), start_time)
            self.created = datetime.fromisoformat(created).astimezone()
            self.settings = Settings.from_json(settings)
        self.classifier, self.model_identity = model
        if not (self.folder / layout.SAMPLES).exists():
            raise UserError(f"{folder} lacks its {layout.SAMPLES}; copy the whole folder again")

    def clock(self) -> Clock:
        offsets = self._query("SELECT time_s, offset_s FROM utc_offsets")
        if any(abs(offset_s) >= 86_400 for _, offset_s in offsets):
            raise self._damaged(ValueError("a UTC offset is damaged"))
        return Clock(self.info.start_time, offsets)

    def label(self) -> str:
        """Return the patient's or bed's label, which may be empty."""
        return str(self._query("SELECT label FROM recording")[0][0])

    def state(self) -> Literal["closed", "running", "interrupted"]:
        if self._query("SELECT closed FROM recording")[0][0]:
            return "closed"
        age_s = time.time() - (self.folder / layout.SAMPLES).stat().st_mtime
        return "running" if abs(age_s) < _STILL_RUNNING_S else "interrupted"

    def length_samples(self) -> int:
        size = (self.folder / layout.SAMPLES).stat().st_size
        return size // (len(self.info.leads) * SAMPLE_BYTES)

    def duration_s(self) -> float:
        return self.length_samples() / self.info.fs_hz

    def samples_mv(self, first: int, end: int) -> Floats:
        """Return a column for each lead, with NaN in gaps and beyond the ends."""
        return read_samples(self.folder / layout.SAMPLES, len(self.info.leads), first, end)

    def signal_length(self) -> int:
        """Return the length in samples, for a use that needs the whole signal."""
        stated = 0
        with suppress(SourceError):  # the signal can be read without its header
            stated = read_header(self.folder / layout.HEADER).frames or 0
        length = self.length_samples()
        if length < stated:
            raise UserError(
                f"{self.folder / layout.SAMPLES} is truncated: it holds {length} of its {stated} "
                "samples; copy the whole folder again"
            )
        if not length:
            raise UserError(f"{self.folder} holds no signal; record for at least a second")
        return length

    def pieces(self, length: int) -> Iterator[tuple[int, Floats]]:
        """Yield the first `length` samples in pieces, each with its start."""
        for first in range(0, length, _PIECE_SAMPLES):
            yield first, self.samples_mv(first, min(first + _PIECE_SAMPLES, length))

    def beats(self, first: int = 0, end: int = LAST_SAMPLE) -> Iterator[Beat]:
        """Yield the monitor's own beats between two samples, in order and in bounded memory."""
        columns = "sample, time_s, label, labelled_s, rr_s, note, shape, searched_back"
        for rows in self._beat_pages(columns, first, end):
            for row in rows:
                yield Beat(*row[:-1], searched_back=bool(row[-1]))  # type: ignore[misc]

    def beat_table(self, first: int = 0) -> BeatTable:
        pages = self._beat_pages("sample, time_s, label, rr_s, note", first, LAST_SAMPLE)
        return BeatTable.joined([BeatTable.of_rows(rows) for rows in pages])

    def _beat_pages(self, columns: str, first: int, end: int) -> Iterator[list[Any]]:
        while True:
            rows = self._query(
                f"SELECT {columns} FROM beats WHERE sample >= ? AND sample < ? "
                "ORDER BY sample LIMIT ?",
                (int(first), int(end), _BEAT_PAGE),
            )
            if not {row[2] for row in rows} <= set(LABELS):
                raise self._damaged(ValueError("a beat has an unknown label"))
            yield rows
            if len(rows) < _BEAT_PAGE:
                return
            first = rows[-1][0] + 1

    def alarms(self) -> list[Alarm]:
        # Format 1 held no repeat back, and has no column for it.
        announced = "announced" if self._has_column("alarms", "announced") else "1"
        rows = self._query(
            "SELECT id, name, priority, message, start_s, raised_s, value, end_s, acknowledged_s, "
            f"{announced} FROM alarms ORDER BY raised_s, id"
        )
        with self._checked():
            return [
                replace(Alarm(*row[:-1]), priority=Priority(row[2]), announced=bool(row[-1]))
                for row in rows
            ]

    def trends(self, after_s: float = -math.inf) -> Trends:
        pages, row = [Trends.of_rows()], 0
        while rows := self._query(
            "SELECT rowid, time_s, heart_rate_bpm, pvc_per_min, analysing FROM vitals "
            "WHERE rowid > ? AND time_s > ? ORDER BY rowid LIMIT ?",
            (row, after_s, _BEAT_PAGE),
        ):
            pages.append(Trends.of_rows([each[1:] for each in rows]))
            row = rows[-1][0]
        return Trends.joined(pages)

    def actions(self) -> tuple[Action, ...]:
        rows = self._query("SELECT time_s, kind, detail FROM actions ORDER BY rowid")
        with self._checked():
            for _, kind, detail in rows:
                _DETAIL_READERS.get(kind, str)(detail)
        return tuple(Action(*row) for row in rows)

    def notes(self) -> list[Note]:
        rows = self._query("SELECT id, time_s, text FROM notes ORDER BY time_s, id")
        return [Note(*row) for row in rows]

    def false_alarm_ids(self) -> frozenset[int]:
        return frozenset(row[0] for row in self._query("SELECT alarm_id FROM false_alarms"))

    def corrections(self) -> list[Correction]:
        """Return them in the order in which they were made."""
        if not self._has_column("corrections", "kind"):
            return []
        rows = self._query("SELECT kind, samples FROM corrections ORDER BY id")
        with self._checked():
            return [Correction(kind, np.frombuffer(samples, "<i8")) for kind, samples in rows]

    def add_correction(self, correction: Correction) -> None:
        """It is one row, so a kill leaves all of it or none."""
        self._change(layout.CORRECTIONS, ())
        self._change(
            "INSERT INTO corrections (kind, samples, written) VALUES (?, ?, ?)",
            (correction.kind, correction.samples.astype("<i8").tobytes(), _now()),
        )

    def undo_correction(self) -> Correction | None:
        """Take the last correction back, and return it."""
        if not (made := self.corrections()):
            return None
        self._change("DELETE FROM corrections WHERE id = (SELECT max(id) FROM corrections)", ())
        return made[-1]

    def add_symptom(self, time_s: float, text: str) -> None:
        self._change(
            "INSERT INTO actions VALUES (?, 'symptom', ?)", (time_s, layout.storable(text))
        )

    def delete_symptom(self, time_s: float) -> None:
        self._change("DELETE FROM actions WHERE kind = 'symptom' AND time_s = ?", (time_s,))

    def add_note(self, time_s: float, text: str) -> None:
        self._change(
            "INSERT INTO notes (time_s, text, written) VALUES (?, ?, ?)",
            (time_s, layout.storable(text), _now()),
        )

    def delete_note(self, note_id: int) -> None:
        self._change("DELETE FROM notes WHERE id = ?", (note_id,))

    def mark_false(self, alarm_id: int, is_false: bool = True) -> None:
        """Mark an alarm as false, or take the mark away. The alarm itself never changes."""
        if is_false:
            self._change("INSERT OR IGNORE INTO false_alarms VALUES (?, ?)", (alarm_id, _now()))
        else:
            self._change("DELETE FROM false_alarms WHERE alarm_id = ?", (alarm_id,))

    def set_label(self, label: str) -> None:
        self._change("UPDATE recording SET label = ?", (layout.storable(label),))

    def _has_column(self, table: str, column: str) -> bool:
        return (column,) in self._query("SELECT name FROM pragma_table_info(?)", (table,))

    def _query(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        try:
            try:
                return _execute(self.folder, statement, values)
            except sqlite3.OperationalError as error:
                name = getattr(error, "sqlite_errorname", "")
                if not name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
                    raise
            # An interrupted recording can only be read where SQLite may write beside it.
            with tempfile.TemporaryDirectory() as scratch:
                for name in (layout.DATABASE + end for end in ("", "-wal", "-journal")):
                    if name == layout.DATABASE or (self.folder / name).exists():
                        shutil.copyfile(self.folder / name, Path(scratch) / name)
                return _execute(Path(scratch), statement, values)
        except (sqlite3.Error, ValueError) as error:
            raise self._damaged(error) from error

    def _change(self, statement: str, values: Sequence[object]) -> None:
        try:
            _execute(self.folder, statement, values)
        except (sqlite3.Error, OSError) as error:
            raise UserError(
                f"cannot save that in {self.folder}: {error}; check that its disk can be written"
            ) from error

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except (
            ValueError,
            OverflowError,
            TypeError,
            AttributeError,
            SourceError,
            UserError,
        ) as error:
            raise self._damaged(error) from error

    def _damaged(self, error: Exception) -> UserError:
        # SQLite may quote a long stretch of the damage.
        cause = "".join(filter(str.isprintable, str(error)))[:80]
        return UserError(
            f"{self.folder / layout.DATABASE} cannot be read ({cause}); to get the beats and "
            f"alarms again, copy {layout.HEADER} and {layout.SAMPLES} elsewhere and analyze them"
        )


def _execute(folder: Path, statement: str, values: Sequence[object]) -> list[Any]:
    path = folder / layout.DATABASE
    path.stat()  # SQLite would make a new file in place of one that has gone
    with closing(sqlite3.connect(path)) as database, database:
        cursor = database.execute(statement, values)
        rows = cursor.fetchall()
        layout.check_rows([column[0] for column in cursor.description or ()], rows)
    return rows


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
