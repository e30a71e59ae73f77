"""What the networks are told of a beat, against what a `Tracker` knows of the patient."""

from __future__ import annotations

import math

import numpy as np

from classifiers.adaptive import atrial_wave, context, entry, morphology, surroundings
from classifiers.adaptive.geometry import MAX_SHIFT, TEMPLATE_BEFORE, on_grid
from classifiers.adaptive.rhythm import RHYTHM, SWAY, log_interval
from classifiers.adaptive.templates import HABITS, Template
from classifiers.adaptive.tracker import (
    EARLIER,
    EARLIER_BEATS,
    AlignedDetection,
    Description,
    Tracker,
)
from dsp.units import FS_HZ, Floats

_KINSHIP = 12  # a shape at a twelfth of the greatest distance counts for 1/e
_ECHO_REACH = 160  # samples after a beat, within which its template reaches
_STEADINESS = ("p_wave", "p_slope", "whole")  # the last shows movement
_STEADINESS_PLACES = np.array([morphology.MEASURES.index(name) for name in _STEADINESS])
_HIDDEN_P = atrial_wave.ATRIAL.index("residue_to_usual")
_BACK = range(EARLIER_BEATS, 0, -1)

FIRST_FEATURES = (
    *morphology.COMPARISON,
    *surroundings.NOISE,
    *surroundings.AHEAD,
    *(f"{measure}_scatter" for measure in morphology.MEASURES),
    *(f"{shape}_habit_{habit}" for shape in ("own", "normal") for habit in HABITS),
    *atrial_wave.ATRIAL,
    *(f"{name}_{back}_back" for back in _BACK for name in EARLIER),
    *RHYTHM,
    *("echo", "normal_distance", "nearest_distance", "recent_kin", "overall_kin", "normal_kin"),
    *("normal_kin_share", "own_normality", "normal_normality", "is_normal", "own_count", "repeats"),
    *("normal_share", "height_to_normal", "height_to_last", "height_to_threshold"),
    *("searched_back", "after_gap", "since_normal", "rejected_share", "unmatched_share"),
)
SECOND_FEATURES = (*FIRST_FEATURES, *SWAY, "is_second_lead", *context.OUTLINE, *context.SEQUEL)
FEATURES = (*SECOND_FEATURES, *entry.ENTRY, *entry.P_WAVE)
_SEQUEL = slice(len(SECOND_FEATURES) - len(context.SEQUEL), len(SECOND_FEATURES))
_NEXT = slice(_SEQUEL.start, _SEQUEL.start + len(context.NEXT))

# Whether a conducted beat is premature is judged without the form of its QRS, by which a network
# would recognise the patient and learn that annotator's habits.
TIMING = (
    *(*RHYTHM, *SWAY, "normal_distance", "after_gap", "since_normal", "rejected_share"),
    *("unmatched_share", "height_to_normal", "searched_back"),
    *(f"{name}_{back}_back" for back in _BACK for name in EARLIER),
    *(f"{measure}_{of}" for of in ("from_normal", "scatter") for measure in _STEADINESS),
    *context.NEXT,
)


def with_sequel(
    tracker: Tracker, aligned: AlignedDetection, features: Floats, until: int
) -> Floats:
    """Add what follows a beat, in the samples that have arrived by `until`."""
    features = features.copy()
    features[_SEQUEL] = context.describe_sequel(
        *(tracker.lead, aligned.detection.r_sample, until, aligned.segment),
        *(tracker.normal_for(aligned), _pace(tracker, aligned)),
    )
    return features


def describe_timing(
    tracker: Tracker,
    aligned: AlignedDetection,
    description: Description,
    features: Floats | None,
    sequel_until: int | None,
) -> Floats:
    """The values of `TIMING`. The next beat is taken from `features`, if there are any."""
    rhythm, detection, normal = tracker.rhythm, aligned.detection, tracker.normal_for(aligned)
    rr = rhythm.usual if aligned.rr is None else aligned.rr
    timing = rhythm.describe(rr)
    timing += (
        *rhythm.describe_sway(rr),
        *(math.log(aligned.normal_distance + 0.005), aligned.rr is None),
        *(_since_normal(tracker, aligned), tracker.rejected_share),
        *(tracker.unmatched_share, math.log(detection.height / normal.height)),
        *(detection.searched_back, *tracker.earlier),
        *description.distances[_STEADINESS_PLACES].tolist(),
        *tracker.scatter[_STEADINESS_PLACES].tolist(),
    )
    if features is not None:
        timing += features[_NEXT].tolist()
    elif sequel_until is None:
        timing += (0.0,) * len(context.NEXT)
    else:
        timing += context.describe_next(
            tracker.lead, detection.r_sample, sequel_until, normal, _pace(tracker, aligned)
        )
    return np.fromiter(timing, np.float64, len(timing))


def describe(
    tracker: Tracker, aligned: AlignedDetection, waited: bool
) -> tuple[Description, Floats]:
    """What there is to learn from, and the values of `FEATURES` but for the sequel."""
    lead, rhythm, detection = tracker.lead, tracker.rhythm, aligned.detection
    own = tracker.template_for(aligned)
    normal = tracker.bank.normal if tracker.beats else own
    wave, shift = tracker.against_normal(aligned)
    own_shift = min(max(shift - aligned.shift, -MAX_SHIFT), MAX_SHIFT)
    normal_wave = on_grid(normal.wave)
    waves = (
        *(wave, normal_wave, on_grid(own.wave, TEMPLATE_BEFORE + own_shift)),
        normal_wave if tracker.last_wave is None else tracker.last_wave,
        normal_wave if tracker.sinus_wave is None else tracker.sinus_wave,
    )
    comparison = morphology.compare(np.array(waves))
    own_p_distance = comparison.item(len(morphology.MEASURES) + morphology.P_WAVE)
    rr = rhythm.usual if aligned.rr is None else aligned.rr
    ahead, outline = surroundings.NOTHING_AHEAD, context.NO_OUTLINE
    if waited:
        outline = context.describe_outline(lead, detection.r_sample, aligned.segment, own, normal)
        ahead = surroundings.describe_ahead(lead, detection.r_sample, normal, rr, rhythm.usual)
    atrial: tuple[float, ...] = atrial_wave.UNKNOWN
    if tracker.last_r is not None and tracker.last_conducted:
        atrial = tracker.atrial_wave.describe(tracker.last_r, aligned.r_sample, normal.wave)
    history = [*own.habits, *normal.habits, *atrial, *tracker.earlier]
    history += rhythm.describe(rr) + _standing(tracker, aligned, own, normal)
    history += (*rhythm.describe_sway(rr), tracker.is_second)
    odd, fits = (0.0,) * (len(FEATURES) - len(SECOND_FEATURES)), None
    if aligned.is_odd:
        fits = entry.p_wave_fits(lead, aligned.r_sample, normal)
        odd = tracker.entry.describe(aligned.rr, own)
        odd += entry.describe_p_wave(fits, own, tracker.scatter.item(morphology.P_WAVE))
    parts = (
        *(comparison, surroundings.describe_noise(lead, detection.r_sample, detection.height)),
        *(ahead, tracker.scatter, np.fromiter(history, np.float64, len(history))),
        *(outline, context.NO_SEQUEL, odd),
    )
    distances, hidden_p = comparison[: len(morphology.MEASURES)], atrial[_HIDDEN_P]
    return Description(wave, distances, own_p_distance, hidden_p, fits), np.concatenate(parts)


def _pace(tracker: Tracker, aligned: AlignedDetection) -> context.Pace:
    sinus = tracker.sinus_samples
    this = sinus if aligned.rr is None else math.exp(aligned.rr) * FS_HZ
    since_normal = aligned.r_sample - tracker.last_normal_r
    since = since_normal if 0 < since_normal < 5 * sinus else this
    return context.Pace(sinus, since, this, math.exp(tracker.rhythm.last) * FS_HZ)


def _since_normal(tracker: Tracker, aligned: AlignedDetection) -> float:
    return log_interval((aligned.r_sample - tracker.last_normal_r) / FS_HZ) - tracker.rhythm.usual


def _standing(
    tracker: Tracker, aligned: AlignedDetection, own: Template, normal: Template
) -> list[float]:
    """How common and how normal the shapes are that this beat resembles."""
    detection, match, bank = aligned.detection, aligned.match, tracker.bank
    used = len(match.distances)
    shares = bank.shares[:, :used]
    kinship = np.exp(match.distances * -_KINSHIP)
    recent, overall = shares.dot(kinship).tolist()
    normal_kin = float((shares[1] * bank.normality[:used]).dot(kinship))
    echo, last = 0.0, tracker.last_template
    if tracker.last_r is not None and last and last.count > 1:
        lag = detection.r_sample - tracker.last_r
        if lag < _ECHO_REACH:
            echo = surroundings.echo(aligned.segment, last, lag)
    return [
        echo,
        math.log(aligned.normal_distance + 0.005),
        math.log(match.distance + 0.005) if used else 0.0,
        *(recent, math.log(overall + 1e-3), math.log(normal_kin + 1e-3)),
        (normal_kin + 5e-4) / (overall + 1e-3),
        *(own.normality, normal.normality, float(own is normal)),
        *(math.log1p(min(own.count, 50)), float(own is last)),
        bank.shares.item(1, bank.normal_slot),
        math.log(detection.height / normal.height),
        math.log(detection.height / (tracker.last_height or detection.height)),
        math.log(detection.height / detection.threshold),
        *(float(detection.searched_back), float(aligned.rr is None)),
        *(_since_normal(tracker, aligned), tracker.rejected_share, tracker.unmatched_share),
    ]
