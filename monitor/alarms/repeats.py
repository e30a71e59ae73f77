"""Which alarms are announced, and which are only logged. It follows from the signal alone."""

from __future__ import annotations

from collections.abc import Iterable

from monitor.alarm_catalog import CATALOG, outranks
from monitor.alarms.annunciator import URGENCY
from monitor.events import Alarm, Priority
from monitor.settings import Settings

# By unit: the ratio to the last announced value at which a repeat is markedly worse.
_WORSE_RATIO = {"bpm": 1.1, "s": 1.2, "beats": 1.5, "/min": 1.5}
_WORSE_WHEN_LOWER = ("hr_low",)


class Repeats:
    """Remembers the last announced alarm of each name."""

    def __init__(self) -> None:
        self._announced: dict[str, Alarm] = {}

    def note(self, alarm: Alarm) -> None:
        """Take each report of each alarm."""
        if alarm.announced:
            self._announced[alarm.name] = alarm

    def forget_past(self) -> None:
        """Let the next alarm of each name be news, as after a seek or a change of limits."""
        self._announced = {name: a for name, a in self._announced.items() if a.end_s is None}

    def is_news(self, alarm: Alarm, settings: Settings, now_s: float) -> bool:
        """Tell whether an alarm that has not been announced should be, now."""
        if not may_be_held_back(alarm):
            return True
        worse = [each for each in self._announced.values() if outranks(each.name, alarm.name)]
        if any(w.end_s is None and URGENCY[w.priority] >= URGENCY[alarm.priority] for w in worse):
            return False
        last = self._announced.get(alarm.name)
        if last is None or _is_markedly_worse(alarm, last, now_s):
            return True
        # One more PVC is no news just after a pair. A medium alarm is too serious for that rule.
        related = filter(may_be_held_back, worse) if alarm.priority == Priority.LOW else ()
        hold_s = _hold_s(alarm, settings)
        return all(
            each.end_s is None or now_s - each.end_s >= min(_hold_s(each, settings), hold_s)
            for each in (last, *related)
        )


def may_be_held_back(alarm: Alarm) -> bool:
    kind = CATALOG[alarm.name]
    return not (kind.lethal or kind.technical or alarm.priority == Priority.HIGH)


def fold_repeats(alarms: Iterable[Alarm]) -> dict[int, list[Alarm]]:
    """Group alarms, oldest first, for a list: each that was held back joins the last of its name.

    The key of a group is the id of its first alarm.
    """
    groups: dict[int, list[Alarm]] = {}
    newest: dict[str, list[Alarm]] = {}
    for alarm in alarms:
        if alarm.announced or alarm.name not in newest:
            newest[alarm.name] = groups[alarm.id] = []
        newest[alarm.name].append(alarm)
    return groups


def _hold_s(alarm: Alarm, settings: Settings) -> float:
    return settings.repeat_low_s if alarm.priority == Priority.LOW else settings.repeat_medium_s


def _is_markedly_worse(alarm: Alarm, earlier: Alarm, now_s: float) -> bool:
    value, earlier_value = _value(alarm, now_s), _value(earlier, now_s)
    if value is None or earlier_value is None:
        return False
    if alarm.name in _WORSE_WHEN_LOWER:
        value, earlier_value = earlier_value, value
    return value >= earlier_value * _WORSE_RATIO[CATALOG[alarm.name].unit]


def _value(alarm: Alarm, now_s: float) -> float | None:
    """A pause gets its value only from the next beat, and must not wait for that."""
    if alarm.value is None and CATALOG[alarm.name].unit == "s":
        return (now_s if alarm.end_s is None else alarm.end_s) - alarm.start_s
    return alarm.value
