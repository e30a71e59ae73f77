"""One lead on its way from the source's samples to QRS detections."""

from __future__ import annotations

import math

import numpy as np

from dsp.bandpass import IntegerBandpass
from dsp.gaps import GapBridge
from dsp.hum import HumFilter
from dsp.pan_tompkins import Detection, PanTompkins
from dsp.qrs_energy import HISTORY_SAMPLES
from dsp.resampler import Resampler
from dsp.ring import RingBuffer
from dsp.units import STEPS_PER_MV, Floats, Ints

# Below this a calibrated signal holds only the last bits of its converter.
_LEAST_QRS_MV = 0.012
HELD_S = 0.012  # an input that is unchanged for longer may be clipped


class Lead:
    """Bridges gaps, removes hum, resamples, filters and detects, and keeps the last seconds.

    `start` is the number of the first source sample. All else is counted at 360 Hz, and the
    buffers hold millivolts with the filters' delays taken out.
    """

    def __init__(self, fs_hz: float, start: int = 0, *, calibrated: bool = True) -> None:
        self._fs_hz, self.calibrated = fs_hz, calibrated
        self._hum_filter = HumFilter(fs_hz)
        self._bridge = GapBridge(fs_hz)
        self._resampler = Resampler(fs_hz, start)
        self.clock = self._resampler.clock
        self.start = self.clock.first_output(start)
        self.detector = PanTompkins(self.start, _LEAST_QRS_MV if calibrated else 0.0)
        self.raw = RingBuffer(HISTORY_SAMPLES, self.start)
        self.smooth = self.detector.signals.smooth
        self.band = self.detector.signals.band
        self.envelope = self.detector.signals.envelope
        source_history = self.clock.sources_for(HISTORY_SAMPLES)
        self._missing_total = RingBuffer(source_history, start)
        self._unchanged_for = RingBuffer(source_history, start)
        self._held_total = RingBuffer(source_history, start)
        self._input = RingBuffer(source_history, start)
        self._hum = RingBuffer(source_history, start)
        # Most signals have neither, and after these samples there is no need to look.
        self._gaps_end = self._hum_end = -math.inf

    def push(self, steps: Floats) -> list[Detection]:
        """Take at least one sample in whole steps (see `quantise`), with NaN where missing."""
        samples = self._resample(steps)
        total, end = self._held_total, self._input.end
        held = self._unchanged_for.between(total.end, end) > HELD_S * self._fs_hz
        total.extend(held.cumsum() + total.at(total.end - 1))
        return self.detector.push(samples)

    def filter(self, steps: Floats) -> None:
        """As `push`, for a lead whose beats are detected in another."""
        if len(samples := self._resample(steps)):
            self.detector.signals.push(samples)

    def _resample(self, steps: Floats) -> Ints:
        bridged = self._bridge.push(steps)
        hum = self._hum_filter.push(bridged.samples)
        end = self.clock.first_output(self._input.end + len(steps))
        if bridged.missing_total.item(-1) > self._missing_total.at(self._input.end - 1):
            self._gaps_end = end
        if np.count_nonzero(hum):
            self._hum_end = end
        self._input.extend(bridged.samples)
        self._hum.extend(hum)
        self._missing_total.extend(bridged.missing_total)
        self._unchanged_for.extend(bridged.unchanged_for)
        samples = self._resampler.push(bridged.samples - hum)
        self.raw.extend(samples / STEPS_PER_MV)
        return samples

    def input_between(self, start: int, stop: int) -> Floats:
        """The source's own samples of a stretch, hum and all, in steps."""
        return self._input.between(*self._sources(start, stop))

    def hum_mv(self, start: int, stop: int) -> float:
        """The amplitude of the hum that was taken out of those."""
        if start > self._hum_end:
            return 0.0
        hum = self._hum.between(*self._sources(start, stop))
        return math.sqrt(2 * hum.dot(hum) / len(hum)) / STEPS_PER_MV

    def bandpassed_between(self, start: int, stop: int) -> Floats:
        """A stretch through the integer bandpass, which reads as far to each side as it delays."""
        reach = IntegerBandpass.DELAY_SAMPLES
        steps = np.rint(self.raw.between(start - reach, stop + reach) * STEPS_PER_MV)
        filtered = IntegerBandpass().push(steps.astype(np.int64))
        return filtered[2 * reach :] / (STEPS_PER_MV * IntegerBandpass.GAIN)

    def _sources(self, start: int, stop: int) -> tuple[int, int]:
        return self.clock.nearest_source(start), self.clock.nearest_source(stop - 1) + 1

    def missing_s(self, start: int, stop: int) -> float:
        """How much signal is missing between two samples."""
        if start > self._gaps_end:
            return 0.0
        total, source = self._missing_total, self.clock.nearest_source
        return (total.at(source(stop - 1)) - total.at(source(start - 1))) / self._fs_hz

    def held_share(self, start: int, stop: int) -> float:
        """The share of a stretch that had been unchanged for over `HELD_S`; only after `push`."""
        first, end = self._sources(start, stop)
        return (self._held_total.at(end - 1) - self._held_total.at(first - 1)) / (end - first)

    def unchanged_s(self, sample: int) -> float:
        """For how long the input had been exactly constant, or missing, at `sample`."""
        return self._unchanged_for.at(self.clock.nearest_source(sample)) / self._fs_hz

    def unchanged_between(self, start: int, stop: int) -> Floats:
        """The same, in seconds, for each source sample of a stretch."""
        return self._unchanged_for.between(*self._sources(start, stop)) / self._fs_hz
