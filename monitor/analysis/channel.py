"""Everything that is known from one lead: its beats, its waveform and its quality."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from classifiers.adaptive.classifier import AdaptiveClassifier, Finding
from classifiers.adaptive.templates import Template
from dsp import fibrillation, quality
from dsp.lead import Lead
from dsp.pan_tompkins import LATENCY
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, Floats, swing, to_samples
from monitor.analysis.models import ORGANISED, Models, Waveform
from monitor.events import Quality

_USUAL_QRS_HEIGHT = 0.15  # the envelope of a QRS of about 1 mV
_USUAL_QRS_MV = 1.0
_T_WAVE_END = to_samples(0.45)
_SPIKE_REACH = to_samples(0.14)  # in the envelope
_NORMAL_DISTANCE = 0.08
_VF_FADING, _VF_OVER = 0.3, 0.01
_LONGEST_LOOK = 8 * FS_HZ


class Channel:
    """Samples are counted at 360 Hz. The waveform is judged at each whole second."""

    def __init__(self, fs_hz: float, start: int, calibrated: bool, models: Models) -> None:
        self.lead = Lead(fs_hz, start, calibrated=calibrated)
        self.classifier = AdaptiveClassifier(self.lead, models.beats)
        self._rhythm_judge, self._thresholds = models.rhythm, models.thresholds
        self.findings: deque[Finding] = deque(maxlen=200)  # rejected ones too
        self.waveforms: deque[Waveform] = deque([ORGANISED] * 8, maxlen=8)
        self.quality = Quality.GOOD
        self.alive_since = self.silent_since = self.good_since = self.lead.start
        self.fibrillating_since: int | None = None
        self._noise = 0.0
        self.recent_noise = 0.0  # the same, remembered for longer: artefact comes in spells
        self._railed = False
        self.next_check = (self.lead.start // FS_HZ + 1) * FS_HZ

    def push(self, steps: Floats) -> None:
        self.classifier.queue(self.lead.push(steps))

    def advance(self, now: int) -> Iterator[Finding]:
        """Yield each beat that is known by `now`; the channel's state keeps step with them."""
        while True:
            for finding in self.classifier.advance(min(now, self.next_check)):
                self.findings.append(finding)
                if finding.label != "X":
                    self.silent_since = max(self.silent_since, finding.r_sample)
                    yield finding
            if self.next_check > now:
                return
            self._check(self.next_check)
            self.next_check += FS_HZ

    @property
    def dead(self) -> bool:
        return self.quality in (Quality.LEAD_OFF, Quality.SIGNAL_LOST)

    @property
    def noisy(self) -> bool:
        return self.quality == Quality.NOISY

    @property
    def lately_noisy(self) -> bool:
        return self.recent_noise > self._thresholds.noise_that_delays

    @property
    def _normal(self) -> Template | None:
        tracker = self.classifier.tracker
        return tracker.bank.normal if tracker.beats and tracker.bank.normal.count > 2 else None

    @property
    def qrs_height(self) -> float:
        return normal.height if (normal := self._normal) else _USUAL_QRS_HEIGHT

    @property
    def _qrs_mv(self) -> float:
        return swing(normal.wave) if (normal := self._normal) else _USUAL_QRS_MV

    def settled(self, now: int) -> int:
        """The moment up to which every beat has been reported, search-back aside."""
        undecided = self.classifier.undecided_from(now)
        if undecided is not None:
            return min(undecided, now - LATENCY)
        seen = now - QrsEnergy.ENVELOPE_DELAY
        # In a silence with no peak under way, there is no need to wait for the detector.
        silent = now - self.silent_since > 2 * FS_HZ
        if (
            silent
            and self.lead.envelope.between(now - LATENCY, seen).max() < 0.15 * self.qrs_height
        ):
            return seen
        return now - LATENCY

    def since(self, start: int) -> list[Finding]:
        """The detections from `start` on, rejected ones included."""
        recent = []
        for finding in reversed(self.findings):
            if finding.r_sample < start:
                break
            recent.append(finding)
        return recent[::-1]

    def shows_normal_beats(self, start: int, stop: int) -> bool:
        """Tell whether the patient's normal beats go on, at their usual pace, through a stretch."""
        if self.dead or self.fibrillating_since is not None:
            return False
        usual = math.exp(self.classifier.tracker.rhythm.slow) * FS_HZ
        normal = [
            finding.r_sample
            for finding in self.since(start)
            if finding.label == "N" and finding.normal_distance < 1.5 * _NORMAL_DISTANCE
        ]
        gaps = [
            after - before for before, after in pairwise((start, *normal, max(stop, *normal, 0)))
        ]
        return bool(normal) and max(gaps) < 1.4 * usual

    def is_quiet(self, start: int, stop: int) -> bool:
        """Tell whether a stretch after a beat is live signal with nothing the size of a QRS."""
        start = max(start + _T_WAVE_END, stop - _LONGEST_LOOK + 2 * FS_HZ)
        if stop - start < 10:
            return True
        if self.lead.missing_s(start, stop) * FS_HZ > 0.25 * (stop - start):
            return False
        if self.lead.unchanged_between(start, stop).max() > 1.0:
            return False
        envelope = self.lead.envelope.between(start, stop) / self.qrs_height
        for finding in self.since(start - _SPIKE_REACH):
            if finding.lone_spike:
                centre = finding.r_sample - start
                envelope[max(0, centre - _SPIKE_REACH) : centre + _SPIKE_REACH] = 0
        envelope.sort()
        loud, usual = envelope[len(envelope) * 9 // 10], envelope[len(envelope) // 2]
        return bool(max(loud, 2 * usual) < self._thresholds.quiet)

    def is_overloaded(self, start: int, stop: int) -> bool:
        """Tell whether the baseline swings as it does while an amplifier recovers, and is deaf."""
        start = max(start + _T_WAVE_END, stop - _LONGEST_LOOK)
        return bool(
            stop - start > FS_HZ // 2
            and swing(self.lead.smooth.between(start, stop))
            > self._thresholds.overload * max(self._qrs_mv, _USUAL_QRS_MV)
        )

    def _check(self, now: int) -> None:
        waveform = ORGANISED
        if quality.is_missing(self.lead, now):
            self.quality = Quality.SIGNAL_LOST
        elif quality.is_flat(self.lead, now) or self._is_railed(now):
            self.quality = Quality.LEAD_OFF
        else:
            waveform = self._judge_waveform(now)
            self._noise += (waveform.noise - self._noise) / 2
            self.recent_noise += (waveform.noise - self.recent_noise) / 6
            self.quality = self._grade(now)
        if self.dead:
            self.alive_since = self.silent_since = now
            self._noise = 0.0
            self.classifier.tracker.forget_last_beat()
        self.waveforms.append(waveform)
        self._follow_fibrillation(now)
        silent = now - self.silent_since > 3 * FS_HZ
        if self.dead or self.noisy or silent or waveform.tachycardia + waveform.fibrillation > 0.5:
            self.good_since = now

    def _is_railed(self, now: int) -> bool:
        """A converter at its limit may flicker by a bit, but it lies far from the old baseline."""
        if now - self.silent_since < 2 * FS_HZ and self.quality != Quality.LEAD_OFF:
            return False
        stop = now - QrsEnergy.SMOOTH_DELAY
        recent = self.lead.smooth.between(stop - 3 * FS_HZ // 2, stop)
        if self._normal is None or swing(recent) > 0.015 * self._qrs_mv:
            return False
        if self.quality == Quality.LEAD_OFF:
            return self._railed
        before = np.median(self.lead.smooth.between(stop - _LONGEST_LOOK, stop - 4 * FS_HZ))
        self._railed = bool(abs(recent[-1] - before) > 0.8 * self._qrs_mv)
        return self._railed

    def _judge_waveform(self, now: int) -> Waveform:
        if now - self.alive_since < 3 * FS_HZ:
            return ORGANISED
        recent = self.since(now - fibrillation.WINDOW - FS_HZ // 2)
        if _are_familiar(recent) or fibrillation.has_quiet_baseline(
            self.lead, now, self.qrs_height
        ):
            return ORGANISED
        measures = fibrillation.measure_waveform(self.lead, now, self.qrs_height)
        return self._rhythm_judge.waveform(np.append(measures, _describe_beats(recent)), now)

    def _grade(self, now: int) -> Quality:
        if self.fibrillating_since is None:
            if self._noise > self._thresholds.noisy / (2 if self.noisy else 1):
                return Quality.NOISY
            stop = self.settled(now)
            unexplained = stop - self.silent_since > 4 * FS_HZ
            if unexplained and not self.is_quiet(max(self.silent_since, stop - 4 * FS_HZ), stop):
                return Quality.NOISY
        if quality.clipped_share(self.lead, now) > 0.03:
            return Quality.CLIPPING
        hum_mv = quality.hum_mv(self.lead, now)
        return Quality.HUM if hum_mv > self.qrs_height else Quality.GOOD

    def _follow_fibrillation(self, now: int) -> None:
        chances = [waveform.fibrillation for waveform in self.waveforms]
        if self.fibrillating_since is None:
            checks = self._thresholds.vf_checks
            if self.lately_noisy:
                checks = max(checks, self._thresholds.vf_checks_after_noise)
            if sum(chances[-checks:]) / checks > self._thresholds.vf:
                began = now - fibrillation.WINDOW - (checks - 2) * FS_HZ
                self.fibrillating_since = max(self.alive_since, began)
        elif self.dead or max(chances[-2:]) < _VF_OVER or max(chances[-6:]) < _VF_FADING:
            self.fibrillating_since = None
        self.classifier.tracker.bank.frozen = self.fibrillating_since is not None


def _are_familiar(findings: list[Finding]) -> bool:
    """Nothing but well-known beats, some of them normal, at no great rate."""
    return (
        2 < len(findings) < 10
        and all(f.template and f.template.count > 12 for f in findings)
        and sum(f.normal_distance < _NORMAL_DISTANCE for f in findings) > len(findings) / 4
    )


def _describe_beats(findings: list[Finding]) -> tuple[float, ...]:
    beats = [finding for finding in findings if finding.label != "X"]
    intervals = sorted(after.r_sample - before.r_sample for before, after in pairwise(beats))
    middle = intervals[len(intervals) // 2] if intervals else fibrillation.WINDOW
    count = len(beats) + 1e-3
    return (
        math.log1p(len(beats)),
        math.log1p(len(findings) - len(beats)),
        math.log1p(sum(beat.normal_distance < _NORMAL_DISTANCE for beat in beats)),
        sum(beat.probabilities[2] for beat in beats) / count,
        sum(beat.probabilities[-1] for beat in beats) / count,
        sum(beat.template is not None and beat.template.count > 3 for beat in beats) / count,
        math.log(middle / FS_HZ),
        sum(abs(interval - middle) < 0.1 * middle for interval in intervals) / count,
    )
