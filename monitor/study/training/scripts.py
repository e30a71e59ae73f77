"""Random scripts of rhythms, for `splice` to fill with beats.

A step is a beat's interval, its kind and its rhythm. The kinds are N normal, S premature
supraventricular, V ventricular, A conducted in AF, J a junctional escape, B conducted with a
second shape, C that and premature, and P a lone P wave.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import SupportsFloat

import numpy as np
from numpy.random import Generator

from monitor.study.training.faults import log_uniform

Steps = Iterator[tuple[float, str, str]]


def _run(random: Generator, rr_s: float, beats: SupportsFloat, kind: str, rhythm: str) -> Steps:
    for _ in range(round(float(beats))):
        yield rr_s * random.normal(1, 0.02), kind, rhythm


def _ramp(random: Generator, rr_s: float) -> Steps:
    steps_s = np.geomspace(rr_s, 60 / log_uniform(random, 28, 260), 22)
    for step_s in (*steps_s, *[steps_s[-1]] * random.integers(3, 50), *steps_s[::-1]):
        yield step_s * random.normal(1, 0.01), "N", "N"


def _atrial_fibrillation(random: Generator, rr_s: float) -> Steps:
    mean_s, spread = random.uniform(0.35, 1.1), random.uniform(0.12, 0.28)
    for _ in range(random.integers(35, 100)):
        yield max(0.27, mean_s * math.exp(random.normal(0, spread))), "A", "AFIB"


def _sinus_arrhythmia(random: Generator, rr_s: float) -> Steps:
    """The rate gains through each breath in, and may fall all at once with the breath out."""
    depth, jitter = random.uniform(0.04, 0.26), random.uniform(0.005, 0.05)
    breath_s, rise = random.uniform(3, 9), random.uniform(0.45, 0.9)
    mean_s, breaths = max(rr_s, random.uniform(0.65, 0.95)), 0.0
    depths = depth * np.exp(random.normal(0, 0.25, 64)).clip(0, 1.3)
    for _ in range(random.integers(25, 70)):
        phase = np.interp(breaths % 1, (0, rise, 1), (0, 0.5, 1))
        swing = depths[int(breaths) % 64] * math.cos(2 * math.pi * phase) + random.normal(0, jitter)
        breaths += (step_s := mean_s * math.exp(swing)) / breath_s
        yield step_s, "N", "N"


def _aberrant_pacs(random: Generator, rr_s: float) -> Steps:
    coupling = max(0.33 / rr_s, random.uniform(0.5, 0.75))
    for _ in range(random.integers(1, 7)):
        yield rr_s * coupling, "C", "PAC"
        yield rr_s * random.uniform(1, 1.2), "N", "PAC"
        yield from _run(random, rr_s, random.integers(0, 6), "N", "PAC")


def _standstill(random: Generator, rr_s: float) -> Steps:
    yield from _run(random, rr_s, random.uniform(4, 14) / rr_s, "P", "ASYS")


def _dropped_beats(random: Generator, rr_s: float) -> Steps:
    for _ in range(random.integers(1, 8)):
        yield rr_s, "P", "N"
        yield from _run(random, rr_s, random.integers(1, 7), "N", "N")


def _atrial_run(random: Generator, rr_s: float) -> Steps:
    step_s = max(0.28, rr_s * random.uniform(0.4, 0.8))
    yield from _run(random, step_s, log_uniform(random, 0.7, 50), "S", "SVTA")
    yield rr_s * random.uniform(1, 1.4), "N", "N"


def _sick_sinus(random: Generator, rr_s: float) -> Steps:
    """Short atrial runs that outnumber the beats of a very slow sinus node."""
    step_s, longest = random.uniform(0.45, 0.9), random.integers(3, 14)
    for _ in range(round(log_uniform(random, 5, 40))):
        for _ in range(random.choice((1, 1, 2))):
            yield step_s * random.uniform(1.9, 3.2), random.choice(("N", "N", "N", "J")), "SBR"
        yield from _run(random, step_s, random.integers(1, longest), "S", "SBR")


def _second_shape(random: Generator, rr_s: float) -> Steps:
    yield from _run(random, rr_s, log_uniform(random, 3, 80), "B", "BBB")


def _pvcs(random: Generator, rr_s: float) -> Steps:
    coupling, between = max(0.3 / rr_s, random.uniform(0.5, 0.88)), random.integers(0, 6)
    for _ in range(random.integers(1, 9)):
        yield rr_s * coupling, "V", "PVC"
        yield from _run(
            random, max(0.3, rr_s * coupling * 0.9), random.choice((0, 0, 0, 1, 2)), "V", "PVC"
        )
        yield rr_s * (2 - coupling), "N", "PVC"
        yield from _run(random, rr_s, between, "N", "PVC")


def _ventricular_tachycardia(random: Generator, rr_s: float) -> Steps:
    step_s = random.uniform(0.25, min(0.58, 0.9 * rr_s))
    yield from _run(random, step_s, log_uniform(random, 3, 110), "V", "VT")
    yield rr_s * random.uniform(1, 1.6), "N", "N"


def _ventricular_rhythm(random: Generator, rr_s: float) -> Steps:
    step_s = random.choice(
        (random.uniform(0.62, 1.5), max(0.55, rr_s * random.uniform(0.85, 1.02)))
    )
    yield from _run(random, step_s, log_uniform(random, 3, 110), "V", "IVR")
    yield rr_s * random.uniform(1, 1.5), "N", "N"


_EPISODES: tuple[Callable[[Generator, float], Steps], ...] = (
    *(_ramp, _atrial_fibrillation, _standstill, _dropped_beats, _aberrant_pacs),
    *(_atrial_run, _pvcs, _ventricular_tachycardia) * 3,
    *(_ventricular_rhythm, _sick_sinus) * 2,
    *(_sinus_arrhythmia,) * 3,
    _second_shape,
)


def script(random: Generator) -> Steps:
    """Yield sinus rhythm and episodes in turn, without end."""
    rr_s = 60 / log_uniform(random, 40, 130)
    while True:
        yield from _run(random, rr_s, random.integers(6, 30), "N", "N")
        yield from _EPISODES[random.integers(len(_EPISODES))](random, rr_s)
