"""Detections that are not beats whatever a network makes of them: the costliest mistakes."""

from __future__ import annotations

import math

import numpy as np

from classifiers.adaptive.geometry import SEGMENT_BEFORE, TEMPLATE_BEFORE
from classifiers.adaptive.surroundings import LONG_WAIT
from classifiers.adaptive.templates import Template
from classifiers.adaptive.tracker import Candidate
from dsp.lead import Lead
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, Floats, swing

_QRS = 36  # samples on either side of the R peak
_STANDSTILL_RR = math.log(1.5)
_P_WAVE_SIZE = 0.35  # of the normal QRS
_FAINT_MV = 0.1
_FAINT_PROMINENCE = 4.0


def _swing(wave: Floats, centre: int) -> float:
    return swing(wave[centre - _QRS : centre + _QRS + 1])


def is_not_a_beat(lead: Lead, candidate: Candidate, normal: Template | None) -> bool:
    """For a detection that has had the long wait. `normal` is None until it is well known."""
    if normal and candidate.normal_distance < 0.1:
        return False
    swing_mv = _swing(candidate.segment, SEGMENT_BEFORE)
    return (
        _is_edge_of_dead_input(lead, candidate, swing_mv)
        or _is_baseline_noise(lead, candidate, swing_mv)
        or (normal is not None and _is_lone_p_wave(candidate, swing_mv, normal))
    )


def is_damaged(lead: Lead, candidate: Candidate) -> bool:
    """Tell whether so much of a beat is missing that its odd shape means nothing."""
    r_sample = candidate.detection.r_sample
    if lead.missing_s(r_sample - 30, r_sample + 40) > 0.02:
        return True
    return _dies_within(lead, r_sample, 0.3)


def _dies_within(lead: Lead, r_sample: int, span_s: float) -> bool:
    """A live input turns constant soon after the R peak. A test generator's is never live."""
    constant_s = lead.unchanged_s(r_sample + LONG_WAIT - 1)
    return (
        constant_s > LONG_WAIT / FS_HZ - span_s
        and lead.unchanged_between(r_sample - FS_HZ // 2, r_sample - _QRS).max() < 0.08
    )


def _is_edge_of_dead_input(lead: Lead, candidate: Candidate, swing_mv: float) -> bool:
    r_sample = candidate.detection.r_sample
    if _dies_within(lead, r_sample, 0.06):
        return True
    reach = LONG_WAIT - QrsEnergy.SMOOTH_DELAY
    before = lead.smooth.between(r_sample - reach, r_sample - 2 * _QRS)
    after = lead.smooth.between(r_sample + 2 * _QRS, r_sample + reach)
    step_mv = abs(after[0] - before[-1])
    return bool(step_mv > 0.5 * swing_mv and min(swing(before), swing(after)) < 0.02 * step_mv)


def _is_baseline_noise(lead: Lead, candidate: Candidate, swing_mv: float) -> bool:
    if swing_mv >= _FAINT_MV:
        return False
    detection = candidate.detection
    around = lead.envelope.between(detection.r_sample - FS_HZ, detection.r_sample + FS_HZ // 2)
    return bool(detection.height < _FAINT_PROMINENCE * np.sort(around)[len(around) // 3])


def _is_lone_p_wave(candidate: Candidate, swing_mv: float, normal: Template) -> bool:
    """In a standstill, something small and blunt must not pass for a heartbeat."""
    if candidate.rr is None or candidate.rr < _STANDSTILL_RR:
        return False
    size = swing_mv / _swing(normal.wave, TEMPLATE_BEFORE)
    return size < _P_WAVE_SIZE and candidate.detection.height / normal.height < 0.85 * size
