"""When the simulated heart beats, and from where."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

BREATH_HZ = 0.24

_CLASSES = {"N": "N", "S": "S", "V": "V", "W": "V", "R": "V", "-": ""}
_R_ON_T_COUPLING_S = 0.31
_SVT_RR_S = 0.4
_SINUS_SETTLING = 0.35  # the share of the way to a new rate that the sinus node goes each beat


@dataclass(frozen=True)
class Segment:
    """A stretch of one rhythm. `opening` is played once, then `pattern` over and over.

    Their letters: `N` a normal beat, `S` a premature atrial beat, `V` and `W` ventricular beats
    of two shapes, `R` a `V` that falls on the T wave, and `-` a P wave that is not conducted.
    The pattern `S` alone is a supraventricular tachycardia.
    """

    seconds: float
    rate_bpm: float = 72
    pattern: str = "N"
    opening: str = ""
    ventricular_bpm: float = 150  # the rate within a run of ventricular beats
    rhythm: Literal["sinus", "af", "vf", "asystole"] = "sinus"
    artefact: Literal["", "noise", "hum", "lead_off", "signal_lost", "no_contact"] = ""

    def __post_init__(self) -> None:
        if not (self.seconds > 0 and self.rate_bpm > 0 and self.ventricular_bpm > 0):
            raise ValueError("a segment's length and rates must be above 0")
        if not self.pattern or not set(self.opening + self.pattern) <= set(_CLASSES):
            raise ValueError(f"a pattern is made of the letters {' '.join(_CLASSES)}")


@dataclass(frozen=True, slots=True)
class TrueBeat:
    """A beat as the simulator made it."""

    time_s: float  # the peak of the QRS in the first lead
    label: str  # AAMI class; empty for a P wave with no QRS
    shape: str  # a key of `waves.SHAPES`
    cycle_s: float  # the recent beat interval, which sets the QT interval


def timeline(script: Sequence[Segment]) -> Iterator[tuple[float, float, Segment]]:
    """Yield the start and end of each segment, repeating the script for ever."""
    start_s = 0.0
    for segment in itertools.cycle(script):
        yield start_s, start_s + segment.seconds, segment
        start_s += segment.seconds


def schedule(script: Sequence[Segment], seed: int) -> Iterator[list[TrueBeat]]:
    """Yield the beats of each segment of the timeline in turn."""
    heart = _Heart(random.Random(seed), 60 / script[0].rate_bpm)
    for start_s, end_s, segment in timeline(script):
        yield list(heart.play(segment, start_s, end_s))


class _Heart:
    """A sinus node that keeps its own time, so that a PVC is followed by a compensatory pause."""

    def __init__(self, rng: random.Random, sinus_rr_s: float) -> None:
        self._rng = rng
        self._sinus_rr_s = self._cycle_s = sinus_rr_s
        self._restart(0.0)

    def _restart(self, at_s: float) -> None:
        self._sinus_due_s = at_s + 0.6
        self._last_s = self._sinus_due_s - self._sinus_rr_s
        self._in_run = False

    def play(self, segment: Segment, start_s: float, end_s: float) -> Iterator[TrueBeat]:
        if segment.rhythm in ("vf", "asystole"):
            self._restart(end_s)
            return
        for letter in itertools.chain(segment.opening, itertools.cycle(segment.pattern)):
            # A premature beat whose moment fell in the segment before waits for a normal one.
            for played in (letter,) if self._due_s(letter, segment) >= start_s else ("N", letter):
                time_s = max(self._due_s(played, segment), start_s)
                if time_s >= end_s:
                    return
                yield self._beat(played, time_s, segment)

    def _due_s(self, letter: str, segment: Segment) -> float:
        if letter in "N-":
            return self._sinus_due_s
        if letter == "S":
            return self._last_s + (_SVT_RR_S if segment.pattern == "S" else 0.68 * self._sinus_rr_s)
        if letter == "R":
            return self._last_s + _R_ON_T_COUPLING_S
        sway = 1 + 0.015 * math.sin(2.3 * self._last_s)
        if self._in_run:
            return self._last_s + sway * 60 / segment.ventricular_bpm
        coupling_s = (0.56 if letter == "V" else 0.62) * math.sqrt(self._sinus_rr_s)
        return self._last_s + sway * min(coupling_s, 0.75 * self._sinus_rr_s)

    def _beat(self, letter: str, time_s: float, segment: Segment) -> TrueBeat:
        label = _CLASSES[letter]
        self._sinus_rr_s += _SINUS_SETTLING * (60 / segment.rate_bpm - self._sinus_rr_s)
        if label == "V":
            # The sinus impulse that is due finds the ventricles refractory.
            if not self._in_run:
                self._sinus_due_s += self._sinus_interval_s(time_s, segment)
            while self._sinus_due_s < time_s + 0.8 * self._sinus_rr_s:
                self._sinus_due_s += self._sinus_interval_s(time_s, segment)
            cycle_s = min(self._cycle_s, 60 / segment.ventricular_bpm)
            is_lone = not self._in_run and segment.pattern.strip("VW") and len(segment.opening) < 2
            beat = TrueBeat(
                time_s, label, "W" if letter == "W" else "V", self._cycle_s if is_lone else cycle_s
            )
        else:
            reset = 1.1 if letter == "S" else 1.0
            self._sinus_due_s = time_s + reset * self._sinus_interval_s(time_s, segment)
            self._cycle_s += 0.5 * (self._sinus_rr_s - self._cycle_s)
            shape = "af" if segment.rhythm == "af" and label else letter
            beat = TrueBeat(time_s, label, shape, self._cycle_s)
        self._last_s, self._in_run = time_s, label == "V"
        return beat

    def _sinus_interval_s(self, time_s: float, segment: Segment) -> float:
        if segment.rhythm == "af":
            # The AV node's refractory time, then a wait for the next impulse to get through.
            return self._sinus_rr_s * min(0.58 + self._rng.gammavariate(3, 0.14), 1.6)
        breathing = 0.02 * math.sin(2 * math.pi * BREATH_HZ * time_s)
        blood_pressure = 0.012 * math.sin(2 * math.pi * 0.09 * time_s)
        return self._sinus_rr_s * (1 + breathing + blood_pressure + self._rng.gauss(0, 0.005))
