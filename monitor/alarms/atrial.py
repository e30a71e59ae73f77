"""Alarms on the rhythm of the atria."""

from __future__ import annotations

from collections import deque

from monitor.alarms.active import ActiveAlarms
from monitor.alarms.rule import Rule
from monitor.analysis.beats import FoundBeat
from monitor.analysis.patient import Patient
from monitor.settings import LIMITS

_LASTING = 0.95  # of the limit
_END_DELAY_S = 3.0


class AtrialFibrillation(Rule):
    def on_beat(self, beat: FoundBeat) -> None:
        self.on_tick()

    def on_end(self) -> None:
        self.on_tick()

    def on_tick(self) -> None:
        atria = self.patient.atria
        if atria.fibrillating != ("af" in self.alarms):
            (self.alarms.hold if atria.fibrillating else self.alarms.release)("af", atria.changed_s)


class SupraventricularTachycardia(Rule):
    """A fast run of early, conducted beats. It lasts for as long as their pace does."""

    def __init__(self, alarms: ActiveAlarms, patient: Patient) -> None:
        super().__init__(alarms, patient)
        self._times_s: deque[float] = deque(maxlen=int(LIMITS["svt_beats"].highest))
        self._last_fast_s = 0.0

    def on_beat(self, beat: FoundBeat) -> None:
        if beat.label != "S" and "svt" not in self.alarms:
            self._times_s.clear()
            return
        raised, beats = "svt" in self.alarms, self.alarms.settings.svt_beats
        if beat.noisy or beat.rr_s is None or beat.label not in ("SN" if raised else "S"):
            self._times_s.clear()
        else:
            self._times_s.append(beat.time_s)
        count = min(len(self._times_s), beats)
        if count >= (2 if raised else beats):
            bpm = 60 * (count - 1) / (beat.time_s - self._times_s[-count])
            if bpm >= self.alarms.settings.svt_rate * (_LASTING if raised else 1):
                self._last_fast_s = beat.time_s
                if count == beats:
                    self.alarms.hold_worst("svt", self._times_s[-count], bpm)
        self.on_tick()

    def on_tick(self) -> None:
        alarms = self.alarms
        if "svt" in alarms and (alarms.now_s - self._last_fast_s > _END_DELAY_S or "af" in alarms):
            alarms.release("svt", self._last_fast_s)
            self._times_s.clear()
