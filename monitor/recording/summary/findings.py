"""What a summary is made from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from monitor.events import Action, Alarm, Beat, Event
from monitor.recording.clock import Clock
from monitor.recording.stretches import Stretches
from monitor.recording.tables import BeatTable, Trends
from monitor.settings import Settings

_PAGE = 10_000  # rows, which take far less room as columns


@dataclass(frozen=True, eq=False)
class Findings:
    beats: BeatTable
    trends: Trends
    alarms: Sequence[Alarm]
    actions: Sequence[Action]
    settings: Settings  # as at the start
    duration_s: float
    clock: Clock
    false_ids: frozenset[int] = frozenset()
    artefacts: Stretches = field(default_factory=Stretches)
    corrections: int = 0

    @cached_property
    def analysed(self) -> Stretches:
        return self.trends.analysed(self.duration_s) - self.artefacts

    @cached_property
    def standing_alarms(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.id not in self.false_ids]

    def end_s(self, alarm: Alarm) -> float:
        return self.duration_s if alarm.end_s is None else min(alarm.end_s, self.duration_s)

    def during(self, *names: str, false: bool = False) -> Stretches:
        """Return the time of these alarms: of those that stand, or of those marked `false`."""
        alarms = [a for a in self.alarms if a.name in names and (a.id in self.false_ids) == false]
        return Stretches([max(a.start_s, 0) for a in alarms], [self.end_s(a) for a in alarms])

    def was_always_on(self, name: str) -> bool:
        changes = (Settings.from_json(a.detail) for a in self.actions if a.kind == "settings")
        return not any(name in each.disabled for each in (self.settings, *changes))


class Collector:
    """Makes the findings from a pipeline's events, for a run that is not recorded."""

    def __init__(self) -> None:
        self._beats, self._trends = [BeatTable.of_rows()], [Trends.of_rows()]
        self._alarms: dict[int, Alarm] = {}
        self._beat_rows: list[tuple[object, ...]] = []
        self._trend_rows: list[tuple[object, ...]] = []

    def add(self, event: Event) -> None:
        if isinstance(event, Alarm):
            self._alarms[event.id] = event
        elif isinstance(event, Beat):
            row = (event.sample, event.time_s, event.label, event.rr_s, event.note)
            self._beat_rows.append(row)
        else:
            numbers = (event.heart_rate_bpm, event.pvc_per_min, event.analysing)
            self._trend_rows.append((event.time_s, *numbers))
        if len(self._beat_rows) + len(self._trend_rows) >= _PAGE:
            self._pack()

    def findings(
        self, actions: Sequence[Action], settings: Settings, duration_s: float, clock: Clock
    ) -> Findings:
        self._pack()
        tables = BeatTable.joined(self._beats), Trends.joined(self._trends)
        return Findings(*tables, list(self._alarms.values()), actions, settings, duration_s, clock)

    def _pack(self) -> None:
        self._beats.append(BeatTable.of_rows(self._beat_rows))
        self._trends.append(Trends.of_rows(self._trend_rows))
        self._beat_rows, self._trend_rows = [], []
