"""Whether a lead shows an ECG, and how far that can be trusted."""

from __future__ import annotations

from dsp import quality
from dsp.lead import Lead
from dsp.units import FS_HZ
from monitor.analysis.baseline import Baseline
from monitor.analysis.beats import LeadBeats
from monitor.analysis.thresholds import Thresholds
from monitor.events import Quality

_UNEXPLAINED_AFTER = 4 * FS_HZ  # with neither beats nor a quiet baseline
_CLIPPED_SHARE = 0.03


class Trust:
    def __init__(
        self, signal: Lead, beats: LeadBeats, baseline: Baseline, thresholds: Thresholds
    ) -> None:
        self._signal, self._beats, self._baseline = signal, beats, baseline
        self._thresholds = thresholds
        self.quality = Quality.GOOD
        self._noise = 0.0
        self.recent_noise = 0.0  # the same, remembered for longer: artefact comes in spells
        self._railed = False

    @property
    def dead(self) -> bool:
        return self.quality in (Quality.LEAD_OFF, Quality.SIGNAL_LOST)

    @property
    def noisy(self) -> bool:
        return self.quality == Quality.NOISY

    @property
    def lately_noisy(self) -> bool:
        return self.recent_noise > self._thresholds.noise_that_delays

    def finds_fault(self, now: int) -> bool:
        """Look whether the input is missing or off, which leaves nothing to grade."""
        if quality.is_missing(self._signal, now):
            self.quality = Quality.SIGNAL_LOST
        elif quality.is_flat(self._signal, now) or self._is_railed(now):
            self.quality = Quality.LEAD_OFF
        else:
            return False
        self._noise = 0.0
        return True

    def grade(self, noise: float, now: int, *, fibrillating: bool) -> None:
        """Grade a live input, whose waveform is too noisy with the probability `noise`."""
        self._noise += (noise - self._noise) / 2
        self.recent_noise += (noise - self.recent_noise) / 6
        if not fibrillating and self._is_noisy(now):
            self.quality = Quality.NOISY
        elif quality.clipped_share(self._signal, now) > _CLIPPED_SHARE:
            self.quality = Quality.CLIPPING
        elif quality.hum_mv(self._signal, now) > self._beats.qrs_height:
            self.quality = Quality.HUM
        else:
            self.quality = Quality.GOOD

    def _is_noisy(self, now: int) -> bool:
        if self._noise > self._thresholds.noisy / (2 if self.noisy else 1):
            return True
        stop = self._beats.settled(now)
        start = stop - _UNEXPLAINED_AFTER
        return self._beats.silent_since < start and not self._baseline.is_quiet(start, stop)

    def _is_railed(self, now: int) -> bool:
        """A converter at its limit may flicker by a bit, but it lies far from the old baseline."""
        was_off = self.quality == Quality.LEAD_OFF
        if now - self._beats.silent_since < 2 * FS_HZ and not was_off:
            return False
        if not self._baseline.only_flickers(now):
            return False
        if not was_off:
            self._railed = self._baseline.has_jumped(now)
        return self._railed
