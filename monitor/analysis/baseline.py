"""What a lead shows where it shows no beats: a quiet heart, an overload or a rail."""

from __future__ import annotations

from collections import deque

import numpy as np

from dsp import quality
from dsp.lead import Lead
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, swing, to_samples
from monitor.analysis.beats import USUAL_QRS_MV, LeadBeats
from monitor.analysis.thresholds import Thresholds

_T_WAVE_END = to_samples(0.45)
_SPIKE_REACH = to_samples(0.14)  # in the envelope
_LONGEST_LOOK = 8 * FS_HZ
_MOST_MISSING = 0.25
_NEW_HUM, _HARMLESS_HUM = 2.5, 0.15  # times that with the last beats; of the QRS
_FLICKER = 0.015  # of the QRS: a converter's last bit
_FAR_FROM_BASELINE = 0.8  # of the QRS


class Baseline:
    def __init__(self, signal: Lead, beats: LeadBeats, thresholds: Thresholds) -> None:
        self._signal, self._beats, self._thresholds = signal, beats, thresholds
        self._hum_with_beats_mv: deque[float] = deque([0.0], maxlen=4)

    def note_hum(self, hum_mv: float) -> None:
        """This much came in a second that had beats."""
        self._hum_with_beats_mv.append(hum_mv)

    def is_quiet(self, start: int, stop: int) -> bool:
        """Tell whether a stretch after a beat is live signal with nothing the size of a QRS."""
        signal = self._signal
        start = max(start + _T_WAVE_END, stop - _LONGEST_LOOK + 2 * FS_HZ)
        if stop - start < 10:
            return True
        if signal.missing_s(start, stop) * FS_HZ > _MOST_MISSING * (stop - start):
            return False
        if signal.unchanged_between(start, stop).max() > 1.0:
            return False
        # When the beats give way to hum, it is an electrode that has gone, and not the heart.
        if quality.hum_mv(signal, stop) > max(
            _NEW_HUM * self._hum_with_beats_mv[0], _HARMLESS_HUM * self._beats.qrs_mv
        ):
            return False
        envelope = signal.envelope.between(start, stop) / self._beats.qrs_height
        for detection in self._beats.detections_since(start - _SPIKE_REACH):
            if detection.lone_spike:
                centre = detection.r_sample - start
                envelope[max(0, centre - _SPIKE_REACH) : centre + _SPIKE_REACH] = 0
        envelope.sort()
        loud, usual = envelope[len(envelope) * 9 // 10], envelope[len(envelope) // 2]
        return bool(max(loud, 2 * usual) < self._thresholds.quiet)

    def is_overloaded(self, start: int, stop: int) -> bool:
        """Tell whether it swings as it does while an amplifier recovers, and is deaf."""
        start = max(start + _T_WAVE_END, stop - _LONGEST_LOOK)
        return bool(
            stop - start > FS_HZ // 2
            and swing(self._signal.smooth.between(start, stop))
            > self._thresholds.overload
            * max(self._beats.qrs_mv, USUAL_QRS_MV * self._signal.calibrated)
        )

    def only_flickers(self, now: int) -> bool:
        stop = now - QrsEnergy.SMOOTH_DELAY
        recent = self._signal.smooth.between(stop - 3 * FS_HZ // 2, stop)
        return bool(self._beats.normal) and swing(recent) <= _FLICKER * self._beats.qrs_mv

    def has_jumped(self, now: int) -> bool:
        stop, smooth = now - QrsEnergy.SMOOTH_DELAY, self._signal.smooth
        before = np.median(smooth.between(stop - _LONGEST_LOOK, stop - 4 * FS_HZ))
        return bool(abs(smooth.at(stop - 1) - before) > _FAR_FROM_BASELINE * self._beats.qrs_mv)
