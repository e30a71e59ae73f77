"""Finds the mains in a source's own samples, and takes it and its harmonics out.

A slow source folds a harmonic down among the ECG's own frequencies, where no low-pass can reach
it. So this comes before the resampler, and follows each line to wherever it has folded. The filter
has no feedback: an overload leaves it as soon as it leaves its window.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from dsp.ring import Tail
from dsp.units import Floats, Ints

_LOOK_S = 2.0
# A board's clock may be a tenth out, and its hum then seems to be as far from 50 or 60 Hz.
_MAINS_HZ = np.arange(44, 66, 0.1)
_ABOVE_ECG_HZ = 25.0
_LOWEST_MAINS_HZ, _LOWEST_HARMONIC_HZ = 9.0, 2.5  # once folded; VT and VF lie below the first
_HARMONICS = range(2, 8)
# Of the power above 5 Hz. Less hum than this does no harm, and the signal is left as it is.
_STARTS_AT, _ENDS_AT = 0.04, 0.01
# Against the power beside it. A harmonic needs less, since its place is known.
_LINE, _HARMONIC_LINE = 25.0, 5.0
_LEAST_HARMONIC = 1e-4  # of the mains' power
_APART_HZ, _FROM_MAINS_HZ = 0.15, 1.5  # a nearer line is followed along with its neighbour
_SAME_HZ = 0.02
# A short window follows the hum closely; among the ECG's frequencies it would take the QRS along.
_SHORT_S, _LONG_S, _SHORT_ABOVE_HZ = 0.4, 1.6, 20.0
_BITS = 20

_Hz = TypeVar("_Hz", float, Floats)


class _Look(NamedTuple):
    """The spectrum of the samples before `at`."""

    at: int
    power: Floats
    peak: int  # the strongest bin where the mains may lie
    share: float  # its part of the power above 5 Hz


def _folded(frequency_hz: _Hz, fs_hz: float) -> _Hz:
    return abs((frequency_hz + fs_hz / 2) % fs_hz - fs_hz / 2)


class HumFilter:
    """Looks for hum after half a second, and then at each whole second. It adds no delay."""

    def __init__(self, fs_hz: float) -> None:
        self._fs_hz, self._second = fs_hz, max(2, round(fs_hz))
        self._look = round(_LOOK_S * self._second)
        self._tail = Tail(self._look + 2)
        self._count, self._next_look = 0, self._second // 2
        self._taper = np.hanning(self._look)
        self._bin_hz = fs_hz / self._look
        places = _folded(_MAINS_HZ, fs_hz)
        exact = np.minimum(abs(_MAINS_HZ - 50), abs(_MAINS_HZ - 60)) < 0.4
        places = places[places >= np.where(exact, _LOWEST_MAINS_HZ, _ABOVE_ECG_HZ)]
        self._mains_bins = np.unique((places / self._bin_hz + 0.5).astype(int)).clip(
            0, self._look // 2
        )
        self._above_waves = round(5 / self._bin_hz)
        self._lines_hz: list[float] = []
        self._kernel: Floats | None = None
        # Hum that stopped at once would leave a spike, so one filter fades into the next.
        self._fading: Floats | None = None
        self._fade, self._faded_at = self._second // 4 + 1, 0

    def push(self, samples: Ints) -> Ints:
        """Return the hum in the next samples, of which there is at least one."""
        signal = self._tail.before(samples)
        hum = np.zeros(len(samples), np.int64)
        first, end = self._count, self._count + len(samples)
        origin = end - len(signal)
        looks = self._looks(signal, origin, end) if self._next_look <= end else []
        for look in (*looks, None):
            start, stop = self._count, look.at if look else end
            if self._kernel is not None and start < stop:
                part = _apply(self._kernel, signal, start - origin, stop - origin)
                hum[start - first : stop - first] = part
            if start < self._faded_at and start < stop:
                part = hum[start - first : min(stop, self._faded_at) - first]
                old = _apply(self._fading, signal, start - origin, start - origin + len(part))
                part += (old - part) * (self._faded_at - start - np.arange(len(part))) // self._fade
            self._count = stop
            if look and (self._lines_hz or look.share > _STARTS_AT):
                self._follow(self._find_lines(look) if look.share > _ENDS_AT else [])
        return hum

    def _looks(self, signal: Ints, origin: int, end: int) -> list[_Look]:
        """All that fall due by sample `end`, in one transform. `signal` opens at `origin`."""
        moments = []
        while self._next_look <= end:
            moments.append(self._next_look)
            self._next_look = (self._next_look // self._second + 1) * self._second
        if not len(self._mains_bins):
            return []
        steps = signal.astype(np.float64)
        windows = np.array([steps[at - origin - self._look : at - origin] for at in moments])
        windows -= windows[:, [self._look // 2]]
        windows *= self._taper
        for row, at in enumerate(at for at in moments if at < self._look):  # at the start
            early = steps[-origin : at - origin]
            windows[row] = np.pad((early - early[at // 2]) * np.hanning(at), (0, self._look - at))
        spectra = np.fft.rfft(windows)
        powers = spectra.real**2 + spectra.imag**2
        peaks = self._mains_bins[powers.take(self._mains_bins, axis=1).argmax(axis=1)].tolist()
        totals = np.add.reduce(powers[:, self._above_waves :], axis=1).tolist()
        # The taper spreads a line over one and a half bins.
        return [
            _Look(at, power, peak, 1.5 * power.item(peak) / (total or math.inf))
            for at, power, peak, total in zip(moments, powers, peaks, totals, strict=True)
        ]

    def _follow(self, lines_hz: list[float]) -> None:
        if len(lines_hz) != len(self._lines_hz) or any(
            abs(new - old) > _SAME_HZ for new, old in zip(lines_hz, self._lines_hz, strict=True)
        ):
            self._lines_hz = lines_hz
            self._fading, self._faded_at = self._kernel, self._count + self._fade
            self._kernel = _kernel(lines_hz, self._fs_hz) if lines_hz else None

    def _find_lines(self, look: _Look) -> list[float]:
        power, peak, size = look.power, look.peak, min(look.at, self._look)
        reach = round(4 * self._look / size)

        def stands_out(index: int, times: float) -> bool:
            beside = sorted(power[max(1, index - 2 * reach) : index + 2 * reach + 1].tolist())
            return bool(power.item(index) > times * beside[len(beside) // 2])

        if not stands_out(peak, _LINE):
            return []
        offset = 0.0
        if peak + 1 < len(power):
            before, top, after = np.log(power[peak - 1 : peak + 2] + 1e-9).tolist()
            offset = (after - before) / (2 * (2 * top - before - after) + 1e-9)
        lines_hz = [(peak + min(max(offset, -0.5), 0.5)) * self._bin_hz]
        strongest = power.item(peak)
        for harmonic in _HARMONICS:
            place_hz = _folded(lines_hz[0] * harmonic, self._fs_hz)
            index = min(round(place_hz / self._bin_hz), len(power) - 1)
            if (
                _LEAST_HARMONIC * strongest < power.item(index) < strongest
                and place_hz > (_LOWEST_HARMONIC_HZ if size == self._look else _SHORT_ABOVE_HZ)
                and abs(place_hz - lines_hz[0]) > _FROM_MAINS_HZ
                and stands_out(index, _HARMONIC_LINE)
                and min(abs(place_hz - other) for other in lines_hz) > _APART_HZ
            ):
                lines_hz.append(place_hz)
        return lines_hz


def _apply(kernel: Floats | None, signal: Ints, start: int, stop: int) -> Ints:
    if kernel is None:
        return np.zeros(stop - start, np.int64)
    # Floats are several times as fast, and exact for whole numbers of up to 53 bits.
    part = signal[start + 1 - len(kernel) : stop].astype(np.float64)
    return np.correlate(part, kernel).astype(np.int64) >> _BITS


def _kernel(lines_hz: list[float], fs_hz: float) -> Floats:
    """The filter that gives the present value of these lines, oldest sample first."""
    remainder = np.ones(1)
    for short, span_s in ((True, _SHORT_S), (False, _LONG_S)):
        chosen = np.array([line for line in lines_hz if (line > _SHORT_ABOVE_HZ) == short])
        if len(chosen):
            fitted = -_fit_lines(chosen / fs_hz, int(span_s * fs_hz), drifting=short)
            fitted[0] += 1
            remainder = np.convolve(remainder, fitted)
    kernel = np.rint(-remainder * (1 << _BITS))
    kernel[0] -= kernel.sum()  # so that no offset, however large, passes for hum
    return kernel[::-1].copy()


def _fit_lines(cycles_a_sample: Floats, length: int, *, drifting: bool) -> Floats:
    """Weighted least squares, beside a baseline. The first line may drift in size and phase."""
    age, trends, weights = _window(length)
    phases, lines = cycles_a_sample[:, None] * age, len(cycles_a_sample)
    cosines, sines = np.cos(phases), np.sin(phases)
    drifts = (cosines[:1] * trends[1], sines[:1] * trends[1]) if drifting else ()
    basis = np.concatenate((cosines, sines, *drifts, trends))
    weighted = basis * weights
    system = weighted.dot(basis.T)
    # At half the sampling rate a sine vanishes, which would leave the system singular.
    system.flat[:: len(system) + 1] += 1e-5 * length
    return np.linalg.solve(system, np.arange(len(system)) < lines).dot(weighted)


@lru_cache(maxsize=8)
def _window(length: int) -> tuple[Floats, Floats, Floats]:
    """Each sample's age times 2 pi, the powers that a baseline is made of, and the weights."""
    age = np.arange(length, dtype=np.float64)
    ramp = age / length
    return 2 * np.pi * age, ramp ** np.arange(3)[:, None], np.cos(np.pi / 2 * ramp) ** 2
