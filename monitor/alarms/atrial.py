"""Alarms on the rhythm of the atria."""

from __future__ import annotations

from monitor.alarms.rule import Rule
from monitor.analysis.beats import FoundBeat


class AtrialFibrillation(Rule):
    def on_beat(self, beat: FoundBeat) -> None:
        self.on_tick()

    def on_tick(self) -> None:
        atria = self.patient.atria
        if atria.fibrillating != ("af" in self.alarms):
            (self.alarms.hold if atria.fibrillating else self.alarms.release)("af", atria.changed_s)
