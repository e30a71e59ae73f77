"""Beats for handheld recordings of normal rhythm, which have none marked. They are model-labelled.

Experts judged each whole recording normal, so its beats are N and all else is artefact. With the
whole of it at hand, the beats are the chain of lookalikes that keeps the steadiest pace.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import signal

from dsp.units import Floats
from monitor.study.strips import Strip
from monitor.study.training.splice import TIME_S

_QRS_S = 0.07
_BEFORE_S, _AFTER_S = 0.25, 0.45
_CLEAR, _FAINT = 0.8, 0.3  # likeness
_LEAST_CLEAR_SHARE = 0.5
_UNSTEADINESS_COST, _HIDDEN_BEAT_COST = 6.0, 0.25
_EARLY = 0.82  # of the intervals around it; even a normal recording may hold an atrial beat


def mark_beats(strip: Strip) -> Strip | None:
    """Return the strip with its beats, hidden ones included; None if too few are clear."""
    likeness = _likeness(strip)
    peaks, _ = signal.find_peaks(likeness, _FAINT, distance=round(0.1 * strip.fs_hz))
    clear = peaks[likeness[peaks] > _CLEAR]
    if len(clear) < 8:
        return None
    pace = float(np.median(np.diff(clear)))
    if len(clear) < _LEAST_CLEAR_SHARE * len(likeness) / pace or pace < 0.45 * strip.fs_hz:
        return None
    seen = _steadiest_chain(peaks, likeness[peaks], pace)
    numbers = np.append(0, np.cumsum(np.maximum(1, np.rint(np.diff(seen) / pace))))
    beats = np.interp(np.arange(numbers[-1] + 1), numbers, seen)
    before = np.arange(beats[0] - pace, 0, -pace)[::-1]
    beats = np.concatenate((before, beats, np.arange(beats[-1] + pace, len(likeness), pace)))
    classes = np.full(len(beats), "N")
    rr = np.diff(beats)
    early = (rr[1:-1] < _EARLY * rr[:-2]) & (rr[1:-1] < _EARLY * rr[2:])
    classes[2:-1][early] = "?"
    return replace(strip, beat_times_s=beats / strip.fs_hz, beat_classes=classes)


def _likeness(strip: Strip) -> Floats:
    """How well the QRS with the most lookalikes fits at each sample."""
    band = signal.butter(2, (8, 30), "bandpass", fs=strip.fs_hz, output="sos")
    sharp = signal.sosfiltfilt(band, np.nan_to_num(strip.samples[:, 0]))
    half = round(_QRS_S * strip.fs_hz)
    peaks, _ = signal.find_peaks(np.abs(sharp[half:-half]), distance=round(0.35 * strip.fs_hz))
    if len(peaks) < 8:
        return np.zeros(len(sharp))
    waves = sharp[peaks[:, None] + np.arange(2 * half + 1)]
    products = waves @ waves.T
    energies = products.diagonal() + 1e-12
    alike = 2 * products / (energies[:, None] + energies) > _CLEAR
    # P and T waves have as many lookalikes, but are smaller.
    qrs = waves[alike[((alike.sum(axis=1) - 2) * energies**0.2).argmax()]].mean(axis=0)
    energy = np.convolve(sharp * sharp, np.ones(len(qrs)), "same")
    return 2 * np.correlate(sharp, qrs, "same") / (energy + qrs @ qrs + 1e-12)


def _steadiest_chain(peaks: Floats, likeness: Floats, pace: float) -> Floats:
    scores, links = likeness - _FAINT, np.full(len(peaks), -1)
    for index in range(1, len(peaks)):
        spans = (peaks[index] - peaks[:index]) / pace
        steps = np.maximum(1, np.rint(spans))
        costs = _UNSTEADINESS_COST * np.log(spans / steps) ** 2 + _HIDDEN_BEAT_COST * np.sqrt(
            steps - 1
        )
        best = int((scores[:index] - costs).argmax())
        if scores[best] > costs[best]:
            scores[index] += scores[best] - costs[best]
            links[index] = best
    chain = [int(scores.argmax())]
    while links[chain[-1]] >= 0:
        chain.append(links[chain[-1]])
    return peaks[chain[::-1]].astype(float)


def _usual_beat(strip: Strip) -> tuple[Floats, int]:
    """The median beat, which fades at both ends, and the index of its R peak."""
    before, after = round(_BEFORE_S * strip.fs_hz), round(_AFTER_S * strip.fs_hz)
    peaks = np.rint(strip.beat_times_s * strip.fs_hz).astype(int)
    peaks = peaks[(peaks >= before) & (peaks < len(strip.samples) - after)]
    waves = strip.samples[peaks[:, None] + np.arange(-before, after), 0]
    wave = np.median(waves - waves.mean(axis=1, keepdims=True), axis=0)
    return (wave - np.linspace(wave[0], wave[-1], len(wave))) * signal.windows.tukey(
        len(wave), 0.1
    ), before


def _add(samples: Floats, wave: Floats, start: int) -> None:
    if start >= 0 and start + len(wave) <= len(samples):
        samples[start : start + len(wave)] += wave


def artefact_of(strip: Strip) -> Floats:
    """What is left of a marked strip without its beats, in units of their size."""
    usual, r_index = _usual_beat(strip)
    rest = np.nan_to_num(strip.samples[:, 0])
    half = round(0.05 * strip.fs_hz)
    for peak in np.rint(strip.beat_times_s * strip.fs_hz).astype(int):
        _add(rest, -usual, peak - r_index)
        # Beats vary; what a QRS leaves behind would pass for a second heart.
        if len(core := rest[max(0, peak - half) : peak + half]) and np.ptp(core) < 0.6 * np.ptp(
            usual
        ):
            core[:] = np.linspace(core[0], core[-1], len(core))
    return rest / np.ptp(usual)


def with_ectopy(strip: Strip, pvcs: list[Floats], random: np.random.Generator) -> Strip:
    """Let other patients' PVCs, or early beats of its own, take the place of some normal beats.

    Each of `pvcs` is in units of its patient's normal beat, at `TIME_S` from its R peak.
    """
    usual, r_index = _usual_beat(strip)
    fs_hz, samples = strip.fs_hz, np.nan_to_num(strip.samples[:, 0])
    times_s, classes = strip.beat_times_s.copy(), strip.beat_classes.copy()
    wave_times_s = (np.arange(len(usual)) - r_index) / fs_hz
    pvc = np.interp(wave_times_s, TIME_S, pvcs[random.integers(len(pvcs))]) * np.ptp(usual)
    pvc *= np.sign(usual[np.abs(usual).argmax()]) * math.exp(random.normal(0, 0.25))
    is_atrial, coupling = random.random() < 0.3, random.uniform(0.5, 0.8)
    every = random.choice((2, 3, 6, 10, 15, 25))
    index = int(random.integers(1, every + 3))
    while index < len(times_s) - 1:
        rr_s = times_s[index] - times_s[index - 1]
        early_s = max(0.36, rr_s * coupling * random.normal(1, 0.03))
        if early_s < 0.85 * rr_s and is_atrial:
            cut = round((rr_s - early_s) * fs_hz)
            start = round(times_s[index] * fs_hz) - r_index
            if start > cut and start + len(usual) < len(samples):
                # The beat comes sooner, and so do all after it: the sinus node is reset.
                kept = round(cut * random.uniform(0.2, 0.9))
                _add(samples, -usual, start)
                p_wave = usual * (wave_times_s < -0.07) * random.uniform(-1.8, 0)
                _add(samples, usual + p_wave, start - cut)
                rest = samples[start + r_index + cut - kept :]
                samples = np.append(
                    samples[: start + r_index], rest - rest[0] + samples[start + r_index]
                )
                times_s[index] -= cut / fs_hz
                times_s[index + 1 :] -= (cut - kept) / fs_hz
                classes[index] = "S"
        elif early_s < 0.85 * rr_s and times_s[index] * fs_hz + len(usual) < len(samples):
            _add(samples, -usual, round(times_s[index] * fs_hz) - r_index)
            times_s[index], classes[index] = times_s[index - 1] + early_s, "V"
            _add(samples, pvc * random.normal(1, 0.05), round(times_s[index] * fs_hz) - r_index)
        index += every if every < 4 else int(random.integers(3, 2 * every))
    return replace(strip, samples=samples[:, None], beat_times_s=times_s, beat_classes=classes)
