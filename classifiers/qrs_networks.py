"""Belgacem, Chikh and Bereksi Reguig: the QRS, its width and the RR interval; an MLP and an LVQ.

Thirty samples of the integer bandpass around the R peak, the RR interval before it and the QRS
width go to a network with 10 hidden units, or to 30 prototypes.

The paper does not say how it measures width, scales its inputs or trains. All three were
chosen by training on record 106 and scoring thirteen DS1 records that the paper does not test:

- The width is the area of the rectified signal within 100 ms of the peak, over its height. That
  beat the span of the steep slopes, and the span of 95% of their energy.
- The samples are divided by the largest. Together they weigh as much as RR, or as the width.
- The network is tanh, and takes the paper's nine epochs by L-BFGS, since so few point to a
  second-order method. Heavy weight decay did best; with little, it learns that one patient.
- The paper trains on normal beats and PVCs alone. Live, "normal" is every beat that starts above
  the ventricles, so that a bundle branch block is not a run of PVCs.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from classifiers.base import Verdict
from classifiers.beats import TINY, Beats, around_peak
from classifiers.deciders import NEAREST_PROTOTYPE, TANH_NETWORK, Arrays
from classifiers.fitting import fit_lvq, fit_network
from classifiers.method import BeatClass, Method
from dsp.bandpass import IntegerBandpass
from dsp.units import FS_HZ, Floats, Ints, to_samples

QRS_SAMPLES = 30
WIDTH_REACH_SAMPLES = to_samples(0.1)
HIDDEN_UNITS = 10
EPOCHS = 9
WEIGHT_DECAY = 50 / 2025  # for each training beat; record 106 has 2,025
PROTOTYPES = 30


def qrs_width_s(bandpassed: Floats) -> Floats:
    """Return the width of the rectangle that has each QRS's height and area."""
    heights = np.abs(around_peak(bandpassed, WIDTH_REACH_SAMPLES, WIDTH_REACH_SAMPLES))
    return heights.sum(axis=1) / (heights.max(axis=1) + TINY) / FS_HZ


def features(beats: Beats, reference: Floats) -> Floats:
    qrs = around_peak(beats.bandpassed, QRS_SAMPLES // 2, QRS_SAMPLES // 2)
    shape = qrs / (np.abs(qrs).max(axis=1, keepdims=True) + TINY)
    return np.column_stack((shape, beats.rr_s, qrs_width_s(beats.bandpassed)))


def fit_mlp(features: Floats, labels: Ints, seed: int) -> Arrays:
    options = {"solver": "lbfgs", "max_iter": EPOCHS, "alpha": WEIGHT_DECAY * len(labels)}
    return fit_network(features, labels, seed, hidden=HIDDEN_UNITS, pooled=QRS_SAMPLES, **options)


MLP = Method(
    name="qrs-mlp",
    classes=(
        BeatClass("normal", "NLRBAaJSejn", Verdict("N")),
        BeatClass("PVC", "VEr", Verdict("V")),
    ),
    wait_samples=WIDTH_REACH_SAMPLES + IntegerBandpass.DELAY_SAMPLES,
    features=features,
    fit=fit_mlp,
    decider=TANH_NETWORK,
)
_FIT_LVQ = partial(fit_lvq, prototypes=PROTOTYPES, pooled=QRS_SAMPLES)
LVQ = replace(MLP, name="qrs-lvq", fit=_FIT_LVQ, decider=NEAREST_PROTOTYPE)
