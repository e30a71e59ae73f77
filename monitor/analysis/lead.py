"""Everything that is known from one lead: its beats, its waveform and its quality."""

from __future__ import annotations

from collections.abc import Iterator

from classifiers.adaptive.classifier import AdaptiveClassifier, JudgedDetection
from dsp.lead import Lead
from dsp.units import FS_HZ, Floats
from monitor.analysis.baseline import Baseline
from monitor.analysis.beats import LeadBeats
from monitor.analysis.models import Models
from monitor.analysis.trust import Trust
from monitor.analysis.waveform import WaveformWatch


class LeadAnalysis:
    """Samples are counted at 360 Hz. The waveform is judged at each whole second."""

    def __init__(self, fs_hz: float, start: int, calibrated: bool, models: Models) -> None:
        signal = self.signal = Lead(fs_hz, start, calibrated=calibrated)
        self.classifier = AdaptiveClassifier(signal, models.beats)
        self.beats = LeadBeats(signal, self.classifier)
        self.baseline = Baseline(signal, self.beats, models.thresholds)
        self.waveform = WaveformWatch(signal, self.beats, models.rhythm, models.thresholds)
        self.trust = Trust(signal, self.beats, self.baseline, models.thresholds)
        self.good_since = signal.start
        self.next_check = (signal.start // FS_HZ + 1) * FS_HZ

    @property
    def fibrillating(self) -> bool:
        return self.waveform.fibrillating_since is not None

    @property
    def analysable(self) -> bool:
        return not (self.trust.dead or self.trust.noisy)

    def shows_normal_beats(self, start: int, stop: int) -> bool:
        return not (self.trust.dead or self.fibrillating) and self.beats.go_on_normally(start, stop)

    def push(self, steps: Floats) -> None:
        self.classifier.queue(self.signal.push(steps))

    def advance(self, now: int) -> Iterator[JudgedDetection]:
        """Yield each beat that is known by `now`; all else keeps step with them."""
        while True:
            for detection in self.classifier.advance(min(now, self.next_check)):
                self.beats.add(detection)
                if detection.is_beat:
                    yield detection
            if self.next_check > now:
                return
            self._check(self.next_check)
            self.next_check += FS_HZ

    def _check(self, now: int) -> None:
        if self.trust.finds_fault(now):
            self.beats.silent_since = self.good_since = now
            self.classifier.forget_last_beat()
            self.waveform.interrupt(now)
        else:
            waveform = self.waveform.judge(now)
            self.trust.grade(waveform.noise, now, fibrillating=self.fibrillating)
            self.waveform.follow(waveform, now, after_noise=self.trust.lately_noisy)
            silent = now - self.beats.silent_since > 3 * FS_HZ
            if self.trust.noisy or silent or waveform.ventricular > 0.5:
                self.good_since = now
        self.classifier.freeze(self.fibrillating)
