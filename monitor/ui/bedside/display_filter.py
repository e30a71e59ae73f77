"""What the trace is drawn through. The analysis never sees these filters."""

from __future__ import annotations

import math

import numpy as np

from dsp.bandpass import IntegerBandpass
from dsp.spans import spans
from dsp.units import FS_HZ, STEPS_PER_MV, Floats, quantise
from monitor.bed.history import Excerpt

LOW_CUT_HZ, HIGH_CUT_HZ = 0.5, 40.0
NOTCH_Q = 8.0
MEMORY_S = 2.0


class DisplayFilter:
    """Has a finite memory and keeps no state, so any strip of the trace can be redrawn alone."""

    def __init__(self, kind: str, notch_hz: float, fs_hz: float) -> None:
        self._kind = kind
        self._taps = _monitor_taps(fs_hz, notch_hz)
        self._reversed_taps = self._taps[::-1].copy()
        # The bandpass's delay is taken out, so that the labels stand over their beats.
        self.lag_s = IntegerBandpass.DELAY_SAMPLES / FS_HZ if kind == "bandpass" else 0.0

    def apply(
        self, excerpt: Excerpt, lead: int, from_s: float, to_s: float
    ) -> tuple[Floats, Floats]:
        """Return the times and values that cover `from_s` to `to_s`. A gap stays NaN."""
        fs_hz, length = excerpt.fs_hz, len(excerpt.samples)
        first = min(max(math.floor((from_s + self.lag_s - excerpt.start_s) * fs_hz), 0), length)
        stop = min(max(math.ceil((to_s + self.lag_s - excerpt.start_s) * fs_hz) + 1, first), length)
        lead_in = min(len(self._taps) - 1, first)
        values = excerpt.samples[first - lead_in : stop, lead].astype(np.float64)
        times_s = np.arange(first, stop) / fs_hz + (excerpt.start_s - self.lag_s)
        is_usual = self._kind == "monitor" and lead_in == len(self._taps) - 1 and stop > first
        if is_usual and math.isfinite(values.dot(values)):  # no gap: most frames, so kept short
            return times_s, np.correlate(values, self._reversed_taps)
        if self._kind != "raw":
            for begin, end in spans(np.isfinite(values)):
                if end > lead_in:
                    wanted = max(begin, lead_in)
                    run_s = excerpt.start_s + (first - lead_in + begin) / fs_hz
                    values[wanted:end] = self._filter(values[begin:end], end - wanted, run_s, fs_hz)
        return times_s, values[lead_in:]

    def _filter(self, run: Floats, count: int, start_s: float, fs_hz: float) -> Floats:
        """Return the last `count` outputs, as if the run's first sample had always been there."""
        if self._kind == "monitor":
            needed = count + len(self._taps) - 1
            padded = np.concatenate((np.full(max(needed - len(run), 0), run[0]), run[-needed:]))
            return np.convolve(padded, self._taps, "valid")
        times_s = start_s + np.arange(len(run)) / fs_hz
        grid_s = np.arange(math.floor(start_s * FS_HZ), math.ceil(times_s[-1] * FS_HZ) + 1) / FS_HZ
        steps = quantise(np.interp(grid_s, times_s, run)).astype(np.int64)
        output = IntegerBandpass().push(steps) / (IntegerBandpass.GAIN * STEPS_PER_MV)
        return np.interp(times_s[-count:], grid_s, output)


def _monitor_taps(fs_hz: float, notch_hz: float) -> Floats:
    """Return the impulse response of a high-pass, a Butterworth low-pass and a notch in series."""
    length = round(MEMORY_S * fs_hz) | 1  # odd, to keep clear of the pole of tan at half the rate
    warped = 1j * np.tan(np.pi * np.fft.rfftfreq(length))  # the bilinear transform

    s = warped / math.tan(math.pi * LOW_CUT_HZ / fs_hz)
    response = s / (s + 1)
    if fs_hz > 2 * HIGH_CUT_HZ:
        s = warped / math.tan(math.pi * HIGH_CUT_HZ / fs_hz)
        response /= s * s + math.sqrt(2) * s + 1
    if 0 < notch_hz < fs_hz / 2:
        s = warped / math.tan(math.pi * notch_hz / fs_hz)
        response *= (s * s + 1) / (s * s + s / NOTCH_Q + 1)
    return np.fft.irfft(response, length)
