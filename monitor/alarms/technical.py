"""Alarms that say that the monitor cannot see the heart."""

from __future__ import annotations

from devices.source import Gap
from dsp.units import FS_HZ
from monitor.alarms.rule import Rule
from monitor.analysis.pulse import Pulse
from monitor.events import Quality

_FAULTS = tuple(Gap)
_RECOVERY_BEATS = 3
_NOISE_DELAY_S = 2.0
_NOISE_END_DELAY_S = 4.0
_WINDOW_S = 3.0  # about how long noise has lasted when it is first judged so


class LeadFault(Rule):
    """The first lead is off or missing. That is said even while the second carries on."""

    def on_tick(self) -> None:
        leads, board = self.patient.leads, self.board
        first = leads.first
        fault = None
        if first.dead:
            fault = self.patient.gap if first.quality == Quality.SIGNAL_LOST else Gap.LEAD_OFF
        for name in _FAULTS:
            if name != fault:
                board.release(name.value)
        if fault:
            lasted_s = first.lead.unchanged_s(self.patient.now - 1)
            start_s = max(board.now_s - lasted_s, first.lead.start / FS_HZ)
            detail = "" if leads.active.dead else f"analysing {self.patient.lead_names[1]} instead"
            board.hold(fault.value, start_s, detail=detail)


class Noise(Rule):
    """No lead is clean enough to analyse."""

    _since_s: float | None = None
    _last_s = 0.0

    def on_tick(self) -> None:
        now_s = self.board.now_s
        if self.patient.leads.active.noisy:
            self._last_s = now_s
            if self._since_s is None:
                self._since_s = now_s
            if now_s - self._since_s >= _NOISE_DELAY_S:
                self.board.hold("noise", self._since_s - _WINDOW_S)
        elif now_s - self._last_s >= _NOISE_END_DELAY_S:
            self._since_s = None
            self.board.release("noise", self._last_s)


class Recovery(Rule):
    """A failed analysis starts anew, rules included. It works again once it labels beats."""

    _beats = 0

    def on_beat(self, beat: Pulse) -> None:
        self._beats += 1
        if self._beats == _RECOVERY_BEATS:
            self.board.release("analysis_failed")
