"""Every alarm of a run, in bounded memory."""

from __future__ import annotations

import json
import tempfile
from contextlib import suppress
from dataclasses import asdict, replace
from typing import IO

from monitor.events import Alarm, Priority

KEPT_IN_MEMORY = 1000


class Journal:
    """The newest report of each alarm. Old ones that are over move to a temporary file."""

    def __init__(self) -> None:
        self.revision = 0
        self._recent: dict[int, Alarm] = {}
        self._file: IO[bytes] | None = None
        self._filed_bytes = 0

    def put(self, alarm: Alarm) -> None:
        self._recent[alarm.id] = alarm
        self.revision += 1
        if len(self._recent) > 2 * KEPT_IN_MEMORY:
            # On a full disk they stay in memory, and are not lost.
            with suppress(OSError):
                self._file_old_alarms()

    def newest(self, alarm: Alarm) -> Alarm:
        return self._recent.get(alarm.id, alarm)

    def alarms(self) -> list[Alarm]:
        filed: list[Alarm] = []
        if self._file:
            self._file.seek(0)
            rows = map(json.loads, self._file.read(self._filed_bytes).splitlines())
            filed = [replace(Alarm(**row), priority=Priority(row["priority"])) for row in rows]
        return [alarm for alarm in filed if alarm.id not in self._recent] + [*self._recent.values()]

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
            self._file = None

    def _file_old_alarms(self) -> None:
        old = [a for a in list(self._recent.values())[:KEPT_IN_MEMORY] if a.end_s is not None]
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 - held until close
        self._file.seek(self._filed_bytes)
        self._file.writelines(json.dumps(asdict(a), default=float).encode() + b"\n" for a in old)
        self._file.flush()
        self._filed_bytes = self._file.tell()
        for alarm in old:
            del self._recent[alarm.id]
