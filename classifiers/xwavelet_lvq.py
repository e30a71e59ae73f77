"""Dhar et al. 2016: the cross-wavelet spectrum and coherence, and LVQ.

Each beat, from -300 to +400 ms, is compared with one normal beat at wavelet scales 4 to 64.

The paper names neither its wavelet, nor its features, nor the size of its codebook. These did
best in cross-validation on the 1,630 training beats, against the Paul wavelet, beats left in
millivolts, moments over time and scale, and 40 prototypes:

- Beats are z-scored. The wavelet is Morlet's with ω0 = 6, at four scales an octave.
- The scales form seven bands. Features 1-7 are the log of each band's mean cross-wavelet
  magnitude, 8-14 its mean coherence, and 15-21 its phase, widest scales first.
- Coherence is smoothed in time by a Gaussian as wide as the scale, and over three scales.
- There are 120 prototypes, on standardised features.

The paper's 0.4-0.7 Hz bandpass can only be an estimate of the baseline, to be subtracted. It needs
many seconds to settle, so only `bedside reproduce` applies it, to whole records. Live, removing
each beat's mean stands in for it: the widest wavelet is centred on 5 Hz. Live, the reference is
the most typical normal beat of the training records.
"""

from __future__ import annotations

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from classifiers.base import Verdict
from classifiers.beats import TINY, Beats
from classifiers.deciders import NEAREST_PROTOTYPE
from classifiers.fitting import fit_lvq
from classifiers.method import BeatClass, Method
from classifiers.xcorr_lssvm import AFTER_SAMPLES, beat_shapes
from dsp.units import Floats

OMEGA = 6.0
SCALES = tuple(4 * 2 ** (step / 4) for step in range(17))  # in samples
STRIDE_SAMPLES = 4  # no magnitude changes faster than the finest scale
BAND_STARTS = (0, 4, 7, 9, 11, 13, 15)  # indices into SCALES
FEATURES = 14
PROTOTYPES = 120


class _Tables(NamedTuple):
    wavelets: Floats  # sample × (scale, time, real or imaginary part)
    over_time: Floats  # scale × time × time
    over_scale: Floats  # scale × scale


@cache
def _tables(length: int) -> _Tables:
    scales = np.array(SCALES)[:, None]
    times = np.arange(0, length, STRIDE_SAMPLES)
    ages = (np.arange(length)[:, None, None] - times) / scales
    wavelets = np.exp(-1j * OMEGA * ages - ages**2 / 2) / (np.pi**0.25 * np.sqrt(scales))
    over_time = np.exp(-(((times[:, None] - times) / scales[..., None]) ** 2) / 2)
    over_scale = np.tri(len(SCALES), k=1) - np.tri(len(SCALES), k=-2)
    return _Tables(
        wavelets.reshape(length, -1).view(np.float64),
        over_time / over_time.sum(axis=1, keepdims=True),
        over_scale / over_scale.sum(axis=1, keepdims=True),
    )


def wavelet_transform(rows: Floats) -> np.ndarray:
    """Return the Morlet transform of each row, indexed by row, scale and time."""
    parts = rows @ _tables(rows.shape[1]).wavelets
    return parts.view(np.complex128).reshape(len(rows), len(SCALES), -1)


def cross_wavelet(reference: Floats, shapes: Floats) -> tuple[np.ndarray, Floats]:
    """Return each row's cross-wavelet spectrum with `reference`, and their squared coherence."""
    tables = _tables(len(reference))

    def smooth(plane: Floats) -> Floats:
        by_scale = (plane / np.array(SCALES)[:, None]).swapaxes(0, 1)
        return tables.over_scale @ (by_scale @ tables.over_time).swapaxes(0, 1)

    transforms = wavelet_transform(np.vstack((reference, shapes)))
    spectrum = transforms[0] * transforms[1:].conj()
    power = smooth(transforms.real**2 + transforms.imag**2)
    shared = smooth(spectrum.real) ** 2 + smooth(spectrum.imag) ** 2
    return spectrum, shared / (power[0] * power[1:] + TINY**2)


def _band_means(plane: np.ndarray) -> np.ndarray:
    sizes = np.diff((*BAND_STARTS, len(SCALES)))
    return (np.add.reduceat(plane.mean(axis=2), BAND_STARTS, axis=1) / sizes)[:, ::-1]


def features(beats: Beats, reference: Floats, count: int = FEATURES) -> Floats:
    spectrum, coherence = cross_wavelet(reference, beat_shapes(beats))
    magnitude = np.log(_band_means(np.abs(spectrum)) + TINY)
    phase = np.angle(_band_means(spectrum))
    return np.hstack((magnitude, _band_means(coherence), phase))[:, :count]


METHOD = Method(
    name="xwavelet-lvq",
    classes=(
        BeatClass("normal", "N", Verdict("N")),
        BeatClass("abnormal", "VrLRBAaJSejnEF/fQ", Verdict("Q", "abnormal")),
    ),
    wait_samples=AFTER_SAMPLES,
    features=features,
    fit=partial(fit_lvq, prototypes=PROTOTYPES),
    decider=NEAREST_PROTOTYPE,
    reference_shape=beat_shapes,
)
