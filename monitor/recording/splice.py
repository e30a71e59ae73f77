"""Keeps a recording in the order in which things happened when a replay seeks."""

from __future__ import annotations

from dataclasses import replace

from devices.source import Block
from monitor.events import Action, Alarm, Beat, Event

SEEK_GAP_S = 2.0
_REMEMBERED_ALARMS = 1000


class Splicer:
    """Maps the source's times to the recording's, where each seek leaves a short gap.

    Until the first seek, the two are the same.
    """

    def __init__(self, fs_hz: float) -> None:
        self._fs_hz = fs_hz
        self.end = 0  # of the recording, in samples
        self._shift = self._shift_before = 0
        self._just_sought: Block | None = None
        # For each recent alarm: the shift at its start, and when it was acknowledged.
        self._alarms: dict[int, tuple[int, float | None]] = {}

    def place(self, block: Block) -> int:
        """Return where the block starts in the recording."""
        self._just_sought = None
        if block.start + self._shift != self.end:
            gap = round(SEEK_GAP_S * self._fs_hz) if self.end else 0
            self._shift_before, self._shift = self._shift, self.end + gap - block.start
            self._just_sought = block if self.end else None
        self.end = block.end + self._shift
        return block.start + self._shift

    def moved(self, event: Event | Action) -> Event | Action:
        """Return the event with the recording's times."""
        if isinstance(event, Alarm):
            return self._moved_alarm(event)
        shift = self._shift_at(event.time_s)
        if not shift:
            return event
        shift_s = shift / self._fs_hz
        if isinstance(event, Beat):
            event = replace(
                event, sample=event.sample + shift, labelled_s=event.labelled_s + shift_s
            )
        return replace(event, time_s=event.time_s + shift_s)

    def _moved_alarm(self, alarm: Alarm) -> Alarm:
        shift, acknowledged_s = self._alarms.pop(alarm.id, (self._shift_at(alarm.raised_s), None))
        if acknowledged_s is None and alarm.acknowledged_s is not None:
            acknowledged_s = alarm.acknowledged_s + self._shift / self._fs_hz
        self._alarms[alarm.id] = shift, acknowledged_s
        if len(self._alarms) > _REMEMBERED_ALARMS:
            del self._alarms[next(iter(self._alarms))]
        shift_s = shift / self._fs_hz
        end_s = alarm.end_s
        if end_s is not None:
            # A seek ends the patient's alarms, but a fault of the monitor lasts through it.
            outlasted = alarm.name in ("storage_failed", "analysis_failed", "ward_lost")
            end_s += self._shift_at(end_s) / self._fs_hz if outlasted else shift_s
        return replace(
            alarm,
            start_s=alarm.start_s + shift_s,
            raised_s=alarm.raised_s + shift_s,
            end_s=end_s,
            acknowledged_s=acknowledged_s,
        )

    def _shift_at(self, time_s: float) -> int:
        """The block after a seek also brings the last events of the stretch before it."""
        block = self._just_sought
        if block is None or block.start - 1 <= time_s * self._fs_hz <= block.end + 1:
            return self._shift
        return self._shift_before
