"""Ventricular tachycardia and fibrillation."""

from __future__ import annotations

from statistics import fmean

from classifiers.adaptive.classifier import JudgedDetection
from dsp import fibrillation
from dsp.units import FS_HZ
from monitor.alarms.active import ActiveAlarms
from monitor.alarms.rule import Rule
from monitor.analysis.beats import FoundBeat
from monitor.analysis.lead import LeadAnalysis
from monitor.analysis.patient import Patient

_WAVEFORM_LASTING = 0.5
_WAVEFORM_CHECKS = 2
_LATELY = 3 * FS_HZ
_END_DELAY_S = 3.0
_OLD_RATE, _OLD_RATE_IN_AF = 1.1, 1.4  # how far a rate strays with no change of rhythm
_CONDUCTED = 0.2  # the mean probability of V


class Fibrillation(Rule):
    def on_tick(self) -> None:
        since = self.patient.lead.waveform.fibrillating_since
        if since is None:
            self.alarms.release("vf", self.alarms.now_s)
        else:
            self.alarms.hold("vf", since / FS_HZ)


class Tachycardia(Rule):
    """Found in two ways: as a run of ventricular beats, and from the waveform alone.

    The second catches a VT whose beats merge, or that was there before any normal beat.
    """

    def __init__(self, alarms: ActiveAlarms, patient: Patient) -> None:
        super().__init__(alarms, patient)
        self._last_s = 0.0
        self._waveform_since_s: float | None = None

    def on_beat(self, beat: FoundBeat) -> None:
        if beat.detection.ventricular >= self.thresholds.vt_each_beat:
            self._follow_beats()

    def _follow_beats(self) -> None:
        lead, now = self.patient.lead, self.patient.now
        lately = [beat.ventricular > 0.5 for beat in lead.beats.since(now - _LATELY)]
        if self.patient.fibrillating or sum(lately) < (1 if self._is_raised else 2):
            return
        run = self._latest_run(lead, now - _LATELY)
        if run and (self._is_raised or not self._is_refuted(run[-self._beats :])):
            self._hold_run(run)
        elif not self._is_raised and any(all(lately[i : i + 3]) for i in range(len(lately) - 2)):
            # Some of the beats may be too small, or too like the normal ones, in this lead.
            other = self.patient.other_lead()
            run = self._latest_run(other, now - _LATELY) if other else None
            if run and not lead.trust.noisy:
                start, stop = run[-self._beats].r_sample - FS_HZ // 8, run[-1].r_sample + FS_HZ // 8
                shared = [
                    beat for beat in lead.beats.detections_since(start) if beat.r_sample <= stop
                ]
                if sum(beat.ventricular > 0.5 for beat in shared) > self._beats / 2:
                    self._hold_run(run)

    @property
    def _beats(self) -> int:
        return self.alarms.settings.vt_beats

    def _rate_bpm(self, run: list[JudgedDetection]) -> float:
        return 60 * FS_HZ * (self._beats - 1) / (run[-1].r_sample - run[-self._beats].r_sample)

    def _latest_run(self, lead: LeadAnalysis, not_before: int) -> list[JudgedDetection] | None:
        """A lead's newest run of ventricular beats, if it is recent, long, fast and credible."""
        run: list[JudgedDetection] = []
        for beat in lead.beats.newest_first():
            if beat.ventricular >= self.thresholds.vt_each_beat:
                run.insert(0, beat)
            elif run or beat.r_sample < not_before:
                break
        if len(run) < self._beats or self._rate_bpm(run) < self.alarms.settings.vt_rate:
            return None
        newest = run[-self._beats :]
        # A shape that drifts in a sinus tachycardia does so without a change of rate.
        slow_bpm = 60 / lead.beats.usual_rr_s
        old_bpm = slow_bpm * (_OLD_RATE_IN_AF if "af" in self.alarms else _OLD_RATE)
        needed = self.thresholds.vt_run
        if self._rate_bpm(run) <= old_bpm:
            needed = max(needed, self.thresholds.vt_run_at_old_rate)
        credible = (
            not lead.trust.noisy
            and fmean(beat.ventricular for beat in newest) >= needed
            and fmean(beat.chances.false for beat in newest) <= self.thresholds.vt_false_beats
            and not self._is_too_noisy(lead)
        )
        return run if run[-1].r_sample >= not_before and (credible or self._is_raised) else None

    def _is_too_noisy(self, lead: LeadAnalysis) -> bool:
        return lead.trust.recent_noise >= self.thresholds.noise_that_rules_out_vt

    def _hold_run(self, run: list[JudgedDetection]) -> None:
        if run[-1].r_sample / FS_HZ > self._last_s:
            first = len(run) - self._beats
            longest = 1.2 * 60 * FS_HZ / self.alarms.settings.vt_rate
            while first and run[first].r_sample - run[first - 1].r_sample < longest:
                first -= 1
            self._hold(run[first].r_sample / FS_HZ, run[-1].r_sample / FS_HZ, self._rate_bpm(run))

    def on_tick(self) -> None:
        if self.patient.now % FS_HZ == 0:
            self._follow_waveform()
            self._follow_beats()
        if self.alarms.now_s - self._last_s > _END_DELAY_S or self.patient.lead.trust.dead:
            self.alarms.release("vt", self._last_s)

    @property
    def _is_raised(self) -> bool:
        return "vt" in self.alarms

    def _hold(self, start_s: float, last_s: float, bpm: float) -> None:
        self._last_s = max(self._last_s, last_s)
        self.alarms.hold_worst("vt", start_s, bpm)

    def _is_refuted(self, beats: list[JudgedDetection]) -> bool:
        """The other lead shows normal beats going on, or takes doubtful ones for conducted."""
        other = self.patient.other_lead()
        if other is None:
            return False
        start, stop = beats[0].r_sample, beats[-1].r_sample
        if other.shows_normal_beats(start, stop):
            return True
        theirs = [beat.ventricular for beat in other.beats.since(start - FS_HZ // 8)]
        doubtful = fmean(beat.ventricular for beat in beats) < self.thresholds.vt_beyond_doubt
        return doubtful and len(theirs) >= len(beats) - 1 and fmean(theirs) < _CONDUCTED

    def _follow_waveform(self) -> None:
        patient, alarms = self.patient, self.alarms
        lead, raised = patient.lead, "vt" in alarms
        checks = _WAVEFORM_CHECKS + (raised or lead.trust.lately_noisy)
        needed = _WAVEFORM_LASTING if raised else self.thresholds.vt_waveform
        seen = lead.waveform.mean_ventricular(checks) >= needed and not patient.fibrillating
        if not seen or (not raised and self._is_too_noisy(lead)):
            self._waveform_since_s = None
            return
        start = patient.now - fibrillation.WINDOW
        if self._waveform_since_s is None:
            self._waveform_since_s = start / FS_HZ
        beats = lead.beats.since(start)
        if beats and all(beat.template and beat.template.pinned == "N" for beat in beats):
            return
        bpm = lead.waveform.rate_bpm(patient.now)
        if len(beats) > 4:
            bpm = 60 * FS_HZ * (len(beats) - 1) / (beats[-1].r_sample - beats[0].r_sample)
        long_enough = (
            alarms.now_s - self._waveform_since_s
        ) * bpm / 60 >= self.alarms.settings.vt_beats
        if bpm < self.alarms.settings.vt_rate or not long_enough:
            return
        other = None if raised else patient.other_lead()
        if not (other and other.shows_normal_beats(start, other.beats.settled(patient.now))):
            self._hold(self._waveform_since_s, alarms.now_s - 1, bpm)
