"""Rhythms that the databases hardly hold, assembled from single beats.

The classes of these beats follow from how the rhythm was scripted, not from any annotator.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dsp.units import FS_HZ, Floats
from monitor.study.training.strips import Span, Strip

_TIME_S = np.arange(-108, 181) / FS_HZ  # of a beat's wave, around its R peak
_R = 108
_QRS_END_S = 0.07
_P_WAVE = np.clip((-0.065 - _TIME_S) / 0.03, 0, 1)


class Stock(NamedTuple):
    """The beats to build from, one row a beat."""

    normal: Floats
    ventricular: Floats


def cut_beats(strip: Strip) -> Stock:
    """Cut out the beats of a one-lead strip that their neighbours leave enough room."""
    times_s, classes = strip.beat_times_s, strip.beat_classes
    before_s, after_s = np.diff(times_s, prepend=times_s[:1]), np.diff(times_s, append=times_s[-1:])
    lead = np.nan_to_num(strip.samples[:, 0])

    def cut(chosen: Floats, start_s: float) -> Floats:
        waves = np.interp((chosen[:, None] + _TIME_S) * strip.fs_hz, np.arange(len(lead)), lead)
        first = int(np.searchsorted(_TIME_S, start_s))
        ramp = np.clip((_TIME_S - start_s) / (_TIME_S[-1] - start_s), 0, 1)
        opening, closing = waves[:, first : first + 8].mean(axis=1), waves[:, -8:].mean(axis=1)
        waves -= np.outer(opening, 1 - ramp) + np.outer(closing, ramp)
        return waves * np.clip(np.minimum(_TIME_S - start_s, _TIME_S[-1] - _TIME_S) / 0.03, 0, 1)

    normal = (classes == "N") & (before_s > 0.65) & (after_s > 0.65)
    ventricular = (classes == "V") & (before_s > 0.45) & (after_s > 0.65)
    return Stock(cut(times_s[normal], -0.28), cut(times_s[ventricular], -0.13))


def drawn_beats(random: np.random.Generator) -> Stock:
    """Geometric beats, like those of a test generator: a triangle or bumps, and any T wave."""

    def bump(centre_s: float, width_s: float) -> Floats:
        return np.exp(-0.5 * ((_TIME_S - centre_s) / width_s) ** 2)

    if random.random() < 0.5:
        qrs = np.maximum(0, 1 - np.abs(_TIME_S) / random.uniform(0.02, 0.06))
    else:
        width_s = random.uniform(0.007, 0.018)
        qrs = bump(0, width_s) - random.uniform(0, 0.5) * bump(2.4 * width_s, width_s)
        qrs -= random.uniform(0, 0.15) * bump(-2.4 * width_s, width_s)
    t_peak_s, t_width_s = random.uniform(0.19, 0.3), random.uniform(0.16, 0.22)
    t_wave = np.cos(np.clip((_TIME_S - t_peak_s) / t_width_s, -0.5, 0.5) * np.pi)
    if random.random() < 0.5:
        t_wave = bump(t_peak_s, t_width_s / 4.5)
    p_wave = random.choice((0, 1)) * random.uniform(0.05, 0.25) * bump(-0.17, 0.022)
    normal = qrs + p_wave + random.choice((0, 0.3, 0.5, 1.5, 1.5)) * random.uniform(0.5, 1) * t_wave
    wide = bump(0, random.uniform(0.026, 0.042)) - random.uniform(0, 0.6) * bump(0.07, 0.025)
    wide -= random.uniform(0.1, 0.5) * bump(0.25, 0.06)
    return Stock(normal[None], wide[None] * random.choice((-1, 1)) * random.uniform(0.8, 2))


def _script(random: np.random.Generator, has_pvcs: bool) -> Iterator[tuple[float, str, str]]:
    """Yield, without end, each beat's interval, its class (P is a lone P wave) and its rhythm."""
    rr_s = 60 / math.exp(random.uniform(math.log(40), math.log(130)))
    episodes = ["ramp", "svt", "pac", "pac", "af", "standstill", "block"]
    episodes += ["vt", "vt", "vt", "slow"] * has_pvcs
    while True:
        for _ in range(random.integers(6, 40)):
            yield rr_s * random.normal(1, 0.015), "N", "N"
        episode = random.choice(episodes)
        beats = round(math.exp(random.uniform(1, 4.4)))
        if episode == "ramp":
            target_s = 60 / math.exp(random.uniform(math.log(28), math.log(260)))
            for step_s in (*np.geomspace(rr_s, target_s, 25), *[target_s] * beats):
                yield step_s * random.normal(1, 0.01), "N", "N"
            for step_s in np.geomspace(target_s, rr_s, 25):
                yield step_s, "N", "N"
        elif episode == "af":
            mean_s, spread = random.uniform(0.35, 1.1), random.uniform(0.12, 0.28)
            for _ in range(beats + 30):
                yield max(0.27, mean_s * math.exp(random.normal(0, spread))), "A", "AFIB"
        elif episode in ("standstill", "block"):
            waves = int(random.integers(4, 25)) if episode == "standstill" else 1
            for _ in range(waves):
                yield rr_s, "P", "ASYS" if waves > 1 else "N"
        else:
            fastest_s, slowest_s = {"vt": (0.25, 0.58), "slow": (0.62, 1.5)}.get(
                str(episode), (max(0.28, 0.4 * rr_s), 0.8 * rr_s)
            )
            step_s = random.uniform(fastest_s, slowest_s)
            kind = "V" if episode in ("vt", "slow") else "S"
            for _ in range(random.integers(1, 4) if episode == "pac" else beats):
                yield step_s * random.normal(1, 0.025), kind, str(episode).upper()
            yield max(rr_s, step_s) * random.uniform(1, 1.5), "N", "N"


def splice(stock: Stock, random: np.random.Generator, duration_s: float) -> Strip:
    """Lay a stock's beats out in a random script of rhythms, on a faint noise."""
    size = float(np.ptp(stock.normal[0]))
    length = round(duration_s * FS_HZ)
    samples = random.normal(0, size * math.exp(random.uniform(-7, -3.7)), length)
    time_s, beats = random.uniform(0, 1), []
    spans: list[Span] = []
    pick: Callable[[], Floats] = _picker(stock.normal, random)
    for rr_s, kind, rhythm in _script(random, len(stock.ventricular) > 0):
        time_s += rr_s
        start = round(time_s * FS_HZ) - _R
        if start + len(_TIME_S) > length:
            break
        if not spans or spans[-1].rhythm != rhythm:
            spans[-1:] = [
                *(s._replace(end_s=time_s) for s in spans[-1:]),
                Span(time_s, math.inf, rhythm),
            ]
            pick = _picker(stock.ventricular if kind == "V" else stock.normal, random)
            p_size = {"S": random.uniform(-1, 0.7), "A": 0.0}.get(kind, 1.0)
            lone_p_size = random.choice((0, 1, 1.5))
        wave = pick() * (_P_WAVE * lone_p_size if kind == "P" else 1 + (p_size - 1) * _P_WAVE)
        if start >= 0:
            samples[start : start + len(wave)] += _quicken(wave, rr_s) * random.normal(1, 0.03)
            if kind != "P":
                beats.append((time_s, "N" if kind == "A" else kind))
    if random.random() < 0.4:
        step = size / random.uniform(40, 250)
        samples = np.round(samples / step + random.normal(0, 0.2, length)) * step
    times_s, classes = zip(*beats, strict=True)
    return Strip(samples[:, None], FS_HZ, np.array(times_s), np.array(classes), tuple(spans))


def _picker(waves: Floats, random: np.random.Generator) -> Callable[[], Floats]:
    """Draws beats that resemble one chosen at random, so that a run has one shape."""
    distances = ((waves - waves[random.integers(len(waves))]) ** 2).sum(axis=1)
    alike = waves[np.argsort(distances)[: max(1, len(waves) // 4)]]
    return lambda: alike[random.integers(len(alike))]


def _quicken(wave: Floats, rr_s: float) -> Floats:
    """Draw the P and T waves in towards the QRS, as a fast rate does."""
    squeeze = min(1.0, math.sqrt(rr_s / 0.8))
    outside_s = np.sign(_TIME_S) * np.maximum(np.abs(_TIME_S) - _QRS_END_S, 0)
    return np.interp(_TIME_S + outside_s * (1 / squeeze - 1), _TIME_S, wave)
