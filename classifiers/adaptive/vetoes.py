"""Overrules the networks on whether a detection is a beat, where a mistake costs the most."""

from __future__ import annotations

import math

import numpy as np

from classifiers.adaptive.geometry import (
    SEGMENT_BEFORE,
    TEMPLATE_BEFORE,
    TINY,
    detrended,
    detrending,
    on_grid,
    slope,
)
from classifiers.adaptive.surroundings import LONG_WAIT
from classifiers.adaptive.templates import Template
from classifiers.adaptive.tracker import AlignedDetection
from dsp.lead import Lead
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, Floats, swing

_QRS = 36  # samples on either side of the R peak
_STANDSTILL_RR = math.log(1.5)
P_WAVE_SIZE, _OWN_P_WAVE_SIZE = 0.35, 0.6  # of the normal QRS
_NO_T_WAVE = 0.7  # of the detection's own swing
_SAME_P_WAVE, _SAME_P_WAVE_IN_STANDSTILL = 0.85, 0.7
_P_SPAN = np.arange(-24, 25, 2)
_P_PLACES = TEMPLATE_BEFORE + np.arange(-100, -44, 2)[:, None] + _P_SPAN
_P_DETRENDING = detrending(len(_P_SPAN))
_ST_END = 54  # samples after the R peak
_SPIKE = 14  # samples on either side, once smoothed
_NO_CAPTURE = 0.4  # of the normal T wave, and of the spike
_SPIKE_NARROWNESS = 2.8  # how much smoothing shrinks it
_SHRUNKEN = 0.5
_LEAST_SHRUNKEN_MV = 0.06  # a smaller wave can match by chance, and end a true asystole
# The least correlation of the QRS, of its slope, and of the whole beat.
_SAME_SHAPE = (detrended(-101, 134), 0.93), (slope(-101, 134), 0.88), (detrended(-301, 360), 0.8)
_FAINT_MV, _FAINT_OF_NORMAL = 0.1, 0.2  # the second where the units are not known
_FAINT_PROMINENCE = 4.0
_RAIL_REACH = LONG_WAIT - QrsEnergy.SMOOTH_DELAY
_RAIL_STEP, _RAIL_POINTS = 4, 9  # with what smoothing rounds off, about 0.15 s
_RAIL_FLICKER = 0.004


def _swing(wave: Floats, centre: int) -> float:
    return swing(wave[centre - _QRS : centre + _QRS + 1])


def size_of(aligned: AlignedDetection, normal: Template) -> float:
    """A detection's swing, against that of the normal QRS."""
    return _swing(aligned.segment, SEGMENT_BEFORE) / _swing(normal.wave, TEMPLATE_BEFORE)


def is_not_a_beat(lead: Lead, aligned: AlignedDetection, normal: Template | None) -> bool:
    """For a detection that has had the long wait. `normal` is None until it is well known."""
    if normal and aligned.normal_distance < 0.1:
        return False
    swing_mv = _swing(aligned.segment, SEGMENT_BEFORE)
    return (
        _is_edge_of_dead_input(lead, aligned, swing_mv)
        or _is_baseline_noise(lead, aligned, swing_mv, normal)
        or (normal is not None and _is_lone_p_wave(aligned, swing_mv, normal))
    )


def is_shrunken_beat(wave: Floats, normal: Template) -> bool:
    """A small copy of the normal beat, as after a change of gain, must not pass for a P wave.

    `wave` is on the grid, and aligned with `normal`.
    """
    if swing(wave) < _LEAST_SHRUNKEN_MV:
        return False
    both = np.array((wave, on_grid(normal.wave)))
    for part, least in _SAME_SHAPE:
        seen, expected = both.dot(part)
        size, usual_size = math.sqrt(seen.dot(seen)), math.sqrt(expected.dot(expected))
        if size > _SHRUNKEN * usual_size or seen.dot(expected) <= least * size * usual_size:
            return False
    return True


def is_lone_spike(lead: Lead, aligned: AlignedDetection, normal: Template) -> bool:
    """A pacemaker's pulse that the heart did not answer: very narrow, with no QRS or T wave.

    A large pulse is most of a paced beat's shape, so this may be a close match of the normal one.
    """
    t_wave_mv = swing(aligned.segment[SEGMENT_BEFORE + _ST_END :])
    if t_wave_mv > _NO_CAPTURE * swing(normal.wave[TEMPLATE_BEFORE + _ST_END :]):
        return False
    r_sample, swing_mv = aligned.detection.r_sample, _swing(aligned.segment, SEGMENT_BEFORE)
    raw = lead.raw.between(r_sample - _QRS, r_sample + _QRS + 1)
    if swing(raw) < _SPIKE_NARROWNESS * swing_mv:
        return False
    spike = SEGMENT_BEFORE - _QRS + int(np.abs(np.diff(raw)).argmax())
    before, after = aligned.segment[: spike - _SPIKE], aligned.segment[spike + _SPIKE :]
    return max(swing(before[-_QRS:]), swing(after[:_ST_END])) < _NO_CAPTURE * swing_mv


def is_damaged(lead: Lead, aligned: AlignedDetection, normal: Template | None) -> bool:
    """Tell whether a gap or a rail takes so much of a beat that its odd shape means nothing."""
    r_sample = aligned.detection.r_sample
    if lead.missing_s(r_sample - 30, r_sample + 40) > 0.02:
        return True
    return _dies_within(lead, r_sample, 0.3) or _is_beside_rail(lead, r_sample, normal)


def _is_beside_rail(lead: Lead, r_sample: int, normal: Template | None) -> bool:
    """A rail is flat, at an extreme and far from the baseline, for longer than a clipped QRS."""
    history = lead.smooth.between(r_sample - 5 * FS_HZ, r_sample + _RAIL_REACH)[::_RAIL_STEP]
    near = history[-2 * _RAIL_REACH // _RAIL_STEP :]
    height = near - np.sort(history)[len(history) // 2]
    size, qrs = np.abs(height), swing(normal.wave if normal else near / 3)
    extreme = (height > 0.97 * height.max()) | (height < 0.97 * height.min())
    if np.count_nonzero(extreme) < _RAIL_POINTS:
        return False
    flat = np.abs(np.diff(near, prepend=np.inf)) < _RAIL_FLICKER * size
    railed = extreme & flat & (size > 0.8 * qrs)
    return bool(np.convolve(railed, np.ones(_RAIL_POINTS)).max() == _RAIL_POINTS)


def _dies_within(lead: Lead, r_sample: int, span_s: float) -> bool:
    """A live input turns constant soon after the R peak. A test generator's is never live."""
    constant_s = lead.unchanged_s(r_sample + LONG_WAIT - 1)
    return (
        constant_s > LONG_WAIT / FS_HZ - span_s
        and lead.unchanged_between(r_sample - FS_HZ // 2, r_sample - _QRS).max() < 0.08
    )


def _is_edge_of_dead_input(lead: Lead, aligned: AlignedDetection, swing_mv: float) -> bool:
    r_sample = aligned.detection.r_sample
    if _dies_within(lead, r_sample, 0.06):
        return True
    reach = LONG_WAIT - QrsEnergy.SMOOTH_DELAY
    before = lead.smooth.between(r_sample - reach, r_sample - 2 * _QRS)
    after = lead.smooth.between(r_sample + 2 * _QRS, r_sample + reach)
    step_mv = abs(after[0] - before[-1])
    return bool(step_mv > 0.5 * swing_mv and min(swing(before), swing(after)) < 0.02 * step_mv)


def _is_baseline_noise(
    lead: Lead, aligned: AlignedDetection, swing_mv: float, normal: Template | None
) -> bool:
    faint = _FAINT_MV if lead.calibrated else _FAINT_OF_NORMAL * swing(normal.wave) if normal else 0
    if swing_mv >= faint:
        return False
    detection = aligned.detection
    around = lead.envelope.between(detection.r_sample - FS_HZ, detection.r_sample + FS_HZ // 2)
    return bool(detection.height < _FAINT_PROMINENCE * np.sort(around)[len(around) // 3])


def _is_lone_p_wave(aligned: AlignedDetection, swing_mv: float, normal: Template) -> bool:
    """In a standstill, something small must not pass for a heartbeat."""
    size = size_of(aligned, normal)
    overdue = aligned.rr is not None and aligned.rr >= _STANDSTILL_RR
    blunt = aligned.detection.height / normal.height < 0.85 * size
    if overdue and blunt and size < P_WAVE_SIZE:
        return True
    least = _SAME_P_WAVE_IN_STANDSTILL if overdue else _SAME_P_WAVE
    return size < _OWN_P_WAVE_SIZE and _p_wave_likeness(aligned, swing_mv, normal) > least


def _p_wave_likeness(aligned: AlignedDetection, swing_mv: float, normal: Template) -> float:
    """1 for the shape and size of the wave before the normal QRS; 0 if a T wave follows."""
    if swing(aligned.segment[SEGMENT_BEFORE + _QRS :]) > _NO_T_WAVE * swing_mv:
        return 0.0
    seen = aligned.segment[SEGMENT_BEFORE + _P_SPAN].dot(_P_DETRENDING)
    expected = normal.wave[_P_PLACES].dot(_P_DETRENDING)
    likeness = expected.dot(2 * seen) / (np.vecdot(expected, expected) + seen.dot(seen) + TINY)
    return float(likeness.max())
