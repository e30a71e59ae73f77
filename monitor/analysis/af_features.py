"""What tells atrial fibrillation from other irregular rhythms, in a run of conducted beats."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from statistics import median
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
_NARROW, _WIDE = geometry.detrended(-260, -65), geometry.detrended(-301, -80, degree=3)
# Padded to one length, so that both are measured at once.
_P_WAVES = np.array((np.pad(_NARROW, ((0, 0), (0, _WIDE.shape[1] - _NARROW.shape[1]))), _WIDE))


class Interval(NamedTuple):
    """From one conducted beat to the next."""

    log_rr: float
    beat_number: int  # of the beat that ends it, among all beats
    beat: JudgedDetection


def describe_af(window: Sequence[Interval]) -> Floats:
    log_rr, numbers, beats = zip(*window, strict=True)
    intervals, size = np.array(log_rr), len(window)
    p_distances = sorted([beat.p_wave_distance for beat in beats])
    # After a long interval, a P wave stands clear of the T wave.
    waves = np.array([beats[index].wave for index in intervals.argsort()[size // 2 :].tolist()])
    qrs = waves.dot(_QRS)
    qrs_energy = sorted(np.vecdot(qrs, qrs).tolist())[size // 4] + geometry.TINY
    _, early, _, _, false = zip(*[beat.chances for beat in beats], strict=True)
    irregularity, unevenness = _describe_intervals(intervals)
    return np.array(
        (
            *irregularity,
            *(p_distances[size // 6], p_distances[size // 2], p_distances[size * 5 // 6]),
            *_describe_repetition(waves @ _P_WAVES, qrs_energy),
            *(sum(early) / size, len([chance for chance in early if chance > 0.5]) / size),
            math.log((numbers[-1] - numbers[0] + 1) / size),
            math.log(sorted([beat.normal_distance for beat in beats])[size // 2] + 0.003),
            *(sum(false) / size, math.log(size), *unevenness),
        )
    )


def _describe_intervals(intervals: Floats) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Ectopic beats make intervals vary too, but in patterns that repeat; AF does not."""
    size = len(intervals)
    values = intervals.tolist()
    centred = intervals - (mean := sum(values) / size)
    squares = float(centred.dot(centred))
    variance = squares + 1e-9
    distances = np.abs(intervals[:, None] - intervals)
    changes, *lagged = [sorted(distances.diagonal(lag).tolist()) for lag in (1, 2, 3)]
    # How far each pair of successive intervals lies from the most similar other pair.
    recurrence = sorted(np.sort(np.maximum(distances[1:, 1:], distances[:-1, :-1]))[:, 1].tolist())
    spreads = (
        *(changes[size // 5], changes[size // 2], changes[size * 4 // 5]),
        min(lagged[0][size // 2 - 2], lagged[1][size // 2 - 2]),
        *(recurrence[size // 4], recurrence[size // 2]),
    )
    irregularity = (
        *[math.log(spread + 0.005) for spread in spreads],
        int(np.count_nonzero(distances < 0.025)) / size**2,
        float(centred[1:].dot(centred[:-1])) / variance,
        float(centred[2:].dot(centred[:-2])) / variance,
        float(centred.dot(centred * centred)) / (variance**1.5 / size**0.5),
        mean,
    )
    # Breathing moves the intervals smoothly, and ectopy by a few large steps.
    bends = [abs(a - 2 * b + c) for a, b, c in zip(values, values[1:], values[2:], strict=False)]
    return irregularity, (
        math.log((sum(bends) / len(bends) + 0.005) / (math.sqrt(squares / size) + 0.005)),
        math.log(changes[-1] / (median(changes) + 0.01) + 0.1),
    )


def _describe_repetition(waves: Floats, qrs_energy: float) -> Iterator[float]:
    """How alike the stretches before the beats are, and how much they share and do not.

    P waves from several foci still resemble a few of the others. Fibrillation resembles none.
    """
    size = waves.shape[1]
    products = waves @ waves.mT
    halves = (products.diagonal(0, 1, 2) + geometry.TINY) / 2
    likeness = np.sort(products / (halves[:, :, None] + halves[:, None]))
    shared = np.sort(waves, axis=1)[:, size // 2]
    rest = waves - shared[:, None]
    parts = likeness[..., -size // 4 - 1], likeness[..., size // 2], np.vecdot(rest, rest)
    for near, usual, rests, common in zip(
        *np.sort(parts).tolist(), np.vecdot(shared, shared).tolist(), strict=True
    ):
        yield from (near[size // 4], near[size // 2], near[size * 3 // 4])
        yield from (usual[size // 2], usual[size * 3 // 4])
        yield math.log(common / qrs_energy + 1e-5)
        yield math.log(rests[size // 2] / qrs_energy + 1e-5)
