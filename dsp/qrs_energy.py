"""The filters of Pan and Tompkins (1985), in integers and rescaled to 360 Hz.

Departures from the paper:

- The low-pass is wider, and has zeros at 51 and 60 Hz, so mains hum needs no notch.
- The high-pass spans 125 ms, not 160, and the integrator 100 ms, not 150: T waves weigh less,
  and close beats stay apart.
- The square root of the integral is kept, so that thresholds scale with the signal.
"""

from __future__ import annotations

import numpy as np

from dsp.bandpass import Delay, MovingSums
from dsp.ring import RingBuffer
from dsp.units import FS_HZ, STEPS_PER_MV, Floats, Ints

HISTORY_SAMPLES = 18 * FS_HZ

_HIGHPASS = 45
_DERIVATIVE = 4
_INTEGRATOR = 37
_SLOPE_SHIFT = 12
_MAX_SLOPE = 2**28  # the integral of its square still fits 63 bits


class QrsEnergy:
    """Filters a signal at 360 Hz into three buffers, each with its delay taken out.

    `smooth` is the signal below 18 Hz and `band` its 6-16 Hz, both in millivolts. `envelope` is
    the RMS slope of `band`, in millivolts per 11 ms.
    """

    SMOOTH_DELAY = 6
    _BAND_DELAY = SMOOTH_DELAY + 2 + _HIGHPASS // 2
    ENVELOPE_DELAY = _BAND_DELAY + _DERIVATIVE // 2 + _INTEGRATOR // 2

    def __init__(self, start: int = 0) -> None:
        self._smoother = MovingSums(6, 7, 2)
        self._lowpass = MovingSums(5)
        self._centre = Delay(_HIGHPASS // 2)
        self._surround = MovingSums(_HIGHPASS)
        self._earlier = Delay(_DERIVATIVE)
        self._integrator = MovingSums(_INTEGRATOR)
        self._smooth_mv = 1 / (STEPS_PER_MV * self._smoother.gain)
        self._band_mv = self._smooth_mv / (self._lowpass.gain * _HIGHPASS)
        self._envelope_mv = self._band_mv * 2**_SLOPE_SHIFT / _INTEGRATOR**0.5
        self.smooth = RingBuffer(HISTORY_SAMPLES, start - self.SMOOTH_DELAY)
        self.band = RingBuffer(HISTORY_SAMPLES, start - self._BAND_DELAY)
        self.envelope = RingBuffer(HISTORY_SAMPLES, start - self.ENVELOPE_DELAY)

    def push(self, steps: Ints) -> Floats:
        """Filter the next samples, and return what they add to `envelope`."""
        smooth = self._smoother.push(steps)
        low = self._lowpass.push(smooth)
        band = self._centre.push(low) * _HIGHPASS - self._surround.push(low)
        slope = np.minimum(np.abs(band - self._earlier.push(band)) >> _SLOPE_SHIFT, _MAX_SLOPE)
        envelope = np.sqrt(self._integrator.push(slope * slope)) * self._envelope_mv
        self.smooth.extend(smooth * self._smooth_mv)
        self.band.extend(band * self._band_mv)
        self.envelope.extend(envelope)
        return envelope
