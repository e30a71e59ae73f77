"""Rhythms that the databases hardly hold, assembled from single beats.

The classes of these beats follow from how the rhythm was scripted, not from any annotator.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dsp.units import FS_HZ, Floats
from monitor.study.strips import Span, Strip
from monitor.study.training.augment import pacing_spike
from monitor.study.training.scripts import script

TIME_S = np.arange(-108, 181) / FS_HZ  # of a beat's wave, around its R peak
_R = 108
_STOCK_BEATS = 80
_QRS_END_S = 0.07
_P_WAVE = np.clip((-0.065 - TIME_S) / 0.03, 0, 1)

_ST_SEGMENT = np.clip(np.minimum((TIME_S - 0.03) / 0.04, (0.28 - TIME_S) / 0.12), 0, 1)
_CLASSES = {"S": "S", "C": "S", "V": "V"}
_NONE = np.zeros((0, len(TIME_S)))


class Stock(NamedTuple):
    """The beats to build from, one row a beat."""

    normal: Floats
    ventricular: Floats
    aberrant: Floats  # conducted beats of a second shape


def cut_beats(strip: Strip, random: np.random.Generator) -> Stock:
    """Cut out the beats of a one-lead strip that their neighbours leave enough room."""
    times_s, classes = strip.beat_times_s, strip.beat_classes
    before_s, after_s = np.diff(times_s, prepend=times_s[:1]), np.diff(times_s, append=times_s[-1:])
    lead = np.nan_to_num(strip.samples[:, 0])

    def cut(chosen: Floats, start_s: float) -> Floats:
        chosen = chosen[random.integers(max(1, len(chosen) - _STOCK_BEATS)) :][:_STOCK_BEATS]
        waves = np.interp((chosen[:, None] + TIME_S) * strip.fs_hz, np.arange(len(lead)), lead)
        first = int(np.searchsorted(TIME_S, start_s))
        ramp = np.clip((TIME_S - start_s) / (TIME_S[-1] - start_s), 0, 1)
        opening, closing = waves[:, first : first + 8].mean(axis=1), waves[:, -8:].mean(axis=1)
        waves -= np.outer(opening, 1 - ramp) + np.outer(closing, ramp)
        return waves * np.clip(np.minimum(TIME_S - start_s, TIME_S[-1] - TIME_S) / 0.03, 0, 1)

    normal = (classes == "N") & (before_s > 0.62) & (after_s > 0.55)
    ventricular = (classes == "V") & (before_s > 0.4) & (after_s > 0.62)
    return Stock(cut(times_s[normal], -0.28), cut(times_s[ventricular], -0.13), _NONE)


def donated(strip: Strip, name: str) -> Iterator[Floats]:
    """One beat of a class in each lead, in units of that lead's normal beat and signed like it."""
    for column in range(strip.samples.shape[1]):
        stock = cut_beats(strip.lead(column), np.random.default_rng(0))
        waves = stock.ventricular if name == "V" else stock.normal
        if len(waves) and len(stock.normal):
            usual = stock.normal.mean(axis=0)
            ratio = np.ptp(waves[0]) / (np.ptp(usual) + 1e-9)
            size = min(max(ratio, 0.6), 4.0) * np.sign(usual[np.abs(usual).argmax()])
            yield (waves[0] / (np.ptp(waves[0]) + 1e-9) * size).astype(np.float32)


def enrich(
    stock: Stock,
    across: Stock,
    pvcs: Sequence[Floats],
    blocks: Sequence[Floats],
    random: np.random.Generator,
) -> Stock:
    """Borrow shapes from other patients, and from `across`: the same heart along another axis.

    Its normal beats, widened and without their P waves, can stand in for PVCs.
    Blended with the normal beat, PVCs become as subtle as some patients' are.
    """
    usual = stock.normal.mean(axis=0)
    size = np.ptp(usual) * random.uniform(0.7, 1.7)
    ventricular = stock.ventricular
    if len(pvcs) and random.random() < (0.2 if len(ventricular) else 0.75):
        ventricular = (
            pvcs[int(random.integers(len(pvcs)))][None] * np.ptp(usual) * random.choice((-1, 1))
        )
    elif not len(ventricular) or random.random() < 0.1:
        widening = random.uniform(1.4, 2.2)
        warped_s = TIME_S - np.clip(TIME_S * (1 - 1 / widening), -0.06, 0.05)
        ventricular = np.array(
            [np.interp(warped_s, TIME_S, w * (1 - _P_WAVE)) for w in across.normal]
        )
        ventricular *= size / np.ptp(ventricular.mean(axis=0))
    elif random.random() < 0.3:
        share = random.uniform(0.4, 0.7)
        ventricular = share * ventricular + (1 - share) * usual * (1 - _P_WAVE)
    other = across.normal * (np.ptp(usual) / np.ptp(across.normal.mean(axis=0)))
    if len(blocks) and random.random() < 0.6:
        block = blocks[int(random.integers(len(blocks)))] * size * random.choice((-1, 1))
        # The P wave keeps its distance from the onset of the QRS, which lies earlier in a block.
        onset_s = -random.uniform(0.075, 0.1)
        p_wave = np.interp(TIME_S - onset_s - 0.065, TIME_S, usual * _P_WAVE)
        blocked = block * np.clip((TIME_S - onset_s) / 0.02 + 1, 0, 1) + p_wave
        return Stock(stock.normal, ventricular, blocked[None])
    return Stock(stock.normal, ventricular, other * (1 - _P_WAVE) + usual * _P_WAVE)


def bump(centre_s: float, width_s: float) -> Floats:
    return np.exp(-0.5 * ((TIME_S - centre_s) / width_s) ** 2)


def drawn_beats(random: np.random.Generator) -> Stock:
    """Geometric beats, like those of a test generator: a triangle or bumps, and any T wave."""
    if random.random() < 0.5:
        qrs = np.maximum(0, 1 - np.abs(TIME_S) / random.uniform(0.02, 0.06))
    else:
        width_s = random.uniform(0.007, 0.018)
        qrs = bump(0, width_s) - random.uniform(0, 0.5) * bump(2.4 * width_s, width_s)
        qrs -= random.uniform(0, 0.15) * bump(-2.4 * width_s, width_s)
    t_peak_s, t_width_s = random.uniform(0.19, 0.3), random.uniform(0.16, 0.22)
    t_wave = np.cos(np.clip((TIME_S - t_peak_s) / t_width_s, -0.5, 0.5) * np.pi)
    if random.random() < 0.5:
        t_wave = bump(t_peak_s, t_width_s / 4.5)
    p_wave = random.choice((0, 1)) * random.uniform(0.05, 0.25) * bump(-0.17, 0.022)
    normal = qrs + p_wave + random.choice((0, 0.3, 0.5, 1.5, 1.5)) * random.uniform(0.5, 1) * t_wave
    wide = bump(0, random.uniform(0.026, 0.042)) - random.uniform(0, 0.6) * bump(0.07, 0.025)
    wide -= random.uniform(0.1, 0.5) * bump(0.25, 0.06)
    wide *= random.choice((-1, 1)) * random.uniform(0.8, 2)
    return Stock(normal[None], wide[None], normal[None])


def splice(stock: Stock, random: np.random.Generator, duration_s: float) -> Strip:
    """Lay a stock's beats out in a random script of rhythms, on a faint noise."""
    size = float(np.ptp(stock.normal[0]))
    length = round(duration_s * FS_HZ)
    samples = random.normal(0, size * math.exp(random.uniform(-7, -3.7)), length)
    time_s, beats = random.uniform(0, 1), []
    spans: list[Span] = []
    spike = _pacing(random) * size
    normal = _picker(stock.normal, random)
    for rr_s, kind, rhythm in script(random):
        time_s += rr_s
        start = round(time_s * FS_HZ) - _R
        if start + len(TIME_S) > length:
            break
        if not spans or spans[-1].rhythm != rhythm:
            spans[-1:] = [span._replace(end_s=time_s) for span in spans[-1:]]
            spans.append(Span(time_s, math.inf, rhythm))
            draw = _episode(stock, normal, random)
        if start >= 0:
            # The spike stays in a standstill, where the pacemaker fails to capture.
            wave = quicken(draw(kind), rr_s) * random.normal(1, 0.03) + spike * (kind in "NP")
            samples[start : start + len(wave)] += wave
            if kind != "P":
                beats.append((time_s, _CLASSES.get(kind, "N")))
    for span in spans:
        if span.rhythm == "AFIB":
            stretch = samples[
                round(span.start_s * FS_HZ) : round(min(span.end_s, duration_s) * FS_HZ)
            ]
            stretch += _f_waves(len(stretch), random) * size
    if random.random() < 0.4:
        step = size / random.uniform(40, 250)
        samples = np.round(samples / step + random.normal(0, 0.2, length)) * step
    times_s, classes = zip(*beats, strict=True)
    return Strip(samples[:, None], FS_HZ, np.array(times_s), np.array(classes), tuple(spans))


def _episode(
    stock: Stock, normal: Callable[[], Floats], random: np.random.Generator
) -> Callable[[str], Floats]:
    """Settle how each kind of beat looks in one episode."""
    ventricular, aberrant = _picker(stock.ventricular, random), _picker(stock.aberrant, random)
    p_sizes = {
        **{"S": random.uniform(-1, 0.7), "J": random.uniform(-0.5, 0.3), "A": 0.0},
        **{"C": random.choice((-1, 1)) * random.uniform(0.8, 1.5), "P": random.choice((0, 1, 1.5))},
    }
    # A fast atrial run may strain the heart enough to shift the ST segment.
    strain = random.choice((0, 1)) * random.uniform(-0.45, 0.15) * _ST_SEGMENT
    strain *= np.ptp(stock.normal[0]) * np.sign(stock.normal[0, _R])

    def draw(kind: str) -> Floats:
        wave = {"V": ventricular, "B": aberrant, "C": aberrant}.get(kind, normal)()
        p_wave, rest = wave * _P_WAVE, wave * (1 - _P_WAVE)
        return p_wave * p_sizes.get(kind, 1) + rest * (kind != "P") + strain * (kind == "S")

    return draw


def _pacing(random: np.random.Generator) -> Floats:
    """Now and then, a pacemaker's spike just before the QRS."""
    wave = np.zeros(len(TIME_S))
    if random.random() < 0.12:
        spike = pacing_spike(random, FS_HZ) * random.uniform(0.5, 4)
        first = _R - len(spike) // 2 - random.integers(12, 32)
        wave[first : first + len(spike)] = spike
    return wave


def _f_waves(length: int, random: np.random.Generator) -> Floats:
    """The ripple of fibrillating atria, whose phase wanders."""
    phase = np.cumsum(random.normal(2 * np.pi * random.uniform(4.5, 8) / FS_HZ, 0.12, length))
    return np.sin(phase) * random.uniform(0.015, 0.06)


def _picker(waves: Floats, random: np.random.Generator) -> Callable[[], Floats]:
    """Draws beats that resemble one chosen at random, so that a run has one shape."""
    distances = ((waves - waves[random.integers(len(waves))]) ** 2).sum(axis=1)
    alike = waves[np.argsort(distances)[: max(1, len(waves) // 4)]]
    return lambda: alike[random.integers(len(alike))]


def quicken(wave: Floats, rr_s: float) -> Floats:
    """Draw the P and T waves in towards the QRS, as a fast rate does."""
    squeeze = min(1.0, math.sqrt(rr_s / 0.8))
    outside_s = np.sign(TIME_S) * np.maximum(np.abs(TIME_S) - _QRS_END_S, 0)
    return np.interp(TIME_S + outside_s * (1 / squeeze - 1), TIME_S, wave)
