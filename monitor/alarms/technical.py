"""Alarms that say that the monitor cannot see the heart."""

from __future__ import annotations

from devices.source import Gap
from dsp.units import FS_HZ
from monitor.alarms.rule import Rule
from monitor.analysis.beats import FoundBeat
from monitor.analysis.search import Cause
from monitor.events import Quality

_FAULTS = tuple(gap.value for gap in Gap)
_RECOVERY_BEATS = 3
_NO_ECG_S = 9.0
_NO_ECG_IN_NOISE_S = 30.0  # `noise` is raised already, and most movement is over by then
_NOISE_DELAY_S = 2.0
_NOISE_END_DELAY_S = 4.0
_WINDOW_S = 3.0  # about how long noise has lasted when it is first judged so


class LeadFault(Rule):
    """The first lead is off or missing. That is said even while the second carries on."""

    def on_tick(self) -> None:
        first, alarms = self.patient.first_lead, self.alarms
        fault = None
        if first.trust.dead:
            missing = first.trust.quality == Quality.SIGNAL_LOST
            fault = self.patient.gap if missing else Gap.LEAD_OFF
        for name in _FAULTS:
            if name in alarms and name != fault:
                alarms.release(name)
        if fault:
            lasted_s = first.signal.unchanged_s(self.patient.now - 1)
            start_s = max(alarms.now_s - lasted_s, first.signal.start / FS_HZ)
            detail = (
                ""
                if self.patient.lead.trust.dead
                else f"analysing {self.patient.lead_name} instead"
            )
            alarms.hold(fault.value, start_s, detail=detail)


class NoEcg(Rule):
    """The input is live but shows no heartbeat, and nothing more is known of why."""

    def on_tick(self) -> None:
        lead, alarms = self.patient.lead, self.alarms
        search = lead.search
        if not search.searching or lead.trust.dead or alarms.keys() & {"asystole", "vf", "vt"}:
            alarms.release("no_ecg")
            return
        since_s, in_noise = search.since / FS_HZ, search.cause is Cause.NOISE and search.learned
        if alarms.now_s - since_s >= (_NO_ECG_IN_NOISE_S if in_noise else _NO_ECG_S):
            alarms.hold("no_ecg", since_s, detail="check the person and the electrodes")


class Noise(Rule):
    """No lead is clean enough to analyse."""

    _since_s: float | None = None
    _last_s = 0.0

    def on_tick(self) -> None:
        lead, now_s = self.patient.lead, self.alarms.now_s
        if lead.trust.noisy and (not lead.search.searching or lead.search.cause is Cause.NOISE):
            self._last_s = now_s
            if self._since_s is None:
                self._since_s = now_s
            if now_s - self._since_s >= _NOISE_DELAY_S:
                self.alarms.hold("noise", self._since_s - _WINDOW_S)
        elif self._since_s is not None and now_s - self._last_s >= _NOISE_END_DELAY_S:
            self._since_s = None
            self.alarms.release("noise", self._last_s)


class Recovery(Rule):
    """A failed analysis starts anew, rules included. It works again once it labels beats."""

    _beats = 0

    def on_label(self, beat: FoundBeat) -> None:
        self._beats += 1
        if self._beats == _RECOVERY_BEATS:
            self.alarms.release("analysis_failed")
