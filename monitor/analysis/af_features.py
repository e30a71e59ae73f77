"""What tells atrial fibrillation from other irregular rhythms, in a run of conducted beats."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from classifiers.adaptive import geometry
from classifiers.adaptive.classifier import JudgedDetection
from dsp.units import Floats

# New features go at the end: an older model takes as many as it was trained on.
AF_FEATURES = (
    *("small_change", "usual_change", "large_change", "lagged_change"),
    *("near_recurrence", "usual_recurrence", "alike_share", "lag_1", "lag_2", "skew", "mean_rr"),
    *("near_p_distance", "usual_p_distance", "far_p_distance"),
    *(
        f"{stretch}_{measure}"
        for stretch in ("p_wave", "wide_p_wave")
        for measure in ("near_1", "near_2", "near_3", "usual_2", "usual_3", "shared", "rest")
    ),
    *("mean_early", "early_share", "skipped_beats", "normal_distance", "mean_false"),
    *("intervals", "smoothness", "largest_change"),
)

_QRS = geometry.detrended(-101, 134)
# The second is wider and loses a cubic, which takes out the slope of the T wave before.
_P_WAVES = geometry.detrended(-260, -65), geometry.detrended(-301, -80, degree=3)


class Interval(NamedTuple):
    """From one conducted beat to the next."""

    log_rr: float
    beat_number: int  # of the beat that ends it, among all beats
    beat: JudgedDetection


def describe_af(window: Sequence[Interval]) -> Floats:
    intervals = np.array([interval.log_rr for interval in window])
    beats = [interval.beat for interval in window]
    size = len(window)
    p_distances = sorted(beat.p_wave_distance for beat in beats)
    # After a long interval, a P wave stands clear of the T wave.
    waves = np.array([beats[index].wave for index in intervals.argsort()[size // 2 :].tolist()])
    qrs = waves.dot(_QRS)
    qrs_energy = sorted(np.vecdot(qrs, qrs).tolist())[size // 4] + geometry.TINY
    steps = np.diff(intervals)
    early = [beat.chances.early for beat in beats]
    return np.array(
        (
            *_describe_irregularity(intervals),
            *(p_distances[size // 6], p_distances[size // 2], p_distances[size * 5 // 6]),
            *(x for part in _P_WAVES for x in _describe_repetition(waves.dot(part), qrs_energy)),
            *(sum(early) / size, sum(chance > 0.5 for chance in early) / size),
            math.log((window[-1].beat_number - window[0].beat_number + 1) / size),
            math.log(sorted(beat.normal_distance for beat in beats)[size // 2] + 0.003),
            sum(beat.chances.false for beat in beats) / size,
            math.log(size),
            # Breathing moves the intervals smoothly, and ectopy by a few large steps.
            math.log((np.abs(np.diff(steps)).mean() + 0.005) / (intervals.std() + 0.005)),
            math.log(np.abs(steps).max() / (np.median(np.abs(steps)) + 0.01) + 0.1),
        )
    )


def _describe_irregularity(intervals: Floats) -> tuple[float, ...]:
    """Ectopic beats make intervals vary too, but in patterns that repeat; AF does not."""
    size = len(intervals)
    centred = intervals - (mean := intervals.sum() / size)
    variance = float(centred.dot(centred)) + 1e-9
    distances = np.abs(intervals[:, None] - intervals)
    changes, *lagged = (sorted(distances.diagonal(lag).tolist()) for lag in (1, 2, 3))
    # How far each pair of successive intervals lies from the most similar other pair.
    recurrence = sorted(np.sort(np.maximum(distances[1:, 1:], distances[:-1, :-1]))[:, 1].tolist())
    spreads = (
        *(changes[size // 5], changes[size // 2], changes[size * 4 // 5]),
        min(each[size // 2 - 2] for each in lagged),
        *(recurrence[size // 4], recurrence[size // 2]),
    )
    return (
        *(math.log(spread + 0.005) for spread in spreads),
        np.count_nonzero(distances < 0.025) / size**2,
        centred[1:].dot(centred[:-1]) / variance,
        centred[2:].dot(centred[:-2]) / variance,
        centred.dot(centred * centred) / (variance**1.5 / size**0.5),
        mean,
    )


def _describe_repetition(waves: Floats, qrs_energy: float) -> tuple[float, ...]:
    """How alike the stretches before the beats are, and how much they share and do not.

    P waves from several foci still resemble a few of the others. Fibrillation resembles none.
    """
    size = len(waves)
    products = waves.dot(waves.T)
    energies = products.diagonal() + geometry.TINY
    likeness = np.sort(2 * products / (energies[:, None] + energies))
    near, usual = (sorted(likeness[:, rank].tolist()) for rank in (-size // 4 - 1, size // 2))
    shared = np.sort(waves, axis=0)[size // 2]
    rest = waves - shared
    return (
        *(near[size // 4], near[size // 2], near[size * 3 // 4]),
        *(usual[size // 2], usual[size * 3 // 4]),
        math.log(shared.dot(shared) / qrs_energy + 1e-5),
        math.log(sorted(np.vecdot(rest, rest).tolist())[size // 2] / qrs_energy + 1e-5),
    )
