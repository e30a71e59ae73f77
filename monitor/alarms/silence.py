"""Alarms for beats that do not come."""

from __future__ import annotations

from dsp.units import FS_HZ
from monitor.alarms.rule import Patient, Rule
from monitor.analysis.channel import Channel
from monitor.analysis.pulse import Pulse

_MISSED_RATIO = 1.75
_MISSED_WHEN_FAST_S = 1.0
_FAST_BPM = 120
_NORMAL_BEATS_BEFORE = 3
_UNDECIDED_FLAT_S = 0.5
_OVERLOAD_GRACE_S = 8.0  # the alarm then still comes within the 10 s that monitors allow


def _silent_since_s(patient: Patient, at_least_s: float) -> float | None:
    """When the last beat was, if no beat has followed for this long and a lead is truly quiet."""
    active, now = patient.leads.active, patient.now
    if active.settled(now) - active.silent_since < at_least_s * FS_HZ or patient.fibrillating:
        return None
    if _is_silent(active, now, at_least_s):
        return active.silent_since / FS_HZ
    witness = patient.leads.witness(now)
    if witness and not witness.classifier.learning and _is_silent(witness, now, at_least_s):
        together = abs(witness.silent_since - active.silent_since) < 2 * FS_HZ
        return active.silent_since / FS_HZ if together and not active.dead else None
    return None


def _is_silent(channel: Channel, now: int, at_least_s: float) -> bool:
    start, stop = channel.silent_since, channel.settled(now)
    if stop - start < at_least_s * FS_HZ or channel.dead:
        return False
    look = max(start, stop - round(at_least_s * FS_HZ))
    if stop - start - channel.lead.missing_s(look, stop) * FS_HZ < at_least_s * FS_HZ:
        return False
    # A constant input is about to be called a lead off.
    if channel.lead.unchanged_s(now - 1) > _UNDECIDED_FLAT_S:
        return False
    if stop - start < _OVERLOAD_GRACE_S * FS_HZ and channel.is_overloaded(start, stop):
        return False
    return channel.is_quiet(look, stop)


class Asystole(Rule):
    """Once raised it lasts, through noise too, until a beat comes or the lead fails."""

    def on_pulse(self, pulse: Pulse) -> None:
        if alarm := self.board.active.get("asystole"):
            self.board.hold("asystole", alarm.start_s, pulse.time_s - alarm.start_s)
            self.board.release("asystole", pulse.time_s)

    def on_tick(self) -> None:
        if self.patient.leads.active.dead or self.patient.fibrillating:
            self.board.release("asystole")
        elif (since_s := _silent_since_s(self.patient, self.board.settings.asystole_s)) is not None:
            self.board.hold("asystole", since_s)


class Pause(Rule):
    def on_pulse(self, pulse: Pulse) -> None:
        if pulse.rr_s is not None and pulse.rr_s > self.board.settings.pause_s:
            self.board.hold("pause", pulse.time_s - pulse.rr_s, pulse.rr_s)
        elif alarm := self.board.active.get("pause"):
            self.board.hold("pause", alarm.start_s, pulse.time_s - alarm.start_s)
        self.board.release("pause", pulse.time_s)

    def on_tick(self) -> None:
        if self.patient.leads.active.dead or self.patient.fibrillating:
            self.board.release("pause")
        elif self.patient.heart_rate.intervals_s:
            # The margin keeps the rounding of an interval of exactly the limit from deciding.
            since_s = _silent_since_s(self.patient, self.board.settings.pause_s + 0.05)
            if since_s is not None:
                self.board.hold("pause", since_s)


class MissedBeat(Rule):
    """One long interval in a steady run of normal beats."""

    _normal_beats = 0
    _mean_rr_s = 0.0

    def on_pulse(self, pulse: Pulse) -> None:
        rr_s, active = pulse.rr_s, self.board.active
        steady = self._normal_beats >= _NORMAL_BEATS_BEFORE and "af" not in active
        if rr_s is not None and steady and rr_s < self.board.settings.asystole_s:
            limit_s = _MISSED_RATIO * self._mean_rr_s
            if self._mean_rr_s < 60 / _FAST_BPM:
                limit_s = _MISSED_WHEN_FAST_S
            if rr_s > limit_s:
                self.board.flash("missed_beat", pulse.time_s - rr_s, rr_s)
                self._normal_beats = 0
        bpm = self.patient.heart_rate.bpm
        if bpm and rr_s is not None and pulse.label == "N" and not pulse.noisy:
            self._normal_beats += 1
            self._mean_rr_s = max(60 / bpm, rr_s)
        else:
            self._normal_beats = 0
