"""Runs the pipeline over a record and its variants, and keeps what the classifier was asked."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from classifiers.adaptive.classifier import CLASSES, REJECT_ABOVE, Judge, NetworkJudge
from classifiers.adaptive.templates import PROFILE, RECENT_SHARE
from classifiers.adaptive.tracker import FEATURES
from classifiers.modelfile import Model
from dsp.units import FS_HZ, Floats
from monitor.analysis.models import Models
from monitor.analysis.waveform import ORGANISED, Waveform
from monitor.study.scoring.ec57 import MATCH_WINDOW_S
from monitor.study.strips import Strip, load_strip
from monitor.study.training import augment, splice
from monitor.study.training.fit import Examples

_FALSE = CLASSES.index("X")
_EXCERPT_S = 480  # enough for a round that only prepares the next
_EASY_KEPT = 0.15  # of the normal beats that the previous round was sure of
_EASY_WEIGHT = 2.0


class BeatExamples(NamedTuple):
    beats: Examples
    shapes: Examples


class _AnnotatedRhythm:
    """Stands in for the rhythm networks, which are trained later."""

    def __init__(self, strip: Strip) -> None:
        self._strip = strip

    def waveform(self, features: Floats, now: int) -> Waveform:
        fibrillating = self._strip.rhythm_throughout(now / FS_HZ - 3, now / FS_HZ) == "VF"
        return Waveform(0.0, 1.0, 0.0) if fibrillating else ORGANISED

    def atrial_fibrillation(self, features: Floats, time_s: float) -> float:
        return 0.0


class Onlooker:
    """A judge that notes each question with its true answer, and answers as `judge` does.

    In the first round there is no judge yet, and it answers with the truth.
    """

    def __init__(self, strip: Strip, judge: Judge | None) -> None:
        self._strip, self._judge = strip, judge
        self._fibrillation = [span[:2] for span in strip.spans if span.rhythm == "VF"]
        self._taken: int | None = None  # the reference beat that was last accepted
        self.beats: list[tuple[Floats, int, float]] = []  # with the judge's trust in the truth
        self.shapes: list[tuple[Floats, int, float]] = []

    def normality(self, profile: Floats, r_sample: int) -> float:
        _, truth = self._truth(r_sample / FS_HZ)
        if truth is not None and CLASSES[truth] != "F":
            # Only a common shape can be taken for the normal one, so those matter most.
            weight = 0.25 + 3 * profile[RECENT_SHARE]
            self.shapes.append((profile, int(CLASSES[truth] in "VX"), weight))
        return self._judge.normality(profile, r_sample) if self._judge else 0.5

    def probabilities(self, features: Floats, r_sample: int) -> tuple[float, ...]:
        reference, truth = self._truth(r_sample / FS_HZ)
        if reference is not None and reference == self._taken:
            truth = _FALSE  # the same wide beat, found twice
        if self._judge:
            answer = self._judge.probabilities(features, r_sample)
        else:
            answer = tuple(float(index == (truth or 0)) for index in range(len(CLASSES)))
        if answer[_FALSE] <= REJECT_ABOVE:
            self._taken = reference
        if truth is not None:
            self.beats.append((features, truth, answer[truth]))
        return answer

    def _truth(self, time_s: float) -> tuple[int | None, int | None]:
        """The reference beat that a detection stands for, and its class; None if not known."""
        times_s = self._strip.beat_times_s
        if any(start_s <= time_s < end_s for start_s, end_s in self._fibrillation):
            return None, None
        after = int(times_s.searchsorted(time_s))
        nearby = [index for index in (after - 1, after) if 0 <= index < len(times_s)]
        off_s, nearest = min(((abs(times_s[i] - time_s), i) for i in nearby), default=(1.0, 0))
        if off_s > MATCH_WINDOW_S:
            return None, _FALSE
        name = self._strip.beat_classes[nearest]
        # So far off, it may as well be a P wave or noise beside the beat.
        if name not in CLASSES or (off_s > 0.09 and name == "N"):
            return nearest, None
        return nearest, CLASSES.index(name)


def seeded(record: Path, seed: int) -> np.random.Generator:
    """Random numbers that depend on the record and the seed, not on the order of the work."""
    return np.random.default_rng((zlib.crc32(record.name.encode()), seed))


def variants(
    strip: Strip, noises: Sequence[Floats], random: np.random.Generator, passes: int
) -> Iterator[tuple[Strip, float]]:
    """Yield the record as it is, then changed in many ways; each with its weight in training."""
    yield strip.lead(0), 2.0
    if passes and strip.samples.shape[1] > 1:
        yield strip.lead(1), 0.7
    for _ in range(passes):
        for piece in augment.pieces(strip, random, 200):
            piece = augment.stretch(augment.mix_leads(piece, random), _stretching(random))
            if random.random() < 0.3:
                piece = augment.filter_like_a_board(piece, random)
            if random.random() < 0.2:
                piece = augment.step_gain(piece, random)
            yield augment.add_noise(piece, noises, random, (0.03, 0.3), 0.3), 1.0
    for piece in islice(augment.pieces(strip, random, 150), 0, None, 2):
        piece = augment.mix_leads(piece, random) if random.random() < 0.5 else piece.lead(0)
        piece = augment.stretch(piece, _stretching(random))
        yield augment.add_noise(piece, noises, random, (0.15, 1.3), 0.75), 0.6
    for piece in spliced(strip, noises, random, 1 + 2 * passes):
        yield piece, 0.7


def spliced(
    strip: Strip, noises: Sequence[Floats], random: np.random.Generator, count: int
) -> Iterator[Strip]:
    """Yield rhythms made of the record's own beats, and two of drawn beats."""
    for _ in range(count):
        stock = splice.cut_beats(augment.mix_leads(strip, random), random)
        if len(stock.normal) > 10:
            across = splice.cut_beats(augment.mix_leads(strip, random, widest=3.1), random)
            piece = splice.splice(splice.enrich(stock, across, random), random, 150)
            yield augment.add_noise(piece, noises, random, (0.02, 0.25), 0.4)
    for _ in range(2):
        yield splice.splice(splice.drawn_beats(random), random, 70)


def _stretching(random: np.random.Generator) -> float:
    return float(np.exp(random.uniform(-0.28, 0.22)))


def watch(strip: Strip, judge: Judge | None) -> Onlooker:
    onlooker = Onlooker(strip, judge)
    for _ in strip.analyse(Models(onlooker, _AnnotatedRhythm(strip))):
        pass
    return onlooker


def collect_beats(
    record: Path,
    model: Model | None,
    noises: Sequence[Floats],
    passes: int,
    excerpt: bool,
    seed: int,
) -> BeatExamples:
    """Gather one record's examples, with `model` deciding which detections count as beats."""
    random = seeded(record, seed)
    judge = NetworkJudge(model) if model else None
    beats, shapes = [], []
    whole = load_strip(record)
    if excerpt and whole.duration_s > 2 * _EXCERPT_S:
        whole = whole.cut(_EXCERPT_S, 2 * _EXCERPT_S)
    for strip, weight in variants(whole, noises, random, passes):
        onlooker = watch(strip, judge)
        shapes += onlooker.shapes
        for features, truth, trust in onlooker.beats:
            if truth or trust < 0.99:
                beats.append((features, truth, weight))
            elif random.random() < (_EASY_KEPT if judge else 4 * _EASY_KEPT):
                beats.append((features, truth, weight * _EASY_WEIGHT))
    return BeatExamples(Examples.of(beats, len(FEATURES)), Examples.of(shapes, len(PROFILE)))
