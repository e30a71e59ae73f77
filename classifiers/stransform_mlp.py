"""Das and Ari 2014: S-transform, wavelet and timing features, and a tanh network.

Half a second of 3-20 Hz signal around the R peak gives 8 statistics of its S-transform and 20 of
its db2 wavelet coefficients. Four RR features complete the 32.

What the paper leaves open:

- The bandpass is a causal Butterworth of order 4, run over each window from a second before the
  peak. Each beat is then z-scored, to remove the differences of gain that the paper wants gone.
  That cost 0.4 points on training folds, and lets the method run on an uncalibrated source.
- The S-transform stops at 40 Hz. The "TF-contour" is the voice that holds the largest amplitude,
  and the "TmA-plot" is the largest amplitude at each time. S8 is the energy of the latter.
- Training is 100 epochs of batch back-propagation at the paper's rate of 0.5, with momentum, on
  standardised features. The error is cross-entropy, not the paper's squared error. From 10 to 40
  hidden units, and 300 epochs, did no better in cross-validation on training folds.
- Live, the mean RR is the mean so far, and the ten intervals around the beat are the last ten.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from classifiers.base import Verdict
from classifiers.beats import Beats, around_peak, z_score
from classifiers.deciders import TANH_NETWORK, Arrays
from classifiers.fitting import back_propagation, fit_network
from classifiers.method import BeatClass, Method
from dsp.units import FS_HZ, Floats, Ints, to_samples
from dsp.windows import R_INDEX

HALF_SAMPLES = to_samples(0.25)
BAND_HZ = (3.0, 20.0)
FILTER_DELAY_SAMPLES = 3  # by which the filtered R peak trails the raw one
WAIT_SAMPLES = HALF_SAMPLES + FILTER_DELAY_SAMPLES
VOICES = 20  # 2 Hz apart
WAVELET_LEVELS = 4
HIDDEN_UNITS = 20
LEARNING_RATE = 0.5
MOMENTUM = 0.5
EPOCHS = 100

# The columns of `features`.
S_TRANSFORM_COLUMNS = range(8)
WAVELET_COLUMNS = range(8, 28)
TIMING_COLUMNS = range(28, 32)

# The beats of each class that every patient's network learns from, and the patient's own share.
COMMON_BEATS = (80, 75, 80, 13, 7)
PATIENT_S = 300.0


@cache
def _bandpass() -> Floats:
    from scipy.signal import butter

    return butter(2, BAND_HZ, "bandpass", fs=FS_HZ, output="sos")


def beat_shapes(beats: Beats) -> Floats:
    from scipy.signal import sosfilt

    raw = beats.raw[:, : R_INDEX + WAIT_SAMPLES]
    filtered = sosfilt(_bandpass(), raw - raw[:, :1])
    return z_score(around_peak(filtered, HALF_SAMPLES - FILTER_DELAY_SAMPLES, WAIT_SAMPLES))


def s_transform(rows: Floats, voices: int) -> np.ndarray:
    """Return voices 1 to `voices` of Stockwell's transform, indexed by row, voice and time."""
    length = rows.shape[1]
    shifts = np.fft.ifftshift(np.arange(length) - length // 2)
    voice = np.arange(1, voices + 1)[:, None]
    gaussians = np.exp(-2 * (np.pi * shifts / voice) ** 2)
    return np.fft.ifft(np.fft.fft(rows)[:, (shifts + voice) % length] * gaussians)


def s_transform_statistics(shapes: Floats) -> Floats:
    amplitude = np.abs(s_transform(shapes, VOICES))
    contour = amplitude[np.arange(len(shapes)), amplitude.max(axis=2).argmax(axis=1)]
    ridge = amplitude.max(axis=1)
    return np.column_stack(
        (
            *(contour.std(axis=1), contour.mean(axis=1), np.square(contour).sum(axis=1)),
            *(ridge.max(axis=1), ridge.min(axis=1), ridge.mean(axis=1), ridge.std(axis=1)),
            np.square(ridge).sum(axis=1),
        )
    )


def wavelet_statistics(shapes: Floats) -> Floats:
    """Return the maximum, mean, minimum and deviation of A4, then of D4 to D1."""
    import pywt

    bands = pywt.wavedec(shapes, "db2", level=WAVELET_LEVELS)
    statistics = (np.max, np.mean, np.min, np.std)
    return np.column_stack([measure(band, axis=1) for band in bands for measure in statistics])


def features(beats: Beats, reference: Floats) -> Floats:
    shapes = beat_shapes(beats)
    timing = (beats.rr_s, beats.next_rr_s, beats.mean_rr_s, beats.local_rr_s)
    return np.column_stack((s_transform_statistics(shapes), wavelet_statistics(shapes), *timing))


def fit(features: Floats, labels: Ints, seed: int) -> Arrays:
    options = back_propagation(len(labels), EPOCHS, LEARNING_RATE, MOMENTUM)
    return fit_network(features, labels, seed, hidden=HIDDEN_UNITS, **options)


METHOD = Method(
    name="stransform-mlp",
    # The paper's table 1, which counts escape beats from above the ventricles as N.
    classes=(
        BeatClass("N", "NLRBejn", Verdict("N")),
        BeatClass("S", "AaJS", Verdict("S")),
        BeatClass("V", "VEr", Verdict("V")),
        BeatClass("F", "F", Verdict("F")),
        BeatClass("Q", "/fQ", Verdict("Q")),
    ),
    wait_samples=WAIT_SAMPLES,
    features=features,
    fit=fit,
    decider=TANH_NETWORK,
    needs_next_rr=True,
)
