"""Judges the last four seconds of one lead each second, and follows fibrillation."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from classifiers.adaptive import likeness
from classifiers.adaptive.classifier import JudgedDetection
from classifiers.adaptive.geometry import TEMPLATE_BEFORE
from dsp import fibrillation, quality
from dsp.lead import Lead
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, Floats, share, swing
from monitor.analysis.beats import NORMAL_DISTANCE, LeadBeats
from monitor.analysis.thresholds import Thresholds

# New features go at the end: an older model takes as many as it was trained on.
WAVEFORM_FEATURES = (
    *fibrillation.MEASURES,
    *("beats", "rejected", "normal_beats", "mean_v", "mean_false", "known_shapes"),
    *("median_rr", "regular_share"),
    *("knows_normal", "worst_march", "usual_march", "best_march", "march_size", "march_pace"),
    *("like_normal", "flat_share"),
)
_MEMORY_CHECKS = 8
_VF_FADING, _VF_OVER = 0.3, 0.01
_SWAY_CHECKS, _SWAYING, _STILL, _ODDS_WHILE_SWAYING = 8, 0.72, 0.5, 0.1
_FASTEST_NORMAL_S = 0.33
_HUM_SETTLES = 5 * FS_HZ
_FAMILIAR_AFTER = 12  # beats of a shape


class Waveform(NamedTuple):
    """What four seconds of one lead probably show."""

    tachycardia: float  # ventricular
    fibrillation: float  # or flutter
    noise: float

    @property
    def ventricular(self) -> float:
        return self.tachycardia + self.fibrillation

    def doubted(self, odds: float) -> Waveform:
        """With the odds of VT or VF multiplied by `odds`."""
        scale = odds / (1 - self.ventricular * (1 - odds))
        return Waveform(self.tachycardia * scale, self.fibrillation * scale, self.noise)


ORGANISED = Waveform(0.0, 0.0, 0.0)


class WaveformJudge(Protocol):
    def waveform(self, features: Floats, now: int) -> Waveform: ...


class WaveformWatch:
    def __init__(
        self, signal: Lead, beats: LeadBeats, judge: WaveformJudge, thresholds: Thresholds
    ) -> None:
        self._signal, self._beats = signal, beats
        self._judge, self._thresholds = judge, thresholds
        # The latest probabilities: of VT or VF, and of VF.
        self._ventricular, self._fibrillation = [0.0] * _MEMORY_CHECKS, [0.0] * _MEMORY_CHECKS
        self._sways: deque[float] = deque(maxlen=_SWAY_CHECKS)
        self._alive_since = signal.start
        self.fibrillating_since: int | None = None

    def mean_ventricular(self, checks: int) -> float:
        return sum(self._ventricular[-checks:]) / checks

    def rate_bpm(self, now: int) -> float:
        return fibrillation.dominant_rate_bpm(self._signal, now)

    def judge(self, now: int) -> Waveform:
        if now - self._alive_since < 3 * FS_HZ:
            return ORGANISED
        recent = self._beats.detections_since(now - fibrillation.WINDOW - FS_HZ // 2)
        if _are_familiar(recent):
            return ORGANISED
        height = self._beats.qrs_height
        if fibrillation.has_quiet_baseline(self._signal, now, height) or self._is_new_hum(now):
            return ORGANISED
        measures = fibrillation.measure_waveform(self._signal, now, height)
        beats = (*_describe_beats(recent), *self._describe_march(now))
        return self._judge.waveform(np.concatenate((measures, beats)), now)

    def _is_new_hum(self, now: int) -> bool:
        """Until the filter has caught up with it, a folded harmonic looks like flutter."""
        hum_mv, stop = quality.hum_mv(self._signal, now), now - QrsEnergy.SMOOTH_DELAY
        return (
            quality.hum_mv(self._signal, now - _HUM_SETTLES) < hum_mv / 2
            and swing(self._signal.smooth.between(stop - 2 * FS_HZ, stop)) < hum_mv
        )

    def _describe_march(self, now: int) -> tuple[float, ...]:
        """Whether the normal QRS can be made out in each of its usual intervals, through all."""
        start, stop = now - fibrillation.WINDOW, now - likeness.REACH - QrsEnergy.SMOOTH_DELAY
        flat_share = share(self._signal.unchanged_between(start, now) > 0.05)
        # A rhythm that has never been slower may itself be the tachycardia.
        if not (normal := self._beats.normal) or self._beats.usual_rr_s < _FASTEST_NORMAL_S:
            return (0.0,) * 7 + (flat_share,)
        trace = likeness.trace(self._signal.smooth, start, stop, normal.wave, TEMPLATE_BEFORE)
        usual = min(max(self._beats.usual_rr_s, 0.4), 1.5) * FS_HZ
        fits = [trace.best(start, start + 1.15 * usual)]
        while (last := fits[-1]) and last[0] + 1.25 * usual < stop:
            fits.append(trace.best(last[0] + 0.7 * usual, last[0] + 1.25 * usual))
        places, likenesses, sizes = zip(*filter(None, fits), strict=True)
        ranked = sorted(likenesses)
        strays = [abs((after - before) / usual - 1) for before, after in pairwise(places)]
        return (
            *(1.0, ranked[0], ranked[len(ranked) // 2], ranked[-1]),
            min(max(sorted(sizes)[len(sizes) // 2], 0.0), 3.0),
            sum(strays) / len(strays) if strays else 0.3,
            *(share(trace.likeness > 0.4), flat_share),
        )

    def follow(self, waveform: Waveform, now: int, *, after_noise: bool) -> None:
        self._sways.append(0.0 if waveform is ORGANISED else fibrillation.sway(self._signal, now))
        # A body that moves makes such waves too, and moves the baseline with them for a while.
        swaying = self._sways[-1] > _STILL and sum(self._sways) > _SWAYING * _SWAY_CHECKS
        if swaying and self.fibrillating_since is None:
            waveform = waveform.doubted(_ODDS_WHILE_SWAYING)
        self._remember(waveform)
        chances = self._fibrillation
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
        self._remember(ORGANISED)
        self._alive_since, self.fibrillating_since = now, None

    def _remember(self, waveform: Waveform) -> None:
        self._ventricular = [*self._ventricular[1:], waveform.ventricular]
        self._fibrillation = [*self._fibrillation[1:], waveform.fibrillation]


def _are_familiar(detections: list[JudgedDetection]) -> bool:
    """Nothing but well-known beats, some of them normal, at no great rate."""
    normal = 0
    for each in detections:
        if not each.template or each.template.count <= _FAMILIAR_AFTER:
            return False
        normal += each.normal_distance < NORMAL_DISTANCE
    return 2 < len(detections) < 10 and normal > len(detections) / 4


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
