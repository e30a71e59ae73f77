"""A second shape of beat that comes and goes, grafted on a real record.

The rhythm and the noise stay the patient's own. A block keeps the P waves, and a ventricular rhythm
at the same pace loses them, so that nothing else tells the two apart.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from dsp.units import Floats
from monitor.study.strips import Span, Strip
from monitor.study.training.splice import TIME_S, bump, quicken

_STEEP = 0.15  # of the steepest slope, within a QRS
_NEAR_PEAK = (TIME_S > -0.1) & (TIME_S < 0.12)
_FADE_S = 0.015
_FAST_RR_S = 0.48
_P_WAVE_S = 0.22  # before the QRS
_PLAIN_P_WAVE = 0.045  # of the QRS


def with_block(strip: Strip, donors: Sequence[Floats], random: Generator) -> Strip:
    """Give stretches of conducted beats a second shape: one of `donors`, or a drawn one."""
    if not _is_fit(strip):
        return strip
    normal = strip.beat_classes == "N"
    blocked = (normal | (strip.beat_classes == "S")) & _blocked(strip.beat_times_s, random)
    # The first beat with a block, an early one in a run, and a fast run may as well be ventricular.
    plain = np.roll(blocked & normal, 1) & (np.gradient(strip.beat_times_s) > _FAST_RR_S)
    classes = np.where(blocked & ~plain, "?", strip.beat_classes)
    host = _Host(strip)
    donated = len(donors) and random.random() < 0.65
    for column in range(strip.samples.shape[1]):
        if donated:
            host.graft(column, blocked, _donated(donors, host.onset_s, random), 1.0, random)
        else:
            late = _late_wave(host.end_s, random)
            host.graft(column, blocked, late, random.uniform(0, 0.7), random)
    return replace(strip, samples=host.samples, beat_classes=classes)


def with_ventricular_rhythm(strip: Strip, donors: Sequence[Floats], random: Generator) -> Strip:
    """Let a ventricular focus just outrun the sinus node, in a lead whose P waves are plain."""
    if not (_is_fit(strip) and len(donors)) or not (host := _Host(strip)).has_p_waves:
        return strip
    beats = math.exp(random.uniform(0, math.log(80)))
    taken = np.zeros(len(strip.beat_times_s), bool)
    for first in random.integers(8, len(taken), math.ceil(len(taken) / (20 + 4 * beats))):
        taken[first : first + round(beats * random.uniform(0.6, 1.5))] = True
    taken &= strip.beat_classes == "N"
    ahead_s = random.uniform(0, 0.08)
    wave = _donated(donors, host.onset_s - ahead_s, random)
    host.graft(0, taken, wave, 1.0, random)
    host.erase_p_waves(taken)
    return replace(
        strip,
        samples=host.samples,
        beat_times_s=strip.beat_times_s - taken * ahead_s,
        beat_classes=np.where(taken, "V", strip.beat_classes),
        spans=(Span(0, math.inf, "IVR"),),
    )


class _Host:
    """A copy of a record's leads, and the usual beat in each."""

    def __init__(self, strip: Strip) -> None:
        self.samples, self._times_s = np.nan_to_num(strip.samples), strip.beat_times_s
        self._clock_s = np.arange(len(self.samples)) / strip.fs_hz
        normal = strip.beat_classes == "N"
        self._usual = np.median([self._waves(lead, normal) for lead in self.samples.T], axis=1)
        self.onset_s, self.end_s = _qrs_s(self._usual)

        start_s, stop_s = max(self.onset_s - _P_WAVE_S, TIME_S[0]), self.onset_s - _FADE_S
        self._p_wave = _above_chord(self._usual[0], start_s, stop_s)
        self._p_wave[(start_s > TIME_S) | (stop_s < TIME_S)] = 0
        self.has_p_waves = np.ptp(self._p_wave) > _PLAIN_P_WAVE * np.ptp(self._usual[0])

    def erase_p_waves(self, beats: NDArray[np.bool_]) -> None:
        for time_s in self._times_s[beats]:
            self._add(self.samples[:, 0], time_s, -self._p_wave)

    def graft(
        self, column: int, beats: NDArray[np.bool_], wave: Floats, share: float, random: Generator
    ) -> None:
        """Put `wave`, in units of the usual QRS, in the place of `share` of these beats."""
        lead, usual = self.samples[:, column], self._usual[column]
        qrs = _between(self.onset_s, self.end_s)
        start_s, stop_s = self.onset_s - _FADE_S, self.end_s + _FADE_S
        t_wave = _above_chord(usual, start_s, TIME_S[-1]) * (1 - qrs) * (TIME_S > 0)
        size = np.ptp(usual[_NEAR_PEAK]) * random.choice((-1, 1))
        wave = size * quicken(wave, float(np.median(np.diff(self._times_s)))) - share * t_wave
        for time_s, own in zip(self._times_s[beats], self._waves(lead, beats), strict=True):
            own_qrs = _above_chord(own, start_s, stop_s) * qrs
            self._add(lead, time_s, wave * random.normal(1, 0.05) - share * own_qrs)

    def _add(self, lead: Floats, time_s: float, wave: Floats) -> None:
        near = slice(*np.searchsorted(self._clock_s, time_s + TIME_S[[0, -1]]))
        lead[near] += np.interp(self._clock_s[near] - time_s, TIME_S, wave)

    def _waves(self, lead: Floats, beats: NDArray[np.bool_]) -> Floats:
        waves = np.interp(self._times_s[beats, None] + TIME_S, self._clock_s, lead)
        return waves - np.median(waves, axis=1, keepdims=True)


def _is_fit(strip: Strip) -> bool:
    """With no pace to keep, a block that comes and goes is a run of PVCs to any eye."""
    marked = {s.rhythm for s in strip.spans if s.end_s > 0 and s.start_s < strip.duration_s}
    return int(np.count_nonzero(strip.beat_classes == "N")) > 16 and not marked & {"AFIB", "VF"}


def _blocked(times_s: Floats, random: Generator) -> NDArray[np.bool_]:
    """The block comes above a certain rate, or at random for a few beats or for minutes."""
    if random.random() < 0.4:
        rr_s = uniform_filter1d(np.gradient(times_s), int(random.integers(3, 20)))
        return rr_s < np.quantile(rr_s, random.uniform(0.25, 0.85))
    beats = math.exp(random.uniform(math.log(4), math.log(len(times_s) / 2)))
    changes = random.random(len(times_s)) < 1 / beats
    changes[random.integers(len(times_s) // 2)] = True
    return (changes.cumsum() + (random.random() < 0.25)) % 2 == 1


def _qrs_s(waves: Floats) -> tuple[float, float]:
    """When the QRS begins and ends, in any of the leads."""
    slope = np.abs(gaussian_filter1d(waves, 2, order=1)).sum(axis=0)[_NEAR_PEAK]
    steep_s = TIME_S[_NEAR_PEAK][slope >= _STEEP * slope.max()]
    return steep_s[0], steep_s[-1]


def _above_chord(wave: Floats, start_s: float, stop_s: float) -> Floats:
    ends_s = (start_s, stop_s)
    return wave - np.interp(TIME_S, ends_s, np.interp(ends_s, TIME_S, wave))


def _between(start_s: float, stop_s: float) -> Floats:
    return np.clip(np.minimum(TIME_S - start_s, stop_s - TIME_S) / _FADE_S + 1, 0, 1)


def _donated(donors: Sequence[Floats], onset_s: float, random: Generator) -> Floats:
    """A donor's QRS and T wave, moved to begin at `onset_s`."""
    donor = donors[int(random.integers(len(donors)))] * math.exp(random.uniform(-0.5, 0.6))
    own_s, _ = _qrs_s(donor[None])
    level = np.interp(own_s - _FADE_S, TIME_S, donor) * np.clip(1 - (TIME_S - own_s) / 0.4, 0, 1)
    moved = np.interp(TIME_S - onset_s + own_s, TIME_S, donor - level)
    return moved * _between(onset_s, TIME_S[-1] - _FADE_S)


def _late_wave(end_s: float, random: Generator) -> Floats:
    """The ventricle that is reached late, and its T wave, which points the other way."""
    late = bump(end_s + random.uniform(-0.01, 0.025), random.uniform(0.014, 0.026))
    t_wave = random.uniform(0.1, 0.45) * bump(random.uniform(0.22, 0.3), 0.055)
    return (late - t_wave) * math.exp(random.uniform(-1.2, 0.6))
