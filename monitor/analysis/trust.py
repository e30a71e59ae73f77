"""Whether a lead shows an ECG, and how far that can be trusted."""

from __future__ import annotations

from classifiers.adaptive.classifier import JudgedDetection
from dsp import quality
from dsp.lead import Lead
from dsp.units import FS_HZ, swing
from monitor.analysis.baseline import Baseline
from monitor.analysis.beats import LeadBeats
from monitor.analysis.thresholds import Thresholds
from monitor.events import Quality

_UNEXPLAINED_AFTER = 4 * FS_HZ  # with neither beats nor a quiet baseline
_CLIPPED_SHARE = 0.03
_DOUBT_MEMORY = 8  # detections
_REJECTED_DOUBT, _NEW_SHAPE_DOUBT = 0.4, 0.25
_GUESSWORK, _GUESS_MEMORY, _GUESS_FADING = 0.23, 5, 0.95  # the last is for each second
_MOVING, _STILL = 0.6, 0.75  # the level below which movement is reported, and above which it ends
_SMALL_MV = 0.15
_SMALL_AGAINST_ROUGHNESS = 12.0


class Trust:
    def __init__(
        self, signal: Lead, beats: LeadBeats, baseline: Baseline, thresholds: Thresholds
    ) -> None:
        self._signal, self._beats, self._baseline = signal, beats, baseline
        self._thresholds = thresholds
        self.quality = Quality.GOOD
        self.dead = self.noisy = False  # the input is missing or off; or too noisy to analyse
        self._noise = 0.0
        self.recent_noise = 0.0  # the same, remembered for longer: artefact comes in spells
        self._railed = False
        self._doubt = self._roughness_mv = 0.0
        self._guessing = 0.0  # the mean probability that the latest beats were none

    @property
    def level(self) -> float:
        """From 0 to 1: it falls with noise, and with the classifier's own doubts."""
        return 0.0 if self.dead or self.noisy else self._steadiness

    @property
    def _steadiness(self) -> float:
        return max(0.0, 1 - 1.5 * self._doubt) * (1 - self._noise)

    def add(self, detection: JudgedDetection) -> None:
        doubt = 1 - max(detection.chances)
        if detection.template is None:
            doubt = max(
                doubt, _REJECTED_DOUBT * min(1, detection.proposal.height / self._beats.qrs_height)
            )
        elif detection.template.count == 1:
            doubt = max(doubt, _NEW_SHAPE_DOUBT)
        self._doubt += (doubt - self._doubt) / _DOUBT_MEMORY
        if detection.is_beat:
            self._guessing += (detection.chances.false - self._guessing) / _GUESS_MEMORY

    @property
    def lately_noisy(self) -> bool:
        return self.recent_noise > self._thresholds.noise_that_delays

    def finds_fault(self, now: int) -> bool:
        """Look whether the input is missing or off, which leaves nothing to grade."""
        if quality.is_missing(self._signal, now):
            self.quality = Quality.SIGNAL_LOST
        elif (
            quality.is_flat(self._signal, now)
            or quality.is_saturated_by_hum(self._signal, now)
            or self._is_railed(now)
        ):
            self.quality = Quality.LEAD_OFF
        else:
            return False
        self._noise, self.dead, self.noisy = 0.0, True, False
        return True

    def grade(self, noise: float, now: int, *, fibrillating: bool) -> None:
        """Grade a live input, whose waveform is too noisy with the probability `noise`."""
        self._noise += (noise - self._noise) / 2
        self.recent_noise += (noise - self.recent_noise) / 6
        self._guessing *= _GUESS_FADING
        hum_mv = quality.hum_mv(self._signal, now)
        if now - self._beats.silent_since < 2 * FS_HZ:
            self._baseline.note_hum(hum_mv)
        self.dead, self.noisy = False, not fibrillating and self._is_noisy(now)
        if self.noisy:
            self.quality = Quality.NOISY
        elif quality.clipped_share(self._signal, now) > _CLIPPED_SHARE:
            self.quality = Quality.CLIPPING
        elif hum_mv and hum_mv > self._beats.qrs_height:
            self.quality = Quality.HUM
        elif self._is_small(now):
            self.quality = Quality.SMALL
        elif not fibrillating and self._steadiness < (
            _STILL if self.quality == Quality.MOVEMENT else _MOVING
        ):
            self.quality = Quality.MOVEMENT
        else:
            self.quality = Quality.GOOD

    def _is_small(self, now: int) -> bool:
        """In millivolts or, where those are not known, against the converter's own noise."""
        if not (normal := self._beats.normal):
            return False
        if self._signal.calibrated:
            return swing(normal.wave) < _SMALL_MV
        self._roughness_mv += (quality.roughness_mv(self._signal, now) - self._roughness_mv) / 8
        return swing(normal.wave) < _SMALL_AGAINST_ROUGHNESS * self._roughness_mv

    def _is_noisy(self, now: int) -> bool:
        if self._noise > self._thresholds.noisy / (2 if self.noisy else 1):
            return True
        if self._guessing > _GUESSWORK / (2 if self.noisy else 1):
            return True
        if not self._beats.is_silent_for(_UNEXPLAINED_AFTER, now):
            return False
        stop = self._beats.settled(now)
        return not self._baseline.is_quiet(stop - _UNEXPLAINED_AFTER, stop)

    def _is_railed(self, now: int) -> bool:
        """A converter at its limit may flicker by a bit, but it lies far from the old baseline."""
        was_off = self.dead and self.quality == Quality.LEAD_OFF
        if now - self._beats.silent_since < 2 * FS_HZ and not was_off:
            return False
        if not self._baseline.only_flickers(now):
            return False
        if not was_off:
            self._railed = self._baseline.has_jumped(now)
        return self._railed
