"""Measures of four seconds of waveform that tell fibrillation, flutter and noise from beats.

They need no beat detection, and none depends on the signal's size or polarity.
"""

from __future__ import annotations

import math

import numpy as np

from dsp.lead import Lead
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, Floats

WINDOW = 4 * FS_HZ
_STEP = 4
_RATE_HZ = FS_HZ // _STEP
_LENGTH = WINDOW // _STEP
_FFT_LENGTH = 512
_TAPER = np.minimum(1, np.hanning(_LENGTH) * 4)
_FREQUENCIES_HZ = np.fft.rfftfreq(_FFT_LENGTH, 1 / _RATE_HZ)
_BAND_EDGES = np.searchsorted(_FREQUENCIES_HZ, (0, 0.8, 1.5, 2.3, 3.2, 4.3, 5.7, 7.5, 10, 14, 20))
_ABOVE_WANDER = np.clip((_FREQUENCIES_HZ - 0.7) / 0.8, 0, 1)
_PEAK_BINS = slice(*np.searchsorted(_FREQUENCIES_HZ, (1.6, 10)))
_LAGS = slice(round(0.12 * _RATE_HZ), round(1.3 * _RATE_HZ))
_QUANTILES = (np.array([0.1, 0.25, 0.5, 0.75, 0.9]) * _LENGTH).astype(int)
_SLOW = np.full(60, 1 / 60)  # a mean over two thirds of a second
_TINY = 1e-20

MEASURES = (
    *(f"power_band_{band}" for band in range(len(_BAND_EDGES))),
    *(f"{of}_rank_{n}" for of in ("wave", "slope", "envelope") for n in range(len(_QUANTILES))),
    *(f"{of}_{n}" for of in ("wave_top", "envelope_top", "wave", "envelope") for n in range(4)),
    *("kurtosis", "roughness_to_top", "roughness_to_floor", "sharpness"),
    *("envelope_to_qrs", "wave_to_qrs", "median_to_qrs", "floor_to_qrs"),
    *("peak_hz", "peak_share", "harmonic_share", "concentration"),
    *(f"{of}_{name}" for of in ("wave", "envelope") for name in ("period", "lag", "trough")),
    "skew",
)


def _envelope(lead: Lead, now: int) -> Floats:
    stop = now - QrsEnergy.ENVELOPE_DELAY
    return lead.envelope.between(stop - WINDOW, stop)[::_STEP]


def has_quiet_baseline(lead: Lead, now: int, qrs_height: float) -> bool:
    """A cheap test that the last seconds hold neither fibrillation nor much noise."""
    ranked = np.sort(_envelope(lead, now)[_LENGTH // 4 :])
    return bool(ranked[len(ranked) * 2 // 5] < 0.07 * min(ranked[-12], qrs_height))


def measure_waveform(lead: Lead, now: int, qrs_height: float) -> Floats:
    """Describe the last four seconds. `qrs_height` is the envelope of this patient's beats."""
    stop = now - QrsEnergy.SMOOTH_DELAY
    smooth = lead.smooth.between(stop - WINDOW, stop)
    signal = smooth[::_STEP]
    spectrum = np.fft.rfft((signal - signal.sum() / _LENGTH) * _TAPER, _FFT_LENGTH)
    power = spectrum.real**2 + spectrum.imag**2 + _TINY
    steady_power = power * _ABOVE_WANDER
    total = steady_power.sum()
    envelope = _envelope(lead, now)
    pulsing = np.abs(np.fft.rfft(envelope - envelope.sum() / _LENGTH, _FFT_LENGTH)) ** 2 + _TINY
    wave, *correlations = np.fft.irfft((spectrum * _ABOVE_WANDER, steady_power, pulsing))
    wave = wave[:_LENGTH]

    sizes = np.abs((wave, np.append(0, signal[1:] - signal[:-1]), envelope)) + _TINY
    ranked = np.sort(sizes)
    tops = ranked[:, -6:-5]
    by_second = sizes[::2].reshape(2, 4, -1)
    squares = wave * wave + _TINY
    variance = squares.sum() / _LENGTH
    rough = np.abs(lead.raw.between(stop - WINDOW, stop) - smooth).sum() / WINDOW
    ratios = (
        np.add.reduceat(power, _BAND_EDGES) / total,
        ranked[:, _QUANTILES] / tops,
        by_second.max(axis=2) / tops[::2],
        by_second.sum(axis=2) / (tops[::2] * _RATE_HZ),
        (squares @ squares / (variance**2 * _LENGTH), rough / tops[0, 0], rough / ranked[2, 180]),
        (tops[2, 0] / tops[0, 0], tops[2, 0] / qrs_height, tops[0, 0] / qrs_height),
        (ranked[2, _LENGTH // 2] / qrs_height, ranked[2, _LENGTH // 10] / qrs_height),
    )
    plain = [
        *_describe_peak(steady_power / total),
        *_describe_period(correlations[0]),
        *_describe_period(correlations[1]),
        abs(squares @ wave) / (variance**1.5 * _LENGTH),
    ]
    return np.concatenate((np.log(np.concatenate(ratios, axis=None) + 1e-3), plain))


def sway(lead: Lead, now: int) -> float:
    """How far the baseline has wandered in the last four seconds, against the waves on it."""
    stop = now - QrsEnergy.SMOOTH_DELAY
    signal = lead.smooth.between(stop - WINDOW, stop)[::_STEP]
    baseline = np.correlate(signal, _SLOW)
    waves = signal[len(_SLOW) // 2 :][: len(baseline)] - baseline
    return _deviation(baseline) / (_deviation(waves) + _TINY)


def _deviation(wave: Floats) -> float:
    centred = wave - np.add.reduce(wave) / len(wave)
    return math.sqrt(centred.dot(centred) / len(wave))


def dominant_rate_bpm(lead: Lead, now: int) -> float:
    """The rate of the strongest wave between 96 and 600 a minute."""
    stop = now - QrsEnergy.SMOOTH_DELAY
    signal = lead.smooth.between(stop - WINDOW, stop)[::_STEP]
    strength = np.abs(np.fft.rfft((signal - signal.mean()) * _TAPER, _FFT_LENGTH))
    return 60 * float(_FREQUENCIES_HZ[_PEAK_BINS][strength[_PEAK_BINS].argmax()])


def _describe_peak(shares: Floats) -> tuple[float, ...]:
    peak = _PEAK_BINS.start + int(shares[_PEAK_BINS].argmax())
    return (
        math.log(_FREQUENCIES_HZ[peak]),
        shares[peak - 2 : peak + 3].sum(),
        shares[2 * peak - 3 : 2 * peak + 4].sum(),
        math.log(shares @ shares),
    )


def _describe_period(correlation: Floats) -> tuple[float, ...]:
    lagged = correlation[_LAGS] / correlation[0]
    best = int(lagged.argmax())
    return lagged[best], math.log(best + _LAGS.start), correlation[:45].min() / correlation[0]
