"""What cheap boards and loose electrodes do to a signal, drawn at random."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import signal

from dsp.units import Floats
from monitor.study.strips import Strip


def log_uniform(random: Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def movement(length: int, fs_hz: float, random: Generator) -> Floats:
    """Of unit spread: slow swings, whose size comes and goes."""
    low_hz = log_uniform(random, 0.3, 1.8)
    band = (low_hz, min(low_hz * random.uniform(2, 6), 5.0))
    sections = signal.butter(random.integers(1, 5), band, "bandpass", fs=fs_hz, output="sos")
    swings = signal.sosfilt(sections, random.normal(size=length + round(2 * fs_hz)))[-length:]
    knots = np.exp(random.normal(0, random.uniform(0, 0.6), 2 + round(length / fs_hz / 1.5)))
    swings *= np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)
    return swings / swings.std()


def _moving(samples: Floats, fs_hz: float, size: float, random: Generator) -> Floats:
    length = min(len(samples), round(log_uniform(random, 2, 30) * fs_hz))
    start = random.integers(len(samples) - length + 1)
    swings = movement(length, fs_hz, random) * signal.windows.tukey(length, fs_hz / length)
    samples[start : start + length] += swings * size * log_uniform(random, 0.15, 3)
    return samples


def _swaying(samples: Floats, fs_hz: float, size: float, random: Generator) -> Floats:
    """A board with no high-pass filter passes every sway of the body, far larger than the beats."""
    length = min(len(samples), round(log_uniform(random, 8, 60) * fs_hz))
    frequencies_hz = np.fft.rfftfreq(length, 1 / fs_hz)
    gains = (frequencies_hz + random.uniform(0.1, 1)) ** -random.uniform(0.4, 1.5)
    gains /= np.hypot(1, (frequencies_hz / random.uniform(2, 5.5)) ** random.uniform(1, 3))
    swings = np.fft.irfft(np.fft.rfft(random.normal(size=length)) * gains, length)
    knots = np.exp(random.normal(0, 0.5, 2 + round(length / fs_hz / 3)))
    swings = (swings - swings.mean()) / swings.std() * signal.windows.tukey(length, fs_hz / length)
    swings *= np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)
    start = random.integers(len(samples) - length + 1)
    samples[start : start + length] += swings * size * log_uniform(random, 0.5, 15)
    return samples


def _knocks(samples: Floats, fs_hz: float, size: float, random: Generator) -> Floats:
    """Lone deflections, each of a shape of its own."""
    time_s = np.arange(-round(0.5 * fs_hz), round(fs_hz)) / fs_hz
    for _ in range(1 + int(len(samples) / fs_hz / random.uniform(6, 20))):
        width_s = log_uniform(random, 0.015, 0.11)
        knock = np.exp(-0.5 * (time_s / width_s) ** 2)
        if random.random() < 0.3:
            knock = np.where(
                time_s < 0, knock, np.exp(-np.abs(time_s) / random.uniform(0.05, 0.25))
            )
        for _ in range(random.integers(3)):
            later = (time_s - width_s * random.uniform(1.5, 4)) / (width_s * random.uniform(0.7, 2))
            knock -= random.uniform(0.1, 0.9) * np.exp(-0.5 * later**2)
        part = samples[random.integers(len(samples)) :][: len(knock)]
        part += knock[: len(part)] * size * log_uniform(random, 0.4, 4) * random.choice((-1, 1))
    return samples


def _rails(samples: Floats, fs_hz: float, size: float, random: Generator) -> Floats:
    samples -= np.median(samples)
    rail = max(np.abs(samples).max(), size * random.uniform(1.2, 6))
    for _ in range(1 + int(len(samples) / fs_hz / 15)):
        time_s = np.arange(round(log_uniform(random, 0.4, 3) * fs_hz)) / fs_hz
        swing = np.sin(
            np.pi * random.integers(1, 5) * (time_s / time_s[-1]) ** random.uniform(0.7, 1.4)
        )
        part = samples[random.integers(len(samples)) :][: len(swing)]
        part += swing[: len(part)] * rail * log_uniform(random, 1.2, 12) * random.choice((-1, 1))
    return samples.clip(-rail, rail)


def _humming(samples: Floats, fs_hz: float, size: float, random: Generator) -> Floats:
    time_s = np.arange(len(samples)) / fs_hz
    jitter_s = random.choice((0, 0, 1e-4)) * random.normal(size=len(samples))
    phase = 2 * np.pi * random.choice((50, 60)) * random.normal(1, 0.005) * (time_s + jitter_s)
    hum = np.sin(phase) + sum(
        log_uniform(random, 0.005, 0.3) * np.sin(k * phase + k) for k in (2, 3, 5)
    )
    sway = 1 + random.uniform(0, 0.3) * np.sin(time_s * random.uniform(0.2, 2))
    return samples + hum * sway * size * log_uniform(random, 0.1, 4)


def _hissing(samples: Floats, fs_hz: float, size: float, random: Generator) -> Floats:
    """A small signal on a coarse converter."""
    step = size * log_uniform(random, 0.01, 0.12)
    return np.rint(samples / step + random.normal(0, random.uniform(0.2, 1.2), len(samples))) * step


def _fading(samples: Floats, fs_hz: float, size: float, random: Generator) -> Floats:
    """Beats that barely stand out of the amplifier's own noise and drift."""
    band = signal.butter(1, min(random.uniform(15, 60), 0.45 * fs_hz), fs=fs_hz, output="sos")
    hiss = signal.sosfilt(band, random.normal(size=len(samples)))
    drift = np.sin(np.arange(len(samples)) / fs_hz * random.uniform(0.5, 6)) * random.uniform(0, 2)
    return samples + size * (hiss / hiss.std() * random.uniform(0.06, 0.2) + drift)


def _settling(samples: Floats, fs_hz: float, size: float, random: Generator) -> Floats:
    time_s = np.arange(len(samples)) / fs_hz - random.choice((0.05, random.uniform(0, 4)))
    decay = np.exp(-np.abs(time_s) / log_uniform(random, 0.05, 1)) * np.cos(
        time_s * random.uniform(0, 6)
    )
    jolt = decay * (time_s > 0) * size * log_uniform(random, 1, 40) * random.choice((-1, 1))
    return samples + jolt


_FAULTS = (
    _moving,
    _moving,
    _swaying,
    _swaying,
    _knocks,
    _knocks,
    _fading,
    _rails,
    _humming,
    _hissing,
    _settling,
)


def with_faults(strip: Strip, size: float, random: Generator) -> Strip:
    """Give a one-lead strip, whose QRS has this size, one or two faults."""
    samples = np.nan_to_num(strip.samples[:, 0])
    for index in sorted(random.choice(len(_FAULTS), random.integers(1, 3), replace=False)):
        samples = _FAULTS[index](samples, strip.fs_hz, size, random)
    return replace(strip, samples=samples[:, None])


def no_ecg(random: Generator, duration_s: float) -> Strip:
    """An input with nobody on it."""
    fs_hz = float(random.choice((125, 200, 250, 360, 500)))
    pole = random.choice((0, random.uniform(0.5, 0.995)))
    noise = signal.lfilter([1], [1, -pole], random.normal(size=round(duration_s * fs_hz)))
    noise *= (size := log_uniform(random, 0.02, 1)) / noise.std()
    return with_faults(Strip(noise[:, None], fs_hz), size * log_uniform(random, 1, 30), random)
