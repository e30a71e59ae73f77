"""The writing end of a recording's folder. Any method may fail, and may then be tried again."""

from __future__ import annotations

import errno
import os
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from devices.source import SourceInfo
from monitor.recording import layout
from monitor.recording.backlog import Backlog
from monitor.recording.signal_file import SignalTotals, SignalWriter, header_text
from replay.disk import flush_file, flush_folder, move, scratch_folder

DISK_FAULTS = (OSError, sqlite3.Error)
_ROOM_BYTES = 2**20
_LOCK_WAIT_S = 10.0  # a note from the review holds the lock for as long as a busy disk takes


class Store:
    """`about` is the one row of the table `recording`."""

    def __init__(self, folder: Path, info: SourceInfo, about: Mapping[str, object]) -> None:
        self._folder, self._info, self._about = folder, info, about
        self._totals = SignalTotals(len(info.leads))
        self._signal: SignalWriter | None = None
        self._database: sqlite3.Connection | None = None
        self._may_create = True
        self._is_new = True
        self._is_failing = False

    def open(self) -> tuple[SignalWriter, sqlite3.Connection]:
        """Open the files, making them if they are new or were deleted."""
        if self._signal is not None and not self._signal.is_in_place():
            # A folder that was moved or unplugged may come back; one that was deleted will not.
            self._may_create = self._signal.is_deleted()
            self._release()
            raise self._gone()
        if self._signal is None or self._database is None:
            self._release()
            if not (self._folder / layout.DATABASE).exists():
                if not self._may_create:
                    raise self._gone()
                self._create()
            self._database = self._connect()
            if self._may_create:  # the signal alone was deleted
                (self._folder / layout.SAMPLES).touch(0o600)
                self._totals, self._may_create = SignalTotals(len(self._info.leads)), False
            self._signal = SignalWriter(self._folder / layout.SAMPLES, self._totals)
        return self._signal, self._database

    def save(self, backlog: Backlog) -> None:
        """Write the backlog, and take from it whatever has been written."""
        was_failing, self._is_failing = self._is_failing, True
        signal, database = self.open()
        if not backlog.signal:  # readers tell a paused run from a crashed one by this file's age
            with suppress(OSError):
                os.utime(self._folder / layout.SAMPLES)
        try:
            while backlog.signal:
                signal.write(*backlog.signal[0])
                backlog.drop_oldest_signal()
        finally:
            # The log reuses its space, so alarms may still fit on a disk that takes no signal.
            self._save_rows(database, backlog)
        # A full disk still takes a write now and then, which must not end the alarm each time.
        if (
            was_failing
            and (room := shutil.disk_usage(self._folder)).total
            and room.free < _ROOM_BYTES
        ):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._is_failing = False

    def _save_rows(self, database: sqlite3.Connection, backlog: Backlog) -> None:
        if not (self._folder / layout.DATABASE).exists():  # SQLite would write on, to nowhere
            raise FileNotFoundError(errno.ENOENT, f"its {layout.DATABASE} has gone")
        try:
            with database:
                for table, rows in backlog.tables():
                    marks = ",".join("?" * len(rows[0]))
                    database.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", rows)
        except sqlite3.Error:
            self._database = None
            database.close()
            raise
        backlog.clear_rows()

    def sync(self) -> None:
        """Push what was written through to the disk, against a power cut. Any thread may."""
        # Not the database itself: closing it here would release SQLite's locks on it.
        for name in (layout.SAMPLES, f"{layout.DATABASE}-wal"):
            with suppress(FileNotFoundError):
                flush_file(self._folder / name)

    def finish(self, backlog: Backlog, start: datetime | None) -> None:
        """Write the rest, state the length in the header, and mark the recording as closed."""
        try:
            self.save(backlog)
            self.sync()
            header = self._folder / f"{layout.HEADER}.new"
            try:
                _write_private(header, header_text(layout.RECORD, self._info, self._totals, start))
                move(header, self._folder / layout.HEADER)
            finally:
                header.unlink(missing_ok=True)
            _, database = self.open()
            with database:
                database.execute("UPDATE recording SET closed = 1")
            # One file, which also opens on read-only media. A reader may be in the way.
            with suppress(sqlite3.OperationalError):
                database.execute("PRAGMA busy_timeout = 1000")
                database.execute("PRAGMA journal_mode = DELETE")
        finally:
            self._release()

    def _create(self) -> None:
        """Build the folder under another name, so that it appears whole or not at all."""
        if self._is_new:
            self._folder.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(self._folder.parent) as scratch:
            draft = scratch / "recording"
            draft.mkdir(0o700)
            _write_private(
                draft / layout.HEADER, header_text(layout.RECORD, self._info, None, None)
            )
            _write_private(draft / layout.SAMPLES, "")
            _write_private(draft / layout.DATABASE, "")  # SQLite's other files copy its mode
            with closing(sqlite3.connect(draft / layout.DATABASE)) as database, database:
                database.executescript(f"BEGIN; {layout.SCHEMA}")
                database.execute(
                    f"INSERT INTO recording ({','.join(self._about)}) "
                    f"VALUES ({','.join('?' * len(self._about))})",
                    tuple(self._about.values()),
                )
            flush_folder(draft)
            move(draft, self._folder)  # fails rather than replace a folder with anything in it
        flush_folder(self._folder.parent)
        self._totals = SignalTotals(len(self._info.leads))
        self._may_create = self._is_new = False

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(
            self._folder / layout.DATABASE, timeout=_LOCK_WAIT_S, check_same_thread=False
        )
        try:
            if database.execute("SELECT id FROM recording").fetchone() != (self._about["id"],):
                raise FileExistsError(errno.EEXIST, "another recording has taken its place")
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = NORMAL")
            database.execute("PRAGMA checkpoint_fullfsync = ON")  # matters on macOS alone
            database.execute("PRAGMA wal_autocheckpoint = 250")
        except BaseException:
            database.close()
            raise
        return database

    def _gone(self) -> OSError:
        return FileNotFoundError(errno.ENOENT, "its folder has gone")

    def _release(self) -> None:
        for handle in (self._signal, self._database):
            if handle is not None:
                with suppress(*DISK_FAULTS):
                    handle.close()
        self._signal = self._database = None


def _write_private(path: Path, text: str) -> None:
    path.touch(0o600)
    path.write_bytes(text.encode("ascii"))
    flush_file(path)
