"""Finds the mains in a source's own samples, and takes it and its harmonics out.

A slow source folds a harmonic down among the ECG's own frequencies, where no low-pass can reach
it. So this comes before the resampler, and follows each line to wherever it has folded. The filter
has no feedback: an overload leaves it as soon as it leaves its window.
"""

from __future__ import annotations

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


def _folded(frequency_hz: Floats, fs_hz: float) -> Floats:
    return np.abs((frequency_hz + fs_hz / 2) % fs_hz - fs_hz / 2)


class HumFilter:
    """Looks for hum after half a second, and then at each whole second. It adds no delay."""

    def __init__(self, fs_hz: float) -> None:
        self._fs_hz, self._second = fs_hz, max(2, round(fs_hz))
        self._look = round(_LOOK_S * self._second)
        self._tail = Tail(self._look + 2)
        self._count, self._next_look = 0, self._second // 2
        self._taper = np.hanning(self._look)
        self._frequencies_hz = np.fft.rfftfreq(self._look, 1 / fs_hz)
        self._bin_hz = fs_hz / self._look
        places = _folded(_MAINS_HZ, fs_hz)
        exact = np.minimum(abs(_MAINS_HZ - 50), abs(_MAINS_HZ - 60)) < 0.4
        places = places[places >= np.where(exact, _LOWEST_MAINS_HZ, _ABOVE_ECG_HZ)]
        self._mains_bins = np.unique((places / self._bin_hz + 0.5).astype(int)).clip(
            0, self._look // 2
        )
        self._above_waves = round(5 / self._bin_hz)
        self._lines_hz: list[float] = []
        self._kernel: Ints | None = None
        # Hum that stopped at once would leave a spike, so one filter fades into the next.
        self._fading: Ints | None = None
        self._fade, self._faded_at = self._second // 4 + 1, 0

    def push(self, samples: Ints) -> Ints:
        """Return the hum in the next samples, of which there is at least one."""
        signal = self._tail.before(samples)
        hum = np.zeros(len(samples), np.int64)
        past, done = len(signal) - len(samples), 0
        while done < len(samples):
            stop = min(len(samples), done + self._next_look - self._count)
            if self._kernel is not None:
                hum[done:stop] = _apply(self._kernel, signal, past + done, past + stop)
            if (left := self._faded_at - self._count) > 0:
                end = min(stop, done + left)
                change = _apply(self._fading, signal, past + done, past + end) - hum[done:end]
                hum[done:end] += change * (left - np.arange(end - done)) // self._fade
            self._count += stop - done
            done = stop
            if self._count == self._next_look:
                self._next_look = (self._count // self._second + 1) * self._second
                self._follow(signal[past + stop - min(self._look, self._count) : past + stop])
        return hum

    def _follow(self, recent: Ints) -> None:
        lines_hz = self._find_lines(recent) if len(self._mains_bins) else []
        if len(lines_hz) != len(self._lines_hz) or any(
            abs(new - old) > _SAME_HZ for new, old in zip(lines_hz, self._lines_hz, strict=True)
        ):
            self._lines_hz = lines_hz
            self._fading, self._faded_at = self._kernel, self._count + self._fade
            self._kernel = _kernel(lines_hz, self._fs_hz) if lines_hz else None

    def _find_lines(self, recent: Ints) -> list[float]:
        taper = self._taper if len(recent) == self._look else np.hanning(len(recent))
        spectrum = np.fft.rfft((recent - recent[len(recent) // 2]) * taper, self._look)
        power = spectrum.real**2 + spectrum.imag**2
        peak = self._mains_bins.item(power[self._mains_bins].argmax())
        share = _ENDS_AT if self._lines_hz else _STARTS_AT
        # The taper spreads a line over one and a half bins.
        if 1.5 * power[peak] <= share * power[self._above_waves :].sum():
            return []
        reach = round(4 * self._look / len(recent))

        def stands_out(index: int, times: float) -> bool:
            beside = np.sort(power[max(1, index - 2 * reach) : index + 2 * reach + 1])
            return bool(power[index] > times * beside[len(beside) // 2])

        if not stands_out(peak, _LINE):
            return []
        offset = 0.0
        if peak + 1 < len(power):
            before, top, after = np.log(power[peak - 1 : peak + 2] + 1e-9).tolist()
            offset = (after - before) / (2 * (2 * top - before - after) + 1e-9)
        lines_hz = [(peak + min(max(offset, -0.5), 0.5)) * self._bin_hz]
        for place_hz in _folded(lines_hz[0] * np.array(_HARMONICS), self._fs_hz).tolist():
            index = min(round(place_hz / self._bin_hz), len(power) - 1)
            if (
                place_hz > (_LOWEST_HARMONIC_HZ if len(recent) == self._look else _SHORT_ABOVE_HZ)
                and abs(place_hz - lines_hz[0]) > _FROM_MAINS_HZ
                and min(abs(place_hz - other) for other in lines_hz) > _APART_HZ
                and _LEAST_HARMONIC * power[peak] < power[index] < power[peak]
                and stands_out(index, _HARMONIC_LINE)
            ):
                lines_hz.append(place_hz)
        return lines_hz


def _apply(kernel: Ints | None, signal: Ints, start: int, stop: int) -> Ints:
    if kernel is None:
        return np.zeros(stop - start, np.int64)
    return np.convolve(signal[start + 1 - len(kernel) : stop], kernel, "valid") >> _BITS


def _kernel(lines_hz: list[float], fs_hz: float) -> Ints:
    """The filter that gives the present value of these lines, newest sample first."""
    remainder = np.ones(1)
    for short, span_s in ((True, _SHORT_S), (False, _LONG_S)):
        chosen = np.array([line for line in lines_hz if (line > _SHORT_ABOVE_HZ) == short])
        if len(chosen):
            fitted = -_fit_lines(chosen / fs_hz, int(span_s * fs_hz), drifting=short)
            fitted[0] += 1
            remainder = np.convolve(remainder, fitted)
    kernel = np.rint(-remainder * (1 << _BITS)).astype(np.int64)
    kernel[0] -= kernel.sum()  # so that no offset, however large, passes for hum
    return kernel


def _fit_lines(cycles_a_sample: Floats, length: int, *, drifting: bool) -> Floats:
    """Weighted least squares, beside a baseline. The first line may drift in size and phase."""
    age = np.arange(length)[:, None]
    phases, ramp = 2 * np.pi * age * cycles_a_sample, age / length
    waves = [np.cos(phases), np.sin(phases)]
    drifts = [wave[:, :1] * ramp for wave in waves] if drifting else []
    basis = np.hstack((*waves, *drifts, ramp ** np.arange(3)))
    weighted = basis.T * np.cos(np.pi / 2 * ramp[:, 0]) ** 2
    # At half the sampling rate a sine vanishes, which would leave the system singular.
    system = weighted @ basis + 1e-5 * length * np.eye(len(weighted))
    return np.linalg.solve(system, weighted)[: len(cycles_a_sample)].sum(axis=0)
