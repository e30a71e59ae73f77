"""Records a run as it happens."""

from __future__ import annotations

import errno
import json
import os
import sqlite3
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from datetime import datetime
from pathlib import Path

import numpy as np

from devices.source import Block, SourceInfo
from dsp.units import Floats
from monitor.errors import UserError
from monitor.events import Action, Alarm, Event
from monitor.folders import recordings_dir
from monitor.recording.backlog import Backlog
from monitor.recording.clock import Clock
from monitor.recording.layout import storable
from monitor.recording.signal_file import encode
from monitor.recording.splice import Splicer
from monitor.recording.store import DISK_FAULTS, Store
from monitor.settings import Settings

SAVE_EVERY_S = 1.0  # of signal or of wall time, whichever comes first
SYNC_EVERY_S = 5.0
RETRY_EVERY_S = 2.0
PATIENCE_S = 2.0  # the longest that a slow disk may hold up the monitor, once
# A busy computer's disk may take seconds, and loses nothing by it. Past this, a crash would lose
# more than the user expects.
MAX_STALL_S = 10.0
_CLOSING_PATIENCE_S = 30.0
_NO_ANSWER = "the disk does not answer"


class Recorder:
    """Writes signal and events to a new folder: `folder`, or one among the user's recordings.

    One thread calls it. The disk is touched on threads of its own, so that a disk which hangs
    cannot stop the monitor. While the disk fails, the newest data wait in memory.
    """

    def __init__(
        self,
        folder: Path | None,
        info: SourceInfo,
        settings: Settings,
        model_identity: str,
        classifier: str,
    ) -> None:
        now = datetime.now().astimezone()
        self.folder = Path(folder).absolute() if folder is not None else _new_folder(now, info)
        if os.path.lexists(self.folder):
            raise UserError(f"{folder} exists already; give --record the name of a new folder")
        self._fs_hz = info.fs_hz
        self._clock = Clock(info.start_time or (None if info.kind == "replay" else now))
        start = self._clock.at(0)
        about = {
            "id": uuid.uuid4().hex,
            "source": storable(info.name),
            "kind": info.kind,
            "fs_hz": float(info.fs_hz),
            "leads": json.dumps(info.leads),
            "calibrated": bool(info.calibrated),
            "start_time": start and start.isoformat(),
            "created": now.isoformat(),
            "classifier": storable(_findable(classifier)),
            "model": storable(model_identity),
            "settings": settings.to_json(),
        }
        self._store = Store(self.folder, info, about)
        self._splicer = Splicer(info.fs_hz)
        self._recent: list[Floats] = []  # consecutive samples, not yet encoded
        self._recent_start = self._recent_end = 0
        self._fresh, self._handed_over = Backlog(), Backlog()
        self._utc_offset_s: int | None = None
        self._failure: str | None = None
        self._save_due = self._sync_due = 0.0
        self._saving: Future[None] | None = None
        self._saving_since = 0.0
        self._is_slow = False
        self._syncing: Future[None] | None = None
        self._syncing_since = 0.0
        # Apart from the other, since writes into the system's cache may go on succeeding.
        self._sync_failure: str | None = None
        self._closed = False
        try:
            self._store.open()
        except DISK_FAULTS as error:
            if folder is not None and not _is_full(error):
                raise UserError(
                    f"cannot record to {folder}: {_reason(error)}; give --record another place"
                ) from error
            self._failure = _reason(error)
        self._threads = ThreadPoolExecutor(2, "recorder")

    @property
    def has_lost_data(self) -> bool:
        """Whether the disk was away for longer than memory could bridge."""
        return self._fresh.has_dropped or self._handed_over.has_dropped

    def write(self, block: Block | None, events: Sequence[Event | Action]) -> str | None:
        """Record a block and what followed from it. Return the reason if storage is failing.

        Unless the disk is failing or slow, alarms and actions are recorded before this returns.
        """
        if block is not None and len(block):
            start = self._splicer.place(block)
            if start != self._recent_end:
                self._encode_recent()
                self._recent_start = start
            self._recent.append(block.samples.copy())
            self._recent_end = start + len(block)
        urgent = False
        for event in events:
            self._fresh.add(self._splicer.moved(event))
            urgent = urgent or isinstance(event, Alarm | Action)
        now = time.monotonic()
        if self._recent_end - self._recent_start >= SAVE_EVERY_S * self._fs_hz:
            self._encode_recent()
            urgent = True
        if self._failure is not None and urgent:
            self._fresh.trim()
        if not self._closed and (now >= self._save_due or (urgent and self._failure is None)):
            self._save(now)
        return self._failure or self._sync_failure

    def close(self) -> str | None:
        """Write what is left. Return the reason if that failed."""
        if not self._closed:
            self._closed = True
            self._encode_recent()
            if self._await_saving(_CLOSING_PATIENCE_S):
                self._handed_over.take_from(self._fresh)
                self._saving = self._threads.submit(
                    self._store.finish, self._handed_over, self._clock.at(0)
                )
                self._await_saving(_CLOSING_PATIENCE_S)
            if self._saving is not None:
                self._failure = self._failure or _NO_ANSWER
            self._sync_failure = None
            is_syncing = self._syncing is not None and not self._syncing.done()
            self._threads.shutdown(wait=self._saving is None and not is_syncing)
        return self._failure

    def _encode_recent(self) -> None:
        if not self._recent:
            return
        self._fresh.add_signal(self._recent_start, encode(np.concatenate(self._recent)))
        self._recent.clear()
        self._recent_start = self._recent_end
        self._note_utc_offset(self._recent_end / self._fs_hz)

    def _note_utc_offset(self, time_s: float) -> None:
        """Log each change of daylight saving, for readers in another time zone."""
        known_s = self._utc_offset_s
        if (offset_s := self._clock.utc_offset_s(time_s)) is None or offset_s == known_s:
            return
        self._utc_offset_s = offset_s
        if known_s is None:
            known_s = self._clock.utc_offset_s(0) or 0
            self._fresh.add_utc_offset(0.0, known_s)
        if offset_s != known_s:
            self._fresh.add_utc_offset(self._clock.last_offset_change_s(time_s), offset_s)

    def _save(self, now: float) -> None:
        self._encode_recent()
        if self._await_saving(0):
            self._handed_over.take_from(self._fresh)
            self._saving_since = now
            self._saving = self._threads.submit(self._write_out)
            # A disk that is slow or failing already is not waited for as long.
            self._await_saving(0.05 if self._is_slow or self._failure else PATIENCE_S)
            self._sync(now)
        if self._saving is not None and now - self._saving_since >= MAX_STALL_S:
            self._failure = self._failure or _NO_ANSWER
        self._save_due = now + (SAVE_EVERY_S if self._failure is None else RETRY_EVERY_S)

    def _write_out(self) -> None:
        """Runs on a thread of the recorder's."""
        began = time.monotonic()
        self._store.save(self._handed_over)
        self._is_slow = time.monotonic() - began > PATIENCE_S

    def _await_saving(self, patience_s: float) -> bool:
        """Take the outcome of the save under way. Return False if it has none yet."""
        if self._saving is None:
            return True
        if not wait([self._saving], patience_s).done:
            return False
        error, self._saving = self._saving.exception(), None
        self._failure = None if error is None else _reason(error)
        if error is not None:
            self._handed_over.trim()
        return True

    def _sync(self, now: float) -> None:
        if self._syncing is not None and self._syncing.done():
            error, self._syncing = self._syncing.exception(), None
            self._sync_failure = None if error is None else _reason(error)
        if self._syncing is not None and now - self._syncing_since >= MAX_STALL_S:
            self._sync_failure = _NO_ANSWER
        if self._syncing is None and self._failure is None and now >= self._sync_due:
            self._syncing = self._threads.submit(self._store.sync)
            self._syncing_since, self._sync_due = now, now + SYNC_EVERY_S


def _new_folder(now: datetime, info: SourceInfo) -> Path:
    # The random part keeps monitors that start in the same second apart.
    name = f"{now:%Y-%m-%d_%H-%M-%S}_{info.kind}_{uuid.uuid4().hex[:6]}"
    return (recordings_dir() / name).absolute()


def _findable(classifier: str) -> str:
    """Return a method's name as it is, and a model file's path in full."""
    path = Path(classifier)
    return (
        str(path.resolve()) if (path.suffix or path.parent.name) and path.is_file() else classifier
    )


def _is_full(error: BaseException) -> bool:
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def _reason(error: BaseException) -> str:
    if _is_full(error):
        return "the disk is full"
    text = (error.strerror if isinstance(error, OSError) else None) or str(error) or repr(error)
    return text[:1].lower() + text[1:]
