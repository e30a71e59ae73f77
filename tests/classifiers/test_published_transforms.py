"""Each transform against a closed form, a brute-force sum or a library."""

import numpy as np
import pytest
import pywt
from scipy import signal, stats

from classifiers import cumulant_svm, qrs_networks, stransform_mlp, xcorr_lssvm, xwavelet_lvq
from classifiers.beats import Beats
from dsp.units import FS_HZ
from dsp.windows import R_INDEX


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def beats_of(signals, rr_s=0.6, next_rr_s=1.2):
    return Beats(signals, signals, *(np.full(len(signals), s) for s in (rr_s, next_rr_s, 0.8, 0.9)))


def test_cross_spectrum_is_the_dft_of_the_correlation():
    reference, beat = noise(2, 252)
    correlation = np.fft.ifftshift(signal.correlate(reference, beat, method="direct"))
    np.testing.assert_allclose(
        xcorr_lssvm.cross_spectrum(reference, beat[None], 19)[0], np.fft.fft(correlation)[1:20]
    )


def test_cumulants_are_the_sums_that_define_them():
    row = noise(91) ** 2
    x = np.r_[row - row.mean(), np.zeros(91)]

    def moment(*lags):
        return sum(x[n] * np.prod([x[n + lag] for lag in lags]) for n in range(91)) / 91

    def fourth(a, b, c):
        pairs = ((a, b - c), (b, a - c), (c, a - b))
        return moment(a, b, c) - sum(moment(one) * moment(abs(other)) for one, other in pairs)

    expected = [(moment(lag), moment(lag, 0), fourth(lag, 0, 0)) for lag in cumulant_svm.LAGS]
    np.testing.assert_allclose(cumulant_svm.cumulants(row[None], cumulant_svm.LAGS)[0].T, expected)


def test_cumulants_at_lag_zero_are_variance_skewness_and_kurtosis():
    row = stats.zscore(noise(500) ** 2)
    np.testing.assert_allclose(
        cumulant_svm.cumulants(row[None], (0,)).ravel(), (1, stats.skew(row), stats.kurtosis(row))
    )


def test_s_transform_is_the_integral_that_defines_it():
    row, times = noise(180), np.arange(-540, 720)  # it is periodic
    transform = stransform_mlp.s_transform(row[None], 20)[0]
    for voice, centre in ((1, 0), (5, 90), (20, 171)):
        f = voice / 180
        window = f / np.sqrt(2 * np.pi) * np.exp(-((centre - times) ** 2) * f**2 / 2)
        expected = np.sum(row[times % 180] * window * np.exp(-2j * np.pi * f * times))
        assert transform[voice - 1, centre] == pytest.approx(expected, abs=1e-3)


def test_s_transform_statistics_of_a_cosine():
    cosine = 3 * np.cos(2 * np.pi * 7 * np.arange(180) / 180)
    energy = 180 * 1.5**2  # half the amplitude, at every time
    np.testing.assert_allclose(
        stransform_mlp.s_transform_statistics(cosine[None])[0],
        (0, 1.5, energy, 1.5, 1.5, 1.5, 0, energy),
        atol=1e-9,
    )


def test_wavelet_statistics_are_those_of_a_db2_filter_bank():
    low = np.array([1 - 3**0.5, 3 - 3**0.5, 3 + 3**0.5, 1 + 3**0.5]) / (4 * 2**0.5)
    high = low[::-1] * (-1, 1, -1, 1)
    row = approximation = noise(180)
    bands = []
    for _ in range(4):
        padded = np.pad(approximation, 3, "symmetric")
        bands.insert(0, np.convolve(padded, high, "valid")[1::2])
        approximation = np.convolve(padded, low, "valid")[1::2]
    bands.insert(0, approximation)

    assert [len(band) for band in bands] == [14, 14, 25, 47, 91]  # as the paper counts them
    np.testing.assert_allclose(
        stransform_mlp.wavelet_statistics(row[None]).reshape(5, 4),
        [(band.max(), band.mean(), band.min(), band.std()) for band in bands],
    )


def test_the_3_to_20_hz_window_is_centred_on_the_peak():
    times = np.arange(R_INDEX + 144)
    qrs = np.exp(-(((times - R_INDEX) / 4) ** 2) / 2)
    drift_and_hum = 5 + 0.002 * times + 0.05 * np.sin(2 * np.pi * 60 * times / FS_HZ)
    clean, dirty = stransform_mlp.beat_shapes(beats_of(np.stack((qrs, qrs + drift_and_hum))))
    assert (len(clean), clean.argmax()) == (180, 90)
    assert np.corrcoef(clean, dirty)[0, 1] > 0.995


def test_morlet_transform_of_a_cosine():
    omega = 0.4
    cosine = np.cos(omega * np.arange(1024))
    scales = np.array(xwavelet_lvq.SCALES)
    gain = np.pi**0.25 * np.sqrt(scales / 2) * np.exp(-((scales * omega - 6) ** 2) / 2)
    middle = xwavelet_lvq.wavelet_transform(cosine[None])[0, :, 512 // xwavelet_lvq.STRIDE_SAMPLES]
    np.testing.assert_allclose(middle, gain * np.exp(1j * omega * 512), atol=1e-6)


def test_morlet_transform_agrees_with_pywavelets():
    row = signal.sosfiltfilt(signal.butter(4, 0.1, output="sos"), noise(252))
    scales = xwavelet_lvq.SCALES[8:]  # PyWavelets is coarse at the finer ones
    theirs, _ = pywt.cwt(row, scales, f"cmor2-{6 / (2 * np.pi):.8f}")
    theirs = np.abs(theirs[:, :: xwavelet_lvq.STRIDE_SAMPLES]) * np.sqrt(2) * np.pi**0.25
    ours = np.abs(xwavelet_lvq.wavelet_transform(row[None])[0, 8:])
    np.testing.assert_allclose(ours, theirs, atol=0.04 * ours.max())


def test_coherence_is_the_ratio_of_smoothed_spectra():
    reference, beat = noise(2, 252)
    x, y = xwavelet_lvq.wavelet_transform(np.stack((reference, beat)))
    times = np.arange(0, 252, xwavelet_lvq.STRIDE_SAMPLES)

    def smoothed(plane):  # at scale 8 and time 30
        total = 0
        for index in (7, 8, 9):
            scale = xwavelet_lvq.SCALES[index]
            total += np.average(
                plane[index] / scale, weights=stats.norm.pdf(times, times[30], scale)
            )
        return total

    spectrum, coherence = xwavelet_lvq.cross_wavelet(reference, np.stack((beat, -2 * reference)))

    np.testing.assert_allclose(spectrum[0], x * y.conj())
    expected = abs(smoothed(x * y.conj())) ** 2 / (smoothed(abs(x) ** 2) * smoothed(abs(y) ** 2))
    assert coherence[0, 8, 30] == pytest.approx(expected)
    assert coherence[0].mean() < 0.7  # unsmoothed, it would be 1 everywhere
    np.testing.assert_allclose(coherence[1], 1)


@pytest.mark.parametrize("height_mv", [0.2, -3.0])
def test_qrs_width_of_a_triangle_is_half_its_base(height_mv):
    triangle = height_mv * np.maximum(0, 1 - abs(np.arange(R_INDEX + 36) - R_INDEX) / 18)
    row = qrs_networks.features(beats_of(triangle[None]), np.empty(0))[0]
    assert row[15] == pytest.approx(np.sign(height_mv))
    np.testing.assert_allclose(row[30:], (0.6, 0.05))
