"""Ventricular tachycardia and fibrillation."""

from __future__ import annotations

from collections import deque

from dsp.units import FS_HZ
from monitor.alarms.board import AlarmBoard
from monitor.alarms.rule import Patient, Rule
from monitor.analysis.pulse import Pulse


class Fibrillation(Rule):
    def on_tick(self) -> None:
        since = self.patient.leads.active.fibrillating_since
        self.patient.fibrillating = since is not None
        if since is None:
            self.board.release("vf")
        else:
            self.board.hold("vf", since / FS_HZ)


class Tachycardia(Rule):
    def __init__(self, board: AlarmBoard, patient: Patient) -> None:
        super().__init__(board, patient)
        self._run: deque[Pulse] = deque(maxlen=99)
        self._last_s = 0.0

    def on_pulse(self, pulse: Pulse) -> None:
        if pulse.label != "V":
            self._run.clear()
            return
        self._run.append(pulse)
        beats = self.board.settings.vt_beats
        if len(self._run) >= beats:
            bpm = 60 * (beats - 1) / (pulse.time_s - self._run[-beats].time_s)
            if bpm >= self.board.settings.vt_rate:
                self._last_s = pulse.time_s
                self.board.hold_worst("vt", self._run[0].time_s, bpm)

    def on_tick(self) -> None:
        if self.board.now_s - self._last_s > 3:
            self.board.release("vt", self._last_s)
