"""The alarms that a central raises itself: `bed_lost` and `ward_lost`."""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Callable

from msgspec.structs import replace

from monitor.alarm_catalog import CATALOG
from monitor.alarms.annunciator import Announcement
from monitor.settings import Settings
from monitor.ward.log import Entry
from monitor.ward.messages import Report, as_text
from monitor.ward.reports import time_now
from monitor.ward.seating import Sector


class OwnAlarms:
    """One for each sector, and one for None, the ward. Times count from the central's start."""

    def __init__(
        self, settings: Settings, clock: Callable[[], float], log: Callable[[Entry], None]
    ) -> None:
        self._settings, self._clock, self._log = settings, clock, log
        self._run, self._began_at = uuid.uuid4().hex[:12], clock()
        self._numbers = itertools.count(1)
        self._active: dict[Sector | None, Report] = {}

    def begin(self, about: Sector | None, detail: str = "", lasted_s: float = 0.0) -> None:
        """Raise the alarm, unless it is on."""
        if about in self._active:
            return
        name, now_s = "bed_lost" if about else "ward_lost", self._time_s()
        self._active[about] = Report(
            id=next(self._numbers),
            revision=0,
            time=time_now(),
            alarm=name,
            priority=self._settings.priority(name),
            message=as_text(CATALOG[name].title + (detail and f": {detail}")),
            start_s=max(now_s - lasted_s, 0.0),
            raised_s=now_s,
        )
        self._change(about)

    def end(self, about: Sector | None) -> None:
        if about in self._active:
            self._change(about, end_s=self._time_s())
            del self._active[about]

    def acknowledge(self, about: Sector | None, by: str) -> None:
        if about in self._active and self._active[about].acknowledged_s is None:
            self._change(about, acknowledged_s=self._time_s(), acknowledged_by=by)

    def announcement(self, about: Sector | None) -> Announcement | None:
        report = self._active.get(about)
        return Announcement(report.to_alarm(), report.acknowledged_s is None) if report else None

    def _change(self, about: Sector | None, **changes: object) -> None:
        report = self._active[about]
        report = self._active[about] = replace(report, revision=report.revision + 1, **changes)
        self._log(Entry(about.name if about else "", self._run, report))

    def _time_s(self) -> float:
        return round(self._clock() - self._began_at, 3)
