"""The filters of Pan and Tompkins (1985), in integers and rescaled to 360 Hz.

Departures from the paper:

- The low-pass is wider, and has zeros at 51 and 60 Hz, so mains hum needs no notch.
- The high-pass spans 125 ms, not 160, and the integrator 100 ms, not 150: T waves weigh less,
  and close beats stay apart.
- The square root of the integral is kept, so that thresholds scale with the signal.
"""

from __future__ import annotations

import math

import numpy as np

from dsp.bandpass import moving_sums
from dsp.ring import RingBuffer, Tail
from dsp.units import FS_HZ, STEPS_PER_MV, Floats, Ints

HISTORY_SAMPLES = 18 * FS_HZ

_SMOOTHER = 6, 7, 2
_LOWPASS = 5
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
        self._tail = Tail(sum(_SMOOTHER) + _LOWPASS + _HIGHPASS + _DERIVATIVE + _INTEGRATOR)
        self._smooth_mv = 1 / (STEPS_PER_MV * math.prod(_SMOOTHER))
        self._band_mv = self._smooth_mv / (_LOWPASS * _HIGHPASS)
        self._envelope_mv = self._band_mv * 2**_SLOPE_SHIFT / _INTEGRATOR**0.5
        self.smooth = RingBuffer(HISTORY_SAMPLES, start - self.SMOOTH_DELAY)
        self.band = RingBuffer(HISTORY_SAMPLES, start - self._BAND_DELAY)
        self.envelope = RingBuffer(HISTORY_SAMPLES, start - self.ENVELOPE_DELAY)

    def push(self, steps: Ints) -> Floats:
        """Filter the next samples, at least one, and return what they add to `envelope`."""
        smooth = moving_sums(self._tail.before(steps), *_SMOOTHER)
        low = moving_sums(smooth, _LOWPASS)
        centre = low[_HIGHPASS - _HIGHPASS // 2 : -(_HIGHPASS // 2)]
        band = centre * _HIGHPASS - moving_sums(low, _HIGHPASS)
        slope = np.abs(band[_DERIVATIVE:] - band[:-_DERIVATIVE]) >> _SLOPE_SHIFT
        slope = np.minimum(slope, _MAX_SLOPE)
        envelope = np.sqrt(moving_sums(slope * slope, _INTEGRATOR)) * self._envelope_mv
        self.smooth.extend(smooth[-len(steps) :] * self._smooth_mv)
        self.band.extend(band[-len(steps) :] * self._band_mv)
        self.envelope.extend(envelope)
        return envelope
