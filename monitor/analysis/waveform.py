"""Judges the last four seconds of one lead each second, and follows fibrillation."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from classifiers.adaptive.classifier import JudgedDetection
from dsp import fibrillation
from dsp.lead import Lead
from dsp.units import FS_HZ, Floats
from monitor.analysis.beats import NORMAL_DISTANCE, LeadBeats
from monitor.analysis.thresholds import Thresholds

WAVEFORM_FEATURES = (
    *fibrillation.MEASURES,
    *("beats", "rejected", "normal_beats", "mean_v", "mean_false", "known_shapes"),
    *("median_rr", "regular_share"),
)
_VF_FADING, _VF_OVER = 0.3, 0.01
_FAMILIAR_AFTER = 12  # beats of a shape


class Waveform(NamedTuple):
    """What four seconds of one lead probably show."""

    tachycardia: float  # ventricular
    fibrillation: float  # or flutter
    noise: float

    @property
    def ventricular(self) -> float:
        return self.tachycardia + self.fibrillation


ORGANISED = Waveform(0.0, 0.0, 0.0)


class WaveformJudge(Protocol):
    def waveform(self, features: Floats, now: int) -> Waveform: ...


class WaveformWatch:
    def __init__(
        self, signal: Lead, beats: LeadBeats, judge: WaveformJudge, thresholds: Thresholds
    ) -> None:
        self._signal, self._beats = signal, beats
        self._judge, self._thresholds = judge, thresholds
        self._latest: deque[Waveform] = deque([ORGANISED] * 8, maxlen=8)
        self._alive_since = signal.start
        self.fibrillating_since: int | None = None

    def mean_ventricular(self, checks: int) -> float:
        return sum([waveform.ventricular for waveform in self._latest][-checks:]) / checks

    def rate_bpm(self, now: int) -> float:
        return fibrillation.dominant_rate_bpm(self._signal, now)

    def judge(self, now: int) -> Waveform:
        if now - self._alive_since < 3 * FS_HZ:
            return ORGANISED
        recent = self._beats.detections_since(now - fibrillation.WINDOW - FS_HZ // 2)
        height = self._beats.qrs_height
        if _are_familiar(recent) or fibrillation.has_quiet_baseline(self._signal, now, height):
            return ORGANISED
        measures = fibrillation.measure_waveform(self._signal, now, height)
        return self._judge.waveform(np.append(measures, _describe_beats(recent)), now)

    def follow(self, waveform: Waveform, now: int, *, after_noise: bool) -> None:
        self._latest.append(waveform)
        chances = [each.fibrillation for each in self._latest]
        if self.fibrillating_since is None:
            checks = self._thresholds.vf_checks
            if after_noise:
                checks = max(checks, self._thresholds.vf_checks_after_noise)
            if sum(chances[-checks:]) / checks > self._thresholds.vf:
                began = now - fibrillation.WINDOW - (checks - 2) * FS_HZ
                self.fibrillating_since = max(self._alive_since, began)
        elif max(chances[-2:]) < _VF_OVER or max(chances[-6:]) < _VF_FADING:
            self.fibrillating_since = None

    def interrupt(self, now: int) -> None:
        """The lead is dead."""
        self._latest.append(ORGANISED)
        self._alive_since, self.fibrillating_since = now, None


def _are_familiar(detections: list[JudgedDetection]) -> bool:
    """Nothing but well-known beats, some of them normal, at no great rate."""
    return (
        2 < len(detections) < 10
        and all(d.template and d.template.count > _FAMILIAR_AFTER for d in detections)
        and sum(d.normal_distance < NORMAL_DISTANCE for d in detections) > len(detections) / 4
    )


def _describe_beats(detections: list[JudgedDetection]) -> tuple[float, ...]:
    beats = [detection for detection in detections if detection.is_beat]
    intervals = sorted(after.r_sample - before.r_sample for before, after in pairwise(beats))
    middle = intervals[len(intervals) // 2] if intervals else fibrillation.WINDOW
    count = len(beats) + 1e-3
    return (
        math.log1p(len(beats)),
        math.log1p(len(detections) - len(beats)),
        math.log1p(sum(beat.normal_distance < NORMAL_DISTANCE for beat in beats)),
        sum(beat.chances.ventricular for beat in beats) / count,
        sum(beat.chances.false for beat in beats) / count,
        sum(beat.template is not None and beat.template.count > 3 for beat in beats) / count,
        math.log(middle / FS_HZ),
        sum(abs(interval - middle) < 0.1 * middle for interval in intervals) / count,
    )
