"""How a stretch of oddly shaped beats began, and whether each follows a P wave.

A bundle branch block sets in without a change of pace, since the sinus node still leads. A
ventricular rhythm begins early or after a pause, and its beats keep no distance from the P waves.
"""

from __future__ import annotations

import math

import numpy as np

from classifiers.adaptive import geometry
from classifiers.adaptive.geometry import TEMPLATE_BEFORE, TINY
from classifiers.adaptive.rhythm import Rhythm
from classifiers.adaptive.templates import Template
from dsp.lead import Lead
from dsp.units import Floats

_OPENING_BEATS = 3
_SINUS_STEP = 0.09  # the logarithm of a change of interval that a sinus node commonly makes
_LATE_PEAK_S = 0.07  # by which a block may move the R peak
_P_SPAN = np.arange(-93, -26, 3)
_P_LAGS = np.arange(-42, 10, 3)
_P_REACH = int(-_P_SPAN[0] - _P_LAGS[0])
_P_WINDOWS = _P_REACH + _P_SPAN + _P_LAGS[:, None]
_P_DETRENDING = geometry.detrending(len(_P_SPAN), 2)

P_WAVE = ("p_wave_plain", "p_wave_kept", "own_p_wave_kept", "own_p_wave_lag")
ENTRY = (
    *("entry_known", "entry_to_sinus", "entry_seamless", "odd_beats", "seamless_beats"),
    *("own_entries", "own_seamless", "seamless_and_steady"),
)


class Entry:
    """Intervals are logarithms."""

    def __init__(self, rhythm: Rhythm) -> None:
        self._rhythm = rhythm
        self._beats = 0  # since the last of the normal shape; 0 also if the start was not seen
        self._to_sinus = self._jolt = 0.0
        self._follows_normal = False

    def _after(self, rr: float | None) -> tuple[int, float, float]:
        rhythm = self._rhythm
        if rr is None:
            return self._beats, self._to_sinus, self._jolt
        if self._follows_normal:
            earliest = math.log(math.exp(rr) - _LATE_PEAK_S)
            step = min(max(pace - rr, earliest - pace, 0.0) for pace in (rhythm.last, rhythm.sinus))
            return 1, rr - rhythm.sinus, step
        step = self._step(rr) if self._beats < _OPENING_BEATS else 0.0
        return self._beats + bool(self._beats), self._to_sinus, max(self._jolt, step)

    def _step(self, rr: float) -> float:
        return min(abs(rr - self._rhythm.last), abs(rr - self._rhythm.sinus))

    def describe(self, rr: float | None, own: Template) -> tuple[float, ...]:
        """For a beat of an odd shape."""
        beats, to_sinus, jolt = self._after(rr)
        seamless = _seamless(jolt) if beats else 0.0
        steady = 0.0 if rr is None else _seamless(self._step(rr))
        return (
            *(float(beats > 0), to_sinus if beats else 0.0, seamless),
            *(math.log1p(min(beats, 100)), seamless * math.log1p(min(beats, 100))),
            *(own.entered, own.seamless, own.seamless * steady),
        )

    def add_odd(self, rr: float | None, own: Template) -> None:
        self._beats, self._to_sinus, self._jolt = self._after(rr)
        self._follows_normal = False
        if 0 < self._beats <= _OPENING_BEATS:
            own.note_entry(_seamless(self._jolt))

    def add_normal(self) -> None:
        self._beats, self._follows_normal = 0, True


def p_wave_fits(lead: Lead, r_sample: int, normal: Template) -> Floats:
    """How well the normal beat's P wave fits at each of several distances before a beat."""
    p_wave = normal.wave[TEMPLATE_BEFORE + _P_SPAN].dot(_P_DETRENDING)
    seen = lead.smooth.between(r_sample - _P_REACH, r_sample)[_P_WINDOWS].dot(_P_DETRENDING)
    return seen.dot(2 * p_wave) / (np.vecdot(seen, seen) + (p_wave.dot(p_wave) + TINY))


def describe_p_wave(fits: Floats, own: Template, scatter: float) -> tuple[float, ...]:
    """`scatter` is that of the normal beats' P waves: where they are faint, no fit means much."""
    plain = min(max(-scatter / 2, 0.0), 1.0)
    usual = own.p_wave_fits + (fits - own.p_wave_fits) / (own.p_waves_sought + 1)
    best = int(usual.argmax())
    kept = max(fits[max(0, best - 1) : best + 2].tolist())
    return plain, plain * (kept - 0.5), plain * (usual.item(best) - 0.5), _P_LAGS.item(best) / 30


def _seamless(step: float) -> float:
    return math.exp(-((step / _SINUS_STEP) ** 2))
