"""Ebrahimzadeh and Khazaee: higher-order cumulants, timing, and an RBF SVM.

The features are the cumulants of order 2, 3 and 4 of 91 samples around the R peak at six lags,
the RR intervals before and after, and their ratio. Each vector is then z-scored.

What the paper leaves open:

- Its "σ = 0.01" is the gamma of exp(-gamma |x - y|²). As the σ of its own equation 10, no beat
  would resemble any other.
- The cumulants are biased estimates along the slices c3(τ, 0) and c4(τ, 0, 0), of samples scaled
  to unit variance. In cross-validation on the 500 training beats, the scaling gained a point,
  and the diagonal slices did no better.
- Intervals are in seconds, and five classes are ten machines that vote.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from classifiers.base import Verdict
from classifiers.beats import Beats, around_peak, centre, z_score
from classifiers.deciders import PAIRWISE_KERNEL
from classifiers.fitting import fit_svm
from classifiers.method import BeatClass, Method
from dsp.units import Floats

HALF_SAMPLES = 45
LAGS = (15, 30, 45, 60, 75, 90)
C = 470_000.0
GAMMA = 0.01


def cumulants(rows: Floats, lags: tuple[int, ...]) -> Floats:
    """Return c2(τ), c3(τ, 0) and c4(τ, 0, 0) of each row, indexed by row, order and lag."""
    rows = centre(rows)
    length = rows.shape[1]
    squares = rows * rows
    powers = np.stack((rows, squares, squares * rows), axis=1)
    sums = [np.einsum("bon,bn->bo", powers[..., : length - lag], rows[:, lag:]) for lag in lags]
    moments = np.stack(sums, axis=-1) / length
    moments[:, 2] -= 3 * moments[:, 0] * squares.mean(axis=1, keepdims=True)
    return moments


def features(beats: Beats, reference: Floats) -> Floats:
    qrs = z_score(around_peak(beats.raw, HALF_SAMPLES, HALF_SAMPLES + 1))
    shape = cumulants(qrs, LAGS).reshape(len(beats), -1)
    timing = (beats.rr_s, beats.next_rr_s, beats.rr_s / beats.next_rr_s)
    return z_score(np.column_stack((shape, *timing)))


METHOD = Method(
    name="cumulant-svm",
    classes=(
        BeatClass("normal", "N", Verdict("N")),
        BeatClass("LBBB", "L", Verdict("N", "LBBB")),
        BeatClass("RBBB", "R", Verdict("N", "RBBB")),
        BeatClass("APC", "A", Verdict("S", "APC")),
        BeatClass("PVC", "Vr", Verdict("V")),
    ),
    wait_samples=HALF_SAMPLES + 1,
    features=features,
    fit=partial(fit_svm, C=C, gamma=GAMMA),
    decider=PAIRWISE_KERNEL,
    needs_next_rr=True,
)
