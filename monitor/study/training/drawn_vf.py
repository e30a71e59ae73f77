"""Fibrillation and flutter as a test generator draws them: cleaner than any in the databases.

Without these, so regular a wave is as likely to be taken for a tremor of the electrodes.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d

from dsp.units import Floats
from monitor.study.strips import Span, Strip

_BEFORE_S, _LENGTH_S = 20, 45


def with_drawn_vf(strip: Strip, random: np.random.Generator) -> Strip:
    """A random excerpt of a one-lead strip, whose beats give way to drawn fibrillation."""
    start_s = int(random.integers(max(1, round(strip.duration_s) - _LENGTH_S)))
    before = strip.cut(start_s, start_s + _BEFORE_S)
    beats = np.nan_to_num(before.samples[:, 0])
    size = np.ptp(beats) * math.exp(random.uniform(-3, -0.7))
    wave = _oscillation(round((_LENGTH_S - _BEFORE_S) * strip.fs_hz), strip.fs_hz, random)
    samples = np.append(beats, np.median(beats) + size * wave)
    spans = (Span(_BEFORE_S, math.inf, "VF"),)
    return Strip(samples[:, None], strip.fs_hz, before.beat_times_s, before.beat_classes, spans)


def _oscillation(length: int, fs_hz: float, random: np.random.Generator) -> Floats:
    """A wave of about unit height, whose phase and size wander by a random amount."""

    def wander(most: float) -> Floats:
        curve = gaussian_filter1d(random.normal(size=length), random.uniform(0.1, 0.6) * fs_hz)
        return curve / curve.std() * random.uniform(0, most)

    cycle = 2 * np.pi * random.uniform(4, 7.5) * np.arange(length) / fs_hz
    phase = cycle + wander(1.6)
    wave = np.sin(phase) + random.uniform(0, 0.3) * np.sin(2 * phase + wander(2))
    second = random.uniform(0, 0.5) * np.sin(cycle * random.uniform(0.6, 1.5) + wander(3))
    noise = random.normal(0, random.uniform(0.005, 0.04), length)
    return wave * np.exp(wander(0.4)) + second + noise
