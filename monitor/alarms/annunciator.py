"""Which alarms to show and sound now: chains, latching, acknowledgement and the audio pause."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace

from monitor.alarm_catalog import CATALOG, outranks
from monitor.events import Alarm, Priority

# A pair of PVCs is over as soon as it is known. It stays announced for this much signal, and in a
# fast replay for this long on the clock.
HOLD_SIGNAL_S = 10.0
HOLD_CLOCK_S = 2.0
# An acknowledged lethal alarm that goes on sounds again.
REMINDER_S = 120.0

URGENCY = {Priority.HIGH: 3, Priority.MEDIUM: 2, Priority.LOW: 1}
_SERIOUSNESS = {name: rank for rank, name in enumerate(CATALOG)}


def marked_message(alarm: Alarm) -> str:
    """Return the message behind one, two or three stars, which tell its priority."""
    return f"{'*' * URGENCY[alarm.priority]} {alarm.message}"


@dataclass(frozen=True)
class Announcement:
    alarm: Alarm
    needs_attention: bool  # it flashes and sounds
    over_for_s: float | None = None  # for an alarm that is only latched: how long ago it ended


def urgency_order(each: Announcement) -> tuple[int, bool, bool, int]:
    """The order of a banner. An alarm from a later release comes last of its priority."""
    alarm = each.alarm
    rank = _SERIOUSNESS.get(alarm.name, len(_SERIOUSNESS))
    return -URGENCY[alarm.priority], not each.needs_attention, alarm.end_s is not None, rank


@dataclass
class _Entry:
    alarm: Alarm
    seen_at: float
    shown_s: float
    quiet_until: float = -math.inf


class Annunciator:
    """Holds the alarms that still matter. It is not thread-safe."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._entries: dict[int, _Entry] = {}
        self._audio_resumes_at = -math.inf
        self._time_s = 0.0

    def stamped(self, alarm: Alarm) -> Alarm:
        """Return a new report of an alarm with the time at which it was acknowledged, if it was."""
        entry = self._entries.get(alarm.id)
        return replace(alarm, acknowledged_s=entry.alarm.acknowledged_s) if entry else alarm

    def update(self, alarms: Iterable[Alarm], time_s: float) -> None:
        """Take in the reports up to `time_s` of signal."""
        self._time_s = time_s
        for alarm in map(self.stamped, alarms):
            if (entry := self._entries.get(alarm.id)) and entry.alarm.announced:
                entry.alarm = alarm
                continue
            if not alarm.announced:
                # While it lasts it is shown in silence, since "No alarms" would be untrue.
                self._entries[alarm.id] = _Entry(alarm, self._clock(), time_s, math.inf)
                if alarm.end_s is not None:
                    del self._entries[alarm.id]
                continue
            # A repeat takes the place of one that is over, which keeps the entries few.
            self._drop(e for e in self._entries.values() if e.alarm.name == alarm.name and _over(e))
            shown_s = time_s if entry else alarm.raised_s
            self._entries[alarm.id] = _Entry(alarm, self._clock(), shown_s)

    def forget_past(self) -> None:
        """Drop what is only latched or held, as after a seek."""
        self._drop(filter(_over, self._entries.values()))

    def announced(self) -> tuple[Announcement, ...]:
        """Return what to show, the most urgent first."""
        now = self._clock()
        self._drop(entry for entry in self._entries.values() if self._has_expired(entry, now))
        alarms = [entry.alarm for entry in self._entries.values()]
        shown = [
            Announcement(entry.alarm, now >= entry.quiet_until, self._over_for_s(entry.alarm))
            for entry in self._entries.values()
            if not any(_keeps_quiet(other, entry.alarm) for other in alarms)
        ]
        return tuple(sorted(shown, key=urgency_order))

    def acknowledge(self, only: Container[int] | None = None) -> list[Alarm]:
        """Silence what is announced, and return the alarms that this acknowledged.

        A lesser alarm that is still active behind them is announced when they end. `only` limits
        it to the announced alarms with these ids, and those that they hide.
        """
        shown = {each.alarm.id for each in self.announced()}
        now, acknowledged = self._clock(), []
        entries = list(self._entries.values())
        if only is not None:
            named = [e.alarm for e in entries if e.alarm.id in shown and e.alarm.id in only]
            hidden = [e for e in entries if e.alarm.id not in shown]
            entries = [e for e in entries if e.alarm in named] + [
                e for e in hidden if any(_keeps_quiet(alarm, e.alarm) for alarm in named)
            ]
        for entry in entries:
            lethal = CATALOG[entry.alarm.name].lethal
            if now >= entry.quiet_until and (entry.alarm.id in shown or lethal or _over(entry)):
                entry.quiet_until = now + REMINDER_S if lethal else math.inf
                if entry.alarm.acknowledged_s is None:
                    entry.alarm = replace(entry.alarm, acknowledged_s=self._time_s)
                acknowledged.append(entry.alarm)
        return acknowledged

    def pause_audio(self, seconds: float) -> None:
        """Keep every tone off for `seconds` on the clock; 0 ends a pause."""
        self._audio_resumes_at = self._clock() + seconds

    @property
    def audio_paused_s(self) -> float:
        """What is left of the audio pause."""
        return max(self._audio_resumes_at - self._clock(), 0.0)

    def _over_for_s(self, alarm: Alarm) -> float | None:
        if alarm.end_s is None or not CATALOG[alarm.name].lethal:
            return None
        return max(self._time_s - alarm.end_s, 0.0)

    def _has_expired(self, entry: _Entry, now: float) -> bool:
        if not _over(entry):
            return False
        if entry.alarm.acknowledged_s is not None:
            return True
        return (
            not CATALOG[entry.alarm.name].lethal
            and self._time_s >= entry.shown_s + HOLD_SIGNAL_S
            and now >= entry.seen_at + HOLD_CLOCK_S
        )

    def _drop(self, entries: Iterable[_Entry]) -> None:
        for entry in list(entries):
            del self._entries[entry.alarm.id]


def _over(entry: _Entry) -> bool:
    return entry.alarm.end_s is not None


def _keeps_quiet(alarm: Alarm, other: Alarm) -> bool:
    if not outranks(alarm.name, other.name) or URGENCY[other.priority] > URGENCY[alarm.priority]:
        return False
    # The present never hides behind a latched alarm, nor behind a fault that has been mended.
    kind = CATALOG[alarm.name]
    if alarm.end_s is not None and other.end_s is None and (kind.lethal or kind.technical):
        return False
    if not CATALOG[other.name].lethal:
        return alarm.announced or not other.announced
    # Nor does a new danger hide behind a silenced one.
    return alarm.acknowledged_s is None or other.acknowledged_s is not None
