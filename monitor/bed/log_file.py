"""The file of `--alarm-log`, kept current while a bed runs."""

from __future__ import annotations

import os
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from monitor.bed.bed import Bed
from monitor.errors import EXPECTED_ERRORS, UserError, describe_error
from monitor.export.alarm_log import write_alarm_log

CHECK_EVERY_S = 0.5
# The file is rewritten whole, so a long log is rewritten less often.
_REST_PER_WRITE = 20


def check_writable(path: Path) -> None:
    """Raise UserError unless a file can be written at `path`. Nothing there is changed."""
    if path.is_dir():
        raise UserError(f"{path} is a folder; give the name of a file")
    if path.exists() and not os.access(path, os.W_OK):
        raise UserError(f"{path} is read-only; choose another file")
    if _is_stream(path):
        return
    try:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}; choose another folder") from error


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


class LogKeeper:
    """Writes on a thread of its own, so that a slow disk holds up neither analysis nor window."""

    def __init__(
        self,
        path: Path,
        write: Callable[[Path], None],
        revision: Callable[[], int],
        notify: Callable[[str], None],
    ) -> None:
        self._write, self._revision, self._notify = partial(write, path), revision, notify
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_current, name="alarm log", daemon=True)
        if not _is_stream(path):  # a pipe gets the log once, at the end
            self._thread.start()

    def close(self) -> None:
        """Write the log for the last time. Unlike the earlier writes, this one may raise."""
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self._write()

    def _keep_current(self) -> None:
        written, failure, rest_s = -1, None, 0.0
        while not self._closing.wait(rest_s):
            began, revision = time.thread_time(), self._revision()
            try:
                if revision != written:
                    self._write()
                written, failure = revision, None
            except EXPECTED_ERRORS as error:
                if failure is None:
                    failure = describe_error(error)
                    self._notify(f"The alarm log is behind: {failure}")
            rest_s = max(CHECK_EVERY_S, _REST_PER_WRITE * (time.thread_time() - began))


def write_bed_log(bed: Bed, path: Path) -> None:
    write_alarm_log(path, bed.desk.alarms(), bed.info.start_time)


class AlarmLogFile(LogKeeper):
    def __init__(self, path: Path, bed: Bed) -> None:
        write = partial(write_bed_log, bed)
        super().__init__(path, write, lambda: bed.desk.alarms_revision, bed.desk.notify)
