"""The noise before a beat, and what follows it."""

from __future__ import annotations

import math

import numpy as np

from classifiers.adaptive import geometry
from classifiers.adaptive.geometry import TINY
from classifiers.adaptive.templates import Template
from dsp.lead import Lead
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, Floats, to_samples

# A beat that looks normal and comes on time is labelled as soon as its T wave is in.
QUICK_WAIT = geometry.SEGMENT_LENGTH - geometry.SEGMENT_BEFORE + QrsEnergy.SMOOTH_DELAY
# Any other waits for a glimpse of the next QRS.
LONG_WAIT = to_samples(0.725)

_BEFORE_EDGES = np.array([-720, -540, -400, -300, -230, -170, -120, -80, -50, -25, 25, 50, 75])
_PAST = int(-_BEFORE_EDGES[0])
_BEFORE_BINS = _BEFORE_EDGES + _PAST
_FLOOR_RANKS = np.array([8, 25, 41, 60])
_ROUGHNESS_BINS, _SPIKE_BINS = np.array([0, 90, 160]), np.array([0, 75])
_AHEAD_START = 70
_AHEAD_BINS = 7
_AHEAD_STOP = _AHEAD_START + 20 * _AHEAD_BINS
_ECHO = np.arange(-24, 25, 2)
_CORE = np.arange(-30, 31, 3)
_CORE_DETRENDING = geometry.detrending(len(_CORE))
_TEMPLATE_CORE = geometry.TEMPLATE_BEFORE + _CORE
_AHEAD_CENTRES = np.arange(_AHEAD_START, LONG_WAIT - QrsEnergy.SMOOTH_DELAY - _CORE[-1], 2)
_AHEAD_WINDOWS = _AHEAD_CENTRES[:, None] + _CORE

NOISE = (
    *(f"envelope_from_{edge}" for edge in _BEFORE_EDGES),
    *(f"floor_{rank}" for rank in _FLOOR_RANKS),
    *("rough_before", "rough_within", "rough_after", "spike_before", "spike_at_onset"),
)
AHEAD = (
    *(f"envelope_ahead_{number}" for number in range(_AHEAD_BINS)),
    *("waited", "next_likeness", "next_found", "next_to_rr", "next_to_usual", "interpolated"),
    *("loudest_to_rr", "loudest_to_usual", "loudest"),
)
NOTHING_AHEAD = np.zeros(len(AHEAD))


def describe_noise(lead: Lead, r_sample: int, height: float) -> Floats:
    """The envelope around a beat, its floor, and the fast noise, all against the beat's height."""
    envelope = lead.envelope.between(r_sample - _PAST, r_sample + 100)
    peaks = np.maximum.reduceat(envelope, _BEFORE_BINS)
    floor = np.sort(envelope[::10])[_FLOOR_RANKS]
    start, stop = r_sample - 120, r_sample + 130
    raw = lead.raw.between(start, stop)
    roughness = (
        np.add.reduceat(np.abs(raw - lead.smooth.between(start, stop)), _ROUGHNESS_BINS) / 80
    )
    # A pacemaker's spike is the sharpest thing in an ECG.
    steps = raw[1:142] - raw[:141]
    spikes = np.maximum.reduceat(np.abs(steps[1:] - steps[:-1]), _SPIKE_BINS)
    return np.log(np.concatenate((peaks, floor, roughness, spikes)) / height + 0.01)


def echo(segment: Floats, previous: Template, lag: int) -> float:
    """How well the previous beat's template, `lag` samples on, explains a detection.

    Near 1, it is only that beat's T wave.
    """
    offsets = _ECHO[_ECHO + lag < geometry.TEMPLATE_LENGTH - geometry.TEMPLATE_BEFORE]
    if len(offsets) < 8 or lag < 0:
        return 0.0
    seen = segment[geometry.SEGMENT_BEFORE + offsets]
    expected = previous.wave[geometry.TEMPLATE_BEFORE + lag + offsets]
    seen, expected = seen - seen.mean(), expected - expected.mean()
    return float(2 * (seen @ expected) / (seen @ seen + expected @ expected + TINY))


def describe_ahead(
    lead: Lead, r_sample: int, normal: Template, rr: float, usual_rr: float
) -> Floats:
    """Where the next QRS seems to be, how large it is, and how like the normal one."""
    envelope = lead.envelope.between(r_sample + _AHEAD_START, r_sample + _AHEAD_STOP)
    peaks = np.maximum.reduce(envelope.reshape(_AHEAD_BINS, -1), axis=1) / normal.height
    core = normal.wave[_TEMPLATE_CORE].dot(_CORE_DETRENDING)
    smooth = lead.smooth.between(r_sample, r_sample + LONG_WAIT - QrsEnergy.SMOOTH_DELAY)
    windows = smooth[_AHEAD_WINDOWS].dot(_CORE_DETRENDING)
    likeness = windows.dot(2 * core) / (np.vecdot(windows, windows) + (core.dot(core) + TINY))
    best = int(likeness.argmax())
    found = min(max((likeness.item(best) - 0.7) * 5, 0.0), 1.0)
    next_rr = math.log(_AHEAD_CENTRES.item(best) / FS_HZ)
    loudest = math.log((_AHEAD_START + int(envelope.argmax())) / FS_HZ)
    loud = min(peaks.item(peaks.argmax()), 1.0) ** 2
    both = math.log(math.exp(rr) + math.exp(next_rr))
    timing = (
        *(1.0, likeness.item(best), found, found * (next_rr - rr), found * (next_rr - usual_rr)),
        *(found * math.exp(-(((both - usual_rr) / 0.15) ** 2)), loud * (loudest - rr)),
        *(loud * (loudest - usual_rr), loud * (loudest + 1)),
    )
    return np.concatenate((np.log(peaks + 0.05) + 2, timing))
