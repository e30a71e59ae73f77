"""Dutta, Chatterjee and Munshi 2010: cross-spectral density and a least-squares SVM.

Each beat, from -300 to +400 ms and z-scored, is cross-correlated with one normal beat. The
magnitude and phase of the first 16 bins of that sequence's DFT are the features.

What the paper leaves open:

- Bins count from 1 (0.7 Hz), since z-scoring empties bin 0.
- Lag zero is the DFT's time origin, and the phase stays wrapped.
- The features are standardised on the training set.
- The paper gives no γ or σ². C and GAMMA had the best mean of two scores on the 780 training
  beats: leaving out one beat, and leaving out one record. The phase was chosen by the same score.
- Live, the reference is the most typical normal beat of the training records.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from classifiers.base import Verdict
from classifiers.beats import Beats, around_peak, z_score
from classifiers.deciders import CODED_KERNEL
from classifiers.fitting import fit_lssvm
from classifiers.method import BeatClass, Method
from dsp.units import Floats, to_samples

BEFORE_SAMPLES = to_samples(0.3)
AFTER_SAMPLES = to_samples(0.4)
BINS = 16
C = 1.0
GAMMA = 0.02


def beat_shapes(beats: Beats) -> Floats:
    return z_score(around_peak(beats.raw, BEFORE_SAMPLES, AFTER_SAMPLES))


def cross_spectrum(reference: Floats, shapes: Floats, bins: int) -> np.ndarray:
    """Return bins 1 to `bins` of the DFT of each row's full cross-correlation with `reference`."""
    length = len(reference)
    # The DFT of a correlation is a product of DFTs, padded to the correlation's length.
    turns = np.outer(np.arange(length), np.arange(1, bins + 1)) / (2 * length - 1)
    basis = np.exp(-2j * np.pi * turns)
    return (reference @ basis) * np.conj(shapes @ basis)


def features(beats: Beats, reference: Floats, bins: int = BINS) -> Floats:
    spectrum = cross_spectrum(reference, beat_shapes(beats), bins)
    return np.hstack((np.abs(spectrum), np.angle(spectrum)))


METHOD = Method(
    name="xcorr-lssvm",
    classes=(
        BeatClass("normal", "N", Verdict("N")),
        BeatClass("PVC", "Vr", Verdict("V")),
        BeatClass("other", "LRBAaJSejnEF/fQ", Verdict("Q", "other")),
    ),
    wait_samples=AFTER_SAMPLES,
    features=features,
    fit=partial(fit_lssvm, C=C, gamma=GAMMA),
    decider=CODED_KERNEL,
    reference_shape=beat_shapes,
)
