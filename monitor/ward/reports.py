"""A bed's numbered alarm reports, from which a central can fetch what it missed."""

from __future__ import annotations

import itertools
from datetime import datetime

from msgspec.structs import replace

from monitor.events import Alarm
from monitor.ward.messages import Report

KEPT_ALARMS = 2000


def time_now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


class Reports:
    """The newest report of each alarm, in the order of their revisions. Not thread-safe."""

    def __init__(self) -> None:
        self.revision = 0
        self.forgotten_until = 0
        self._newest: dict[int, Report] = {}

    def put(self, alarm: Alarm, acknowledged_by: str = "") -> Report:
        """Return the alarm's report, which gets a new revision only if something has changed."""
        last = self._newest.get(alarm.id)
        by = last.acknowledged_by if last else ""
        if alarm.acknowledged_s is not None:
            by = by or acknowledged_by or "bed"
        report = Report.of(alarm, self.revision + 1, last.time if last else time_now(), by)
        if last and replace(report, revision=last.revision) == last:
            return last
        self.revision += 1
        self._newest.pop(alarm.id, None)
        self._newest[alarm.id] = report
        if len(self._newest) > KEPT_ALARMS:
            self.forgotten_until = self._newest.pop(next(iter(self._newest))).revision
        return report

    def after(self, revision: int) -> list[Report]:
        newest_first = reversed(self._newest.values())
        return [*itertools.takewhile(lambda each: each.revision > revision, newest_first)][::-1]
