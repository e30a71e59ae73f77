"""From seconds of signal to the time on the wall."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo

# A date nearer to the calendar's ends is a program's stand-in for none, and adding to it overflows.
_YEARS = range(100, 9900)


class Clock:
    """Adds seconds to a start in UTC, so that a change of daylight saving moves no instant.

    `offsets` holds (time_s, UTC offset in s) for each change that a recording saw. Without them,
    times are told in the start's zone; a start in local time follows this computer's rules.
    """

    def __init__(self, start: datetime | None, offsets: Sequence[tuple[float, int]] = ()) -> None:
        self._offsets = sorted(offsets)
        self._start_utc: datetime | None = None
        self._zone: tzinfo | None = None  # None is this computer's
        if start is None or start.year not in _YEARS:
            return
        try:
            local = start.astimezone()
            if start.tzinfo is None:
                start = local
            is_local = isinstance(start.tzinfo, timezone) and start.utcoffset() == local.utcoffset()
        except (OSError, OverflowError, ValueError):  # Windows has no local time before 1970
            start, is_local = start.replace(tzinfo=start.tzinfo or UTC), False
        self._zone = None if is_local else start.tzinfo
        self._start_utc = start.astimezone(UTC)

    def at(self, time_s: float) -> datetime | None:
        """Return the moment, with its offset, or None if the start is not known."""
        if self._start_utc is None:
            return None
        moment = self._start_utc + timedelta(seconds=time_s)
        if not self._offsets:
            return moment.astimezone(self._zone)
        index = max(bisect_right(self._offsets, time_s, key=lambda change: change[0]) - 1, 0)
        return moment.astimezone(timezone(timedelta(seconds=self._offsets[index][1])))

    def utc_offset_s(self, time_s: float) -> int | None:
        moment = self.at(time_s)
        offset = moment.utcoffset() if moment else None
        return None if offset is None else round(offset.total_seconds())

    def last_offset_change_s(self, time_s: float) -> float:
        """Return when, within the day before `time_s`, its offset came into force."""
        offset_s = self.utc_offset_s(time_s)
        milliseconds = range(max(round(time_s - 86_400), 0) * 1000, math.ceil(time_s * 1000))
        index = bisect_left(
            milliseconds, True, key=lambda ms: self.utc_offset_s(ms / 1000) == offset_s
        )
        return (milliseconds.start + index) / 1000

    def iso(self, time_s: float) -> str | None:
        moment = self.at(time_s)
        return moment.isoformat(timespec="milliseconds") if moment else None

    def text(self, time_s: float) -> str:
        """Return the time of day, or the time from the start if that is all that is known."""
        moment = self.at(time_s)
        return moment.strftime("%H:%M:%S") if moment else elapsed_text(time_s)

    def dated_text(self, time_s: float) -> str:
        moment = self.at(time_s)
        return moment.strftime("%d %b %H:%M:%S") if moment else elapsed_text(time_s)


def elapsed_text(seconds: float) -> str:
    """Return 0:01:05 for 65."""
    minutes, second = divmod(int(max(seconds, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def duration_text(seconds: float) -> str:
    """Return a length of time as people say it: 3.2 s, 4 min 10 s, 7 h 05 min."""
    if seconds < 59.5:
        return f"{seconds:.1f} s" if seconds < 9.95 else f"{seconds:.0f} s"
    minutes, second = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {second:02} s"
    return f"{minutes // 60} h {minutes % 60:02} min"
