"""The beats of one lead, and the detections that were rejected between them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from classifiers.adaptive.classifier import AdaptiveClassifier, JudgedDetection
from classifiers.adaptive.templates import Template
from dsp.lead import Lead
from dsp.pan_tompkins import LATENCY
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, swing

USUAL_QRS_MV = 1.0
_USUAL_QRS_HEIGHT = 0.15  # the envelope of such a QRS
_KNOWN_AFTER = 3  # beats of the normal shape
NORMAL_DISTANCE = 0.08
_NO_PEAK = 0.15  # of the QRS: less than the detector's second threshold
_MISSING_BEAT = 1.4  # times the usual interval


class FoundBeat(NamedTuple):
    """A beat of the analysed lead, as the alarm rules see it."""

    time_s: float
    rr_s: float | None  # None if beats may have been missed since the last
    label: str
    detection: JudgedDetection
    noisy: bool


class LeadBeats:
    """Samples are counted at 360 Hz."""

    def __init__(self, signal: Lead, classifier: AdaptiveClassifier) -> None:
        self._envelope, self._classifier = signal.envelope, classifier
        self.detections: deque[JudgedDetection] = deque(maxlen=200)
        self.silent_since = signal.start
        self.counted_from: float = math.inf  # those before were found while there was no heartbeat

    def add(self, detection: JudgedDetection) -> None:
        self.detections.append(detection)
        if detection.is_beat:
            self.silent_since = max(self.silent_since, detection.r_sample)

    @property
    def normal(self) -> Template | None:
        return self._classifier.normal(_KNOWN_AFTER)

    @property
    def qrs_height(self) -> float:
        return normal.height if (normal := self.normal) else _USUAL_QRS_HEIGHT

    @property
    def qrs_mv(self) -> float:
        return swing(normal.wave) if (normal := self.normal) else USUAL_QRS_MV

    @property
    def usual_rr_s(self) -> float:
        """The patient's own pace, which a short run does not change."""
        return self._classifier.slow_rr_s

    def settled(self, now: int) -> int:
        """The moment up to which every beat has been reported, search-back aside."""
        undecided = self._classifier.undecided_from(now)
        if undecided is not None:
            return min(undecided, now - LATENCY)
        seen = now - QrsEnergy.ENVELOPE_DELAY
        # In a silence with no peak under way, there is no need to wait for the detector.
        if now - self.silent_since > 2 * FS_HZ and (
            self._envelope.between(now - LATENCY, seen).max() < _NO_PEAK * self.qrs_height
        ):
            return seen
        return now - LATENCY

    def is_silent_for(self, samples: float, now: int) -> bool:
        """Tell whether it is known that no beat has come for longer than this."""
        # Nothing is settled beyond the present, so mostly the first test is enough.
        return now - self.silent_since > samples and self.settled(now) - self.silent_since > samples

    def detections_since(self, start: int) -> list[JudgedDetection]:
        recent = []
        for detection in reversed(self.detections):
            if detection.r_sample < start:
                break
            recent.append(detection)
        return recent[::-1]

    def since(self, start: int) -> list[JudgedDetection]:
        return [detection for detection in self.detections_since(start) if self._counts(detection)]

    def newest_first(self) -> Iterator[JudgedDetection]:
        return filter(self._counts, reversed(self.detections))

    def _counts(self, detection: JudgedDetection) -> bool:
        return detection.is_beat and detection.r_sample >= self.counted_from

    def go_on_normally(self, start: int, stop: int) -> bool:
        """Tell whether the patient's normal beats keep their usual pace through a stretch."""
        normal = [
            beat.r_sample
            for beat in self.since(start)
            if beat.label == "N" and beat.normal_distance < 1.5 * NORMAL_DISTANCE
        ]
        longest = max(b - a for a, b in pairwise((start, *normal, max(stop, *normal, 0))))
        return bool(normal) and longest < _MISSING_BEAT * self.usual_rr_s * FS_HZ
