"""What the analysis makes of the patient. This, and each beat, is all that the alarm rules see."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple, Protocol

from classifiers.adaptive.classifier import JudgedDetection
from devices.source import Gap
from dsp.units import FS_HZ
from monitor.analysis.atrial import AtrialRhythm
from monitor.analysis.atrial_run import AtrialRun
from monitor.analysis.beats import FoundBeat
from monitor.analysis.heart_rate import HeartRate
from monitor.analysis.lead import LeadAnalysis
from monitor.analysis.leads import Leads
from monitor.analysis.models import Models
from monitor.analysis.silence import silent_since_s

_SURE_IN_NOISE, _SURE_OF_NORMAL_IN_NOISE = 0.9, 0.6
_PAUSE_MARGIN_S = 0.05  # keeps the rounding of an interval of exactly the limit from deciding


class SilenceLimits(NamedTuple):
    """After how long with no beat the heart has paused, and has stopped."""

    pause_s: float
    standstill_s: float


class Listener(Protocol):
    """Is told of everything in the order of the signal's time, with the `Patient` up to date."""

    def on_beat(self, beat: FoundBeat) -> None:
        """A beat was found. It has the adaptive method's label, whichever method is chosen."""

    def on_label(self, beat: FoundBeat) -> None:
        """A beat got its final label."""

    def on_tick(self) -> None:
        """Time passed: a second, or a quarter of one while beats are overdue."""

    def on_second(self) -> None:
        """That tick completed a second."""

    def on_end(self) -> None:
        """The signal is over, and every beat has been told."""


class Patient:
    def __init__(self, leads: Leads, models: Models, limits: SilenceLimits, now_s: float) -> None:
        self._leads, self.thresholds, self.limits = leads, models.thresholds, limits
        self.first_lead = leads.first
        self.lead = leads.active  # the one whose beats count now
        self.now = 0  # samples at 360 Hz
        self.now_s = now_s
        self.heart_rate = HeartRate(models.thresholds)
        self.atria = AtrialRhythm(models.rhythm)
        self._atrial_run = AtrialRun()
        self.pvc_times_s: deque[float] = deque()  # in the last minute
        self.gap = Gap.SIGNAL_LOST  # why the first lead's samples were last missing
        self.fibrillating = False
        # Each lasts, through noise too, until a beat comes or the lead fails.
        self.paused_since_s: float | None = None
        self.stopped_since_s: float | None = None

    def other_lead(self) -> LeadAnalysis | None:
        """The one that is not being analysed, brought up to date; None if there is no other."""
        return self._leads.other(self.now)

    @property
    def lead_column(self) -> int:
        return self._leads.active_column

    @property
    def lead_name(self) -> str:
        return self._leads.active_name

    def awaits_beat(self) -> bool:
        """Tell whether a silence may reach one of its limits within a second."""
        nearly = min(self.limits) * FS_HZ - FS_HZ
        return self.lead.beats.is_silent_for(nearly, self.now) and not self.lead.trust.dead

    def take_beat(self, detection: JudgedDetection) -> FoundBeat:
        noisy, label = self.lead.trust.noisy, detection.label
        normal, early, *_ = detection.chances
        if noisy and (
            normal + early < _SURE_OF_NORMAL_IN_NOISE
            if label == "N"
            else max(detection.chances) < _SURE_IN_NOISE
        ):
            label = "Q"
        rr_s = self.heart_rate.add(detection, self.lead)
        label = self._atrial_run.relabel(label, rr_s, detection.ventricular)
        if label == "S" and self.atria.fibrillating:
            label = "N"  # with no sinus rhythm, no beat is early
        if self.stopped_since_s is not None:
            self.heart_rate.reset()  # a standstill is no rate
        self.paused_since_s = self.stopped_since_s = None
        beat = FoundBeat(detection.r_sample / FS_HZ, rr_s, label, detection, noisy)
        self.atria.add(beat)
        return beat

    def forget_the_stale(self) -> None:
        while self.pvc_times_s and self.pvc_times_s[0] < self.now_s - 60:
            self.pvc_times_s.popleft()
        stale = self.heart_rate.is_stale(self.now_s) and self.paused_since_s is None
        if self.lead.trust.dead or self.fibrillating or stale:
            self.heart_rate.reset()

    def judge_rhythm(self) -> None:
        self.fibrillating = self.lead.fibrillating
        self.atria.expire(self.now_s)
        if self.lead.trust.dead or self.fibrillating:
            self.paused_since_s = self.stopped_since_s = None
            return
        if self.now - self.lead.beats.silent_since < min(self.limits) * FS_HZ:
            return
        if self.stopped_since_s is None:
            self.stopped_since_s = silent_since_s(self._leads, self.now, self.limits.standstill_s)
        if (
            self.paused_since_s is None
            and self.heart_rate.intervals_s
            and not self.lead.trust.noisy
        ):
            pause_s = self.limits.pause_s + _PAUSE_MARGIN_S
            self.paused_since_s = silent_since_s(self._leads, self.now, pause_s)
