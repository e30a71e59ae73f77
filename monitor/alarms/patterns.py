"""Alarms on PVCs that recur at every second or third beat."""

from __future__ import annotations

from monitor.alarms.ectopy import STALE_S
from monitor.alarms.rule import Rule
from monitor.analysis.beats import FoundBeat

_CYCLES = 3


class _Pattern(Rule):
    """Three PVCs, each the next after exactly `between` other beats."""

    name: str
    between: int
    _others = 0  # since the last PVC
    _cycles = 0
    _start_s = _last_pvc_s = _last_beat_s = 0.0

    def on_label(self, beat: FoundBeat) -> None:
        self._last_beat_s = beat.time_s
        if beat.noisy or beat.rr_s is None:
            self._break()
            self._others = 0
        if beat.label != "V":
            self._others += 1
            if self._cycles and self._others > self.between:
                self._break()
            return
        if self._others < self.between:
            self._break()
        else:
            if not self._cycles:
                self._start_s = beat.time_s
            self._cycles += 1
            self._last_pvc_s = beat.time_s
            if self._cycles >= _CYCLES:
                self.alarms.hold(self.name, self._start_s)
        self._others = 0

    def on_tick(self) -> None:
        if self._cycles and self.alarms.now_s - self._last_beat_s > STALE_S:
            self._break()

    def _break(self) -> None:
        if self._cycles:
            self._cycles = 0
            self.alarms.release(self.name, self._last_pvc_s)


class Bigeminy(_Pattern):
    name, between = "bigeminy", 1


class Trigeminy(_Pattern):
    name, between = "trigeminy", 2
