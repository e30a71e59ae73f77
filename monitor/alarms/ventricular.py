"""Ventricular tachycardia and fibrillation."""

from __future__ import annotations

import math
from statistics import fmean

from classifiers.adaptive.classifier import Finding
from dsp import fibrillation
from dsp.units import FS_HZ
from monitor.alarms.board import AlarmBoard
from monitor.alarms.rule import Patient, Rule
from monitor.analysis.channel import Channel
from monitor.analysis.pulse import Pulse

_WAVEFORM_LASTING = 0.5
_WAVEFORM_CHECKS = 2
_LATELY = 3 * FS_HZ
_END_DELAY_S = 3.0


class Fibrillation(Rule):
    def on_tick(self) -> None:
        since = self.patient.leads.active.fibrillating_since
        self.patient.fibrillating = since is not None
        if since is None:
            self.board.release("vf", self.board.now_s)
        else:
            self.board.hold("vf", since / FS_HZ)


class Tachycardia(Rule):
    """Found in two ways: as a run of ventricular beats, and from the waveform alone.

    The second catches a VT whose beats merge, or that was there before any normal beat.
    """

    def __init__(self, board: AlarmBoard, patient: Patient) -> None:
        super().__init__(board, patient)
        self._last_s = 0.0
        self._waveform_since_s: float | None = None

    def on_pulse(self, pulse: Pulse) -> None:
        if pulse.finding.ventricular >= self.thresholds.vt_each_beat:
            self._follow_beats()

    def _follow_beats(self) -> None:
        leads, now = self.patient.leads, self.patient.now
        lately = [
            beat.ventricular > 0.5 for beat in leads.active.since(now - _LATELY) if beat.template
        ]
        if self.patient.fibrillating or sum(lately) < (1 if self._is_raised else 2):
            return
        run = self._latest_run(leads.active, now - _LATELY)
        if run and (self._is_raised or not self._is_refuted(run[-self._beats :])):
            self._hold_run(run)
        elif not self._is_raised and any(all(lately[i : i + 3]) for i in range(len(lately) - 2)):
            # Some of the beats may be too small, or too like the normal ones, in this lead.
            witness = leads.witness(now)
            run = self._latest_run(witness, now - _LATELY) if witness else None
            if run and not leads.active.noisy:
                start, stop = run[-self._beats].r_sample - FS_HZ // 8, run[-1].r_sample + FS_HZ // 8
                shared = [beat for beat in leads.active.since(start) if beat.r_sample <= stop]
                if sum(beat.ventricular > 0.5 for beat in shared) > self._beats / 2:
                    self._hold_run(run)

    @property
    def _beats(self) -> int:
        return self.board.settings.vt_beats

    def _rate_bpm(self, run: list[Finding]) -> float:
        return 60 * FS_HZ * (self._beats - 1) / (run[-1].r_sample - run[-self._beats].r_sample)

    def _latest_run(self, channel: Channel, not_before: int) -> list[Finding] | None:
        """A lead's newest run of ventricular beats, if it is recent, long, fast and credible."""
        run: list[Finding] = []
        for finding in reversed(channel.findings):
            if finding.label == "X":
                continue
            if finding.ventricular >= self.thresholds.vt_each_beat:
                run.insert(0, finding)
            elif run or finding.r_sample < not_before:
                break
        if len(run) < self._beats or self._rate_bpm(run) < self.board.settings.vt_rate:
            return None
        newest = run[-self._beats :]
        # A shape that drifts in a sinus tachycardia does so without a change of rate.
        slow_bpm = 60 / math.exp(channel.classifier.tracker.rhythm.slow)
        old_bpm = slow_bpm * (1.4 if "af" in self.board.active else 1.1)
        needed = self.thresholds.vt_run
        if self._rate_bpm(run) <= old_bpm:
            needed = max(needed, self.thresholds.vt_run_at_old_rate)
        credible = (
            not channel.noisy
            and fmean(beat.ventricular for beat in newest) >= needed
            and fmean(beat.probabilities[-1] for beat in newest) <= self.thresholds.vt_false_beats
            and not self._is_too_noisy(channel)
        )
        return run if run[-1].r_sample >= not_before and (credible or self._is_raised) else None

    def _is_too_noisy(self, channel: Channel) -> bool:
        return channel.recent_noise >= self.thresholds.noise_that_rules_out_vt

    def _hold_run(self, run: list[Finding]) -> None:
        if run[-1].r_sample / FS_HZ > self._last_s:
            first = len(run) - self._beats
            longest = 1.2 * 60 * FS_HZ / self.board.settings.vt_rate
            while first and run[first].r_sample - run[first - 1].r_sample < longest:
                first -= 1
            self._hold(run[first].r_sample / FS_HZ, run[-1].r_sample / FS_HZ, self._rate_bpm(run))

    def on_tick(self) -> None:
        if self.patient.now % FS_HZ == 0:
            self._follow_waveform()
            self._follow_beats()
        if self.board.now_s - self._last_s > _END_DELAY_S or self.patient.leads.active.dead:
            self.board.release("vt", self._last_s)

    @property
    def _is_raised(self) -> bool:
        return "vt" in self.board.active

    def _hold(self, start_s: float, last_s: float, bpm: float) -> None:
        self._last_s = max(self._last_s, last_s)
        self.board.hold_worst("vt", start_s, bpm)

    def _is_refuted(self, beats: list[Finding]) -> bool:
        """The other lead shows normal beats going on, or takes doubtful ones for conducted."""
        witness = self.patient.leads.witness(self.patient.now)
        if witness is None:
            return False
        start, stop = beats[0].r_sample, beats[-1].r_sample
        if witness.shows_normal_beats(start, stop):
            return True
        theirs = [beat.ventricular for beat in witness.since(start - FS_HZ // 8) if beat.template]
        doubtful = fmean(beat.ventricular for beat in beats) < self.thresholds.vt_beyond_doubt
        return doubtful and len(theirs) >= len(beats) - 1 and fmean(theirs) < 0.2

    def _follow_waveform(self) -> None:
        patient, board = self.patient, self.board
        channel = patient.leads.active
        checks = _WAVEFORM_CHECKS + (self._is_raised or channel.lately_noisy)
        latest = [w.tachycardia + w.fibrillation for w in channel.waveforms][-checks:]
        needed = _WAVEFORM_LASTING if self._is_raised else self.thresholds.vt_waveform
        doubtful = not self._is_raised and self._is_too_noisy(channel)
        if sum(latest) / len(latest) < needed or patient.fibrillating or doubtful:
            self._waveform_since_s = None
            return
        start = patient.now - fibrillation.WINDOW
        if self._waveform_since_s is None:
            self._waveform_since_s = start / FS_HZ
        beats = [finding for finding in channel.since(start) if finding.template]
        if beats and all(beat.template and beat.template.pinned == "N" for beat in beats):
            return
        bpm = fibrillation.dominant_rate_bpm(channel.lead, patient.now)
        if len(beats) > 4:
            bpm = 60 * FS_HZ * (len(beats) - 1) / (beats[-1].r_sample - beats[0].r_sample)
        long_enough = (board.now_s - self._waveform_since_s) * bpm / 60 >= board.settings.vt_beats
        if bpm < board.settings.vt_rate or not long_enough:
            return
        witness = None if self._is_raised else patient.leads.witness(patient.now)
        if not (witness and witness.shows_normal_beats(start, witness.settled(patient.now))):
            self._hold(self._waveform_since_s, board.now_s - 1, bpm)
