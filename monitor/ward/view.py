"""A ward at one moment, as a window or a terminal shows it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from devices.source import SourceInfo
from monitor.alarms.annunciator import Announcement, urgency_order
from monitor.bed.history import History
from monitor.events import Vitals
from monitor.ward.messages import BedStatus


@dataclass(frozen=True)
class BedView:
    name: str
    label: str  # its name, and a number if another bed has that name too
    place: int
    state: str  # the bed's own, or else "waiting" or "lost"
    status: BedStatus  # the last that was heard, which may be old
    info: SourceInfo
    history: History | None
    vitals: Vitals | None  # None unless they are fresh
    announcements: tuple[Announcement, ...]  # the most urgent first

    @property
    def is_in_touch(self) -> bool:
        return self.state not in ("waiting", "lost", "stopped")

    @property
    def is_muted(self) -> bool:
        """What is silent at the bed is silent at the central."""
        return self.is_in_touch and (self.status.audio_paused or self.state in ("paused", "ended"))


class WardAlarm(NamedTuple):
    bed: BedView | None  # None for the ward as a whole
    announcement: Announcement


@dataclass(frozen=True)
class WardView:
    beds: tuple[BedView, ...] = ()
    alarms: tuple[WardAlarm, ...] = ()  # the most urgent first
    audio_paused_s: float = 0.0
    dropped: int = 0

    @property
    def audible(self) -> list[Announcement]:
        if self.audio_paused_s:
            return []
        return [each for bed, each in self.alarms if not (bed and bed.is_muted)]


def ward_order(each: WardAlarm) -> tuple[bool, tuple[int, bool, bool, int]]:
    """What sounds comes first, or one bed's acknowledged alarm would hide another's new one."""
    announcement = each.announcement
    return not announcement.needs_attention, urgency_order(announcement)
