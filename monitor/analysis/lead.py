"""Everything that is known from one lead: its beats, its waveform and its quality."""

from __future__ import annotations

import math
from collections.abc import Iterator

from classifiers.adaptive.classifier import AdaptiveClassifier, JudgedDetection
from dsp.lead import Lead
from dsp.units import FS_HZ, Floats
from monitor.analysis.baseline import Baseline
from monitor.analysis.beats import LeadBeats
from monitor.analysis.models import Models
from monitor.analysis.search import Cause, Search
from monitor.analysis.trust import Trust
from monitor.analysis.waveform import WaveformWatch


class LeadAnalysis:
    """Samples are counted at 360 Hz. The waveform is judged at each whole second.

    With `paired`, each sample comes with that of a second lead, which helps to label the beats.
    """

    def __init__(
        self, fs_hz: float, start: int, calibrated: bool, models: Models, *, paired: bool = False
    ) -> None:
        signal = self.signal = Lead(fs_hz, start, calibrated=calibrated)
        self._second = Lead(fs_hz, start, calibrated=calibrated) if paired else None
        self.classifier = AdaptiveClassifier(signal, models.beats, self._second)
        self.search = Search(signal, self.classifier)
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
        return not (self.trust.dead or self.trust.noisy or self.search.searching)

    def shows_normal_beats(self, start: int, stop: int) -> bool:
        return not (self.trust.dead or self.fibrillating) and self.beats.go_on_normally(start, stop)

    def push(self, steps: Floats) -> None:
        """Take one column of samples, or two if paired."""
        self.classifier.queue(self.signal.push(steps[:, 0]))
        if self._second:
            self._second.filter(steps[:, 1])

    def advance(self, now: int) -> Iterator[JudgedDetection]:
        """Yield each beat that is known by `now`; all else keeps step with them."""
        while True:
            until = min(now, self.next_check)
            for detection in self.classifier.advance(until):
                yield from self._take(detection)
            if until == self.next_check:
                self._check(until)
                self.next_check += FS_HZ
            if until == now:
                return

    def _take(self, detection: JudgedDetection) -> list[JudgedDetection]:
        self.beats.add(detection)
        was_searching, beats = self.search.searching, self.search.take(detection)
        if beats is None:
            self.beats.detections.clear()
            self.beats.counted_from = math.inf if self.search.searching else 0
        elif not was_searching:
            self.trust.add(detection)
        elif beats:
            self.classifier.freeze(self.fibrillating)
            self.beats.counted_from = beats[0].r_sample
        return beats or []

    def _begin_search(self, cause: Cause, now: int) -> None:
        self.search.begin(cause, now)
        self.beats.counted_from = math.inf

    def _check(self, now: int) -> None:
        if self.trust.finds_fault(now):
            self.beats.silent_since = self.good_since = now
            self.classifier.forget_last_beat()
            self.waveform.interrupt(now)
            self._begin_search(Cause.LEADS_OFF, now)
        else:
            waveform = self.waveform.judge(now)
            self.trust.grade(waveform.noise, now, fibrillating=self.fibrillating)
            self.waveform.follow(waveform, now, after_noise=self.trust.lately_noisy)
            lost = self.search.has_lost_the_beats(now) and not self.fibrillating
            if lost and (self.trust.noisy or not self.search.learned):
                self._begin_search(Cause.NOISE, now)
            silent = now - self.beats.silent_since > 3 * FS_HZ
            if not self.analysable or silent or waveform.ventricular > 0.5:
                self.good_since = now
        search = self.search
        self.classifier.freeze(self.fibrillating or (search.searching and search.learned))
