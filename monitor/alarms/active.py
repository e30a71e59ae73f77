"""The alarms that are active, and the events that tell of each change."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace

from monitor.alarm_catalog import CATALOG
from monitor.alarms.repeats import Repeats
from monitor.events import Alarm, Event
from monitor.settings import Settings


class ActiveAlarms(dict[str, Alarm]):
    """By name. Rules say what holds; this makes one alarm of each unbroken condition."""

    def __init__(self, settings: Settings, events: list[Event]) -> None:
        self.settings = settings
        self.now_s = 0.0
        self._events = events
        self._count = 0
        self._ended_s: dict[str, float] = {}
        self._repeats = Repeats()

    def hold(self, name: str, start_s: float, value: float | None = None, detail: str = "") -> None:
        """Raise an alarm, or update the value of one that is active."""
        if name in self.settings.disabled:
            return
        kind, alarm = CATALOG[name], self.get(name)
        message = f"{kind.title}: {detail}" if detail else kind.title
        if value is not None:
            value = round(value, 1) if kind.unit == "s" else round(value)
            message += f" {value:g}{'' if kind.unit.startswith('/') else ' '}{kind.unit}"
        if alarm is None:
            self._count += 1
            priority = self.settings.priority(name)
            start_s = min(max(start_s, self._ended_s.get(name, 0.0)), self.now_s)
            self._report(
                Alarm(
                    self._count,
                    name,
                    priority,
                    message,
                    start_s,
                    self.now_s,
                    value,
                    announced=False,
                )
            )
        elif message != alarm.message:
            self._report(replace(alarm, message=message, value=value))

    def hold_worst(self, name: str, start_s: float, value: float, *, lowest: bool = False) -> None:
        """As `hold`, but keep the most extreme value that the alarm has had."""
        worst = alarm.value if (alarm := self.get(name)) else None
        if worst is None or (value < worst if lowest else value > worst):
            self.hold(name, start_s, value)

    def release(self, name: str, end_s: float | None = None) -> None:
        """End an alarm, if it is active. It never ends before it was raised."""
        if name in self:
            alarm = self.pop(name)
            # The next alarm of this name starts no earlier, so their durations add up.
            self._ended_s[name] = alarm.start_s if end_s is None else end_s
            end_s = self.now_s if end_s is None else max(end_s, alarm.raised_s)
            alarm = replace(alarm, end_s=end_s)
            self._repeats.note(alarm)
            self._events.append(alarm)

    def flash(self, name: str, start_s: float, value: float | None = None) -> None:
        """Raise and end an alarm for something that is over by the time that it is known."""
        self.hold(name, start_s, value)
        self.release(name)

    def announce_overdue(self) -> None:
        """Announce the active alarms that nothing holds back any longer."""
        for alarm in list(self.values()):
            if not alarm.announced and self._repeats.is_news(alarm, self.settings, self.now_s):
                self._report(alarm)

    def restart(self, keep: Container[str]) -> None:
        """End all alarms but those in `keep`. Time may go on from anywhere."""
        for name in [name for name in self if name not in keep]:
            self.release(name)
        self._ended_s.clear()
        self._repeats.forget_past()

    def apply(self, settings: Settings) -> None:
        self.settings = settings
        self._repeats.forget_past()
        for name, alarm in list(self.items()):
            if name in settings.disabled:
                self.release(name)
            elif alarm.priority != settings.priority(name):
                self._report(replace(alarm, priority=settings.priority(name)))

    def _report(self, alarm: Alarm) -> None:
        if not alarm.announced and self._repeats.is_news(alarm, self.settings, self.now_s):
            alarm = replace(alarm, announced=True)
        self._repeats.note(alarm)
        self[alarm.name] = alarm
        self._events.append(alarm)
