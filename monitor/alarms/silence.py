"""Alarms for beats that do not come."""

from __future__ import annotations

from monitor.alarms.rule import Rule
from monitor.analysis.beats import FoundBeat

_MISSED_RATIO = 1.75
_MISSED_WHEN_FAST_S = 1.0
_FAST_BPM = 120
_NORMAL_BEATS_BEFORE = 3


class _Silence(Rule):
    name: str

    def on_beat(self, beat: FoundBeat) -> None:
        if alarm := self.alarms.get(self.name):
            self.alarms.hold(self.name, alarm.start_s, beat.time_s - alarm.start_s)
            self.alarms.release(self.name, beat.time_s)

    def follow(self, since_s: float | None) -> None:
        if since_s is not None:
            self.alarms.hold(self.name, since_s)
        elif self.name in self.alarms:
            self.alarms.release(self.name)


class Asystole(_Silence):
    name = "asystole"

    def on_tick(self) -> None:
        self.follow(self.patient.stopped_since_s)


class Pause(_Silence):
    name = "pause"

    def on_beat(self, beat: FoundBeat) -> None:
        if beat.rr_s is not None and beat.rr_s > self.alarms.settings.pause_s:
            self.alarms.hold(self.name, beat.time_s - beat.rr_s, beat.rr_s)
            self.alarms.release(self.name, beat.time_s)
        super().on_beat(beat)

    def on_tick(self) -> None:
        self.follow(self.patient.paused_since_s)


class MissedBeat(Rule):
    """One long interval in a steady run of normal beats."""

    _normal_beats = 0
    _mean_rr_s = 0.0

    def on_beat(self, beat: FoundBeat) -> None:
        rr_s = beat.rr_s
        steady = self._normal_beats >= _NORMAL_BEATS_BEFORE and "af" not in self.alarms
        if rr_s is not None and steady and rr_s < self.alarms.settings.asystole_s:
            limit_s = _MISSED_RATIO * self._mean_rr_s
            if self._mean_rr_s < 60 / _FAST_BPM:
                limit_s = _MISSED_WHEN_FAST_S
            if rr_s > limit_s:
                self.alarms.flash("missed_beat", beat.time_s - rr_s, rr_s)
                self._normal_beats = 0
        bpm = self.patient.heart_rate.bpm
        if bpm and rr_s is not None and beat.label == "N" and not beat.noisy:
            self._normal_beats += 1
            self._mean_rr_s = max(60 / bpm, rr_s)
        else:
            self._normal_beats = 0
