"""Makes one patient look like many: other lead axes, rates, gains and noise."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from dsp.units import FS_HZ, Floats
from monitor.study.strips import Span, Strip
from monitor.study.training import faults

Noise = NDArray[np.float16]  # recorded, at 360 Hz


def mix_leads(strip: Strip, random: np.random.Generator, widest: float = 1.2) -> Strip:
    """Project the two leads on a random axis, as if the electrodes lay elsewhere."""
    if strip.samples.shape[1] < 2:
        return strip
    angle = random.uniform(-widest, widest)
    return replace(strip, samples=strip.samples @ np.array([[math.cos(angle)], [math.sin(angle)]]))


def stretch(strip: Strip, factor: float) -> Strip:
    """Slow everything down by `factor`: the rate, and the width of every wave."""
    return Strip(
        strip.samples,
        strip.fs_hz / factor,
        strip.beat_times_s * factor,
        strip.beat_classes,
        tuple(Span(s.start_s * factor, s.end_s * factor, s.rhythm) for s in strip.spans),
    )


def filter_like_a_board(strip: Strip, random: np.random.Generator) -> Strip:
    """Apply the causal high-pass of a cheap front end, and perhaps its low sampling rate."""
    samples, fs_hz = np.nan_to_num(strip.samples), strip.fs_hz
    highpass = signal.butter(
        random.integers(1, 3), random.uniform(0.3, 1.2), "highpass", fs=fs_hz, output="sos"
    )
    samples = signal.sosfilt(highpass, samples - samples[0], axis=0)
    if fs_hz > 240 and random.random() < 0.5:
        step = int(random.integers(2, 4)) if fs_hz > 330 else 2
        samples, fs_hz = signal.resample_poly(samples, 1, step, axis=0), fs_hz / step
    return replace(strip, samples=samples, fs_hz=fs_hz)


def step_gain(strip: Strip, random: np.random.Generator) -> Strip:
    """Change the size of the signal at one moment, as a change of posture does."""
    samples = strip.samples - np.nanmedian(strip.samples)
    samples[random.integers(len(samples)) :] *= math.exp(random.uniform(-0.9, 0.9))
    return replace(strip, samples=samples)


def swings(samples: Floats, fs_hz: float, span_s: float) -> Floats:
    """The largest deflection in the QRS band within each `span_s`."""
    band = signal.butter(2, (4, min(20, 0.45 * fs_hz)), "bandpass", fs=fs_hz, output="sos")
    sizes = np.abs(signal.sosfiltfilt(band, np.nan_to_num(samples)))
    return np.maximum.reduceat(sizes, np.arange(0, len(sizes) - 1, span_s * fs_hz).astype(int))


def add_noise(
    strip: Strip,
    noises: Sequence[Noise],
    random: np.random.Generator,
    strength: tuple[float, float],
    share: float,
) -> Strip:
    """Add bursts of recorded noise to `share` of a one-lead strip.

    `strength` bounds the size of the noise against that of the QRS.
    """
    clean, fs_hz = strip.samples[:, 0], strip.fs_hz
    qrs = float(np.median(swings(clean, fs_hz, 2.0))) + 1e-9
    noise = np.zeros(len(clean))
    start = 0
    while start < len(clean):
        length = min(round(math.exp(random.uniform(0.7, 4.5)) * fs_hz), len(clean) - start)
        if random.random() < share and length > fs_hz:
            burst = _burst(noises, random, length, fs_hz)
            size = math.exp(random.uniform(*np.log(strength))) * qrs
            taper = signal.windows.tukey(length, 0.6 * fs_hz / length)
            usual = max(np.quantile(swings(burst, fs_hz, 1.0), 0.6), np.abs(burst).max() / 40)
            noise[start : start + length] = burst * taper * size / usual
        start += length
    added = swings(noise, fs_hz, 1.0) / qrs
    return replace(strip, samples=(clean + noise)[:, None], added_noise=added)


def add_faults(strip: Strip, random: np.random.Generator) -> Strip:
    clean, fs_hz = np.nan_to_num(strip.samples[:, 0]), strip.fs_hz
    qrs = float(np.median(swings(clean, fs_hz, 2.0))) + 1e-9
    spoilt = faults.with_faults(strip, 1.5 * qrs, random)
    added = swings(spoilt.samples[:, 0] - clean, fs_hz, 1.0) / qrs
    return replace(spoilt, added_noise=added)


def pacing_spike(random: np.random.Generator, fs_hz: float) -> Floats:
    """A pacemaker's pulse, with the ringing that a recorder's filters give it."""
    time_s = np.arange(-round(0.08 * fs_hz), round(0.08 * fs_hz) + 1) / fs_hz
    ringing = np.cos(
        2 * np.pi * random.uniform(0.17, 0.35) * min(fs_hz, 250) * time_s + random.normal(0, 0.7)
    )
    return (
        ringing
        * np.exp(-np.abs(time_s) / math.exp(random.uniform(-6, -3.7)))
        * random.choice((-1, 1))
    )


def _burst(
    noises: Sequence[Noise], random: np.random.Generator, length: int, fs_hz: float
) -> Floats:
    kind = random.random()
    if kind < 0.07 or not noises:
        return signal.lfilter([1], [1, -random.uniform(0, 0.97)], random.normal(size=length))
    if kind < 0.14:  # electrode pops
        pops = random.normal(size=length) * (random.random(length) < random.uniform(1, 3) / fs_hz)
        decay = math.exp(-1 / (fs_hz * math.exp(random.uniform(-4.5, -1))))
        return signal.lfilter([1], [1, -decay], pops) + 0.02 * random.normal(size=length)
    if kind < 0.2:  # a pacemaker that does not capture
        pulses = np.zeros(length)
        pulses[:: round(random.uniform(0.55, 1.2) * fs_hz)] = 1
        return signal.convolve(pulses, pacing_spike(random, fs_hz), "same")
    recorded = noises[int(random.integers(len(noises)))]
    positions = np.arange(length) * FS_HZ / fs_hz * math.exp(random.uniform(-0.3, 0.4))
    first = int(random.integers(len(recorded) - int(positions[-1]) - 2))
    piece = recorded[first : first + int(positions[-1]) + 2].astype(float)
    return np.interp(positions, np.arange(len(piece)), piece - piece.mean()) * random.choice(
        (-1, 1)
    )


def pieces(strip: Strip, random: np.random.Generator, mean_s: int) -> Iterator[Strip]:
    """Cut a strip up, so that the monitor starts afresh in the middle of anything."""
    start_s = 0
    while start_s < strip.duration_s - 10:
        length_s = int(random.integers(mean_s // 3, mean_s * 5 // 3))
        yield strip.cut(start_s, start_s + length_s)
        start_s += length_s
