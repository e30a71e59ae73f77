"""Which strips each kind of record is turned into, and how much each counts in training.

`effort` scales the hours of signal: 1 for the last round, and less for those that prepare it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from dsp.units import Floats
from monitor.study.strips import Span, Strip, load_strip
from monitor.study.training import augment, faults, graft, handheld, splice
from monitor.study.training.af_labels import model_labelled_af
from monitor.study.training.drawn_vf import with_drawn_vf
from monitor.study.training.lessons import Lessons

_PIECE_S = 100
_PLAINLY_FAST_HZ = 2.6  # slower wide beats with nothing to compare them to may be a block


class Materials(NamedTuple):
    """What is mixed into a record. Each fold has its own, so that no patient crosses over."""

    noises: Sequence[augment.Noise] = ()
    pvcs: Sequence[Floats] = ()  # single beats, in units of their patient's normal one
    blocks: Sequence[Floats] = ()  # conducted with a bundle branch block


def _times(count: float, random: Generator) -> range:
    return range(int(count + random.random()))


def _rich_pieces(strip: Strip, count: float, length_s: int, random: Generator) -> Iterator[Strip]:
    """Random pieces, the more often the more ectopic beats and changes of rhythm they hold."""
    starts_s = np.arange(0, max(1, strip.duration_s - length_s), 10).astype(int)
    changes_s = [span.start_s for span in strip.spans] * 3
    kinds = [strip.beat_times_s[strip.beat_classes == name] for name in "SVF"] + [
        np.sort(changes_s)
    ]
    within = [
        each.searchsorted(starts_s + length_s) - each.searchsorted(starts_s) for each in kinds
    ]
    worth = 1 + np.sqrt(within).sum(axis=0)
    # A patient with no ectopy at all has less to teach.
    for _ in _times(count * min(1.3, 0.3 + worth.mean() / 5), random):
        start_s = int(random.choice(starts_s, p=worth / worth.sum()))
        yield strip.cut(start_s, start_s + length_s)


def _begun_within(strip: Strip, count: float, random: Generator) -> Iterator[Strip]:
    """Pieces that start in VT or VF, so that no normal beat has been seen."""
    ends_s = {
        span.start_s: min(span.end_s, strip.duration_s)
        for span in strip.spans
        if span.rhythm in ("VT", "VF")
    }
    long = [(start_s, end_s) for start_s, end_s in ends_s.items() if end_s - start_s > 9]
    for _ in _times(count * bool(long), random):
        start_s, end_s = long[random.integers(len(long))]
        first_s = math.ceil(random.uniform(start_s, end_s - 9))
        yield strip.cut(first_s, min(first_s + 20, end_s))


def _as_from_a_board(strip: Strip, materials: Materials, random: Generator) -> Strip:
    """One lead on another axis and at another pace, with a little noise."""
    strip = augment.stretch(augment.mix_leads(strip, random), math.exp(random.uniform(-0.28, 0.22)))
    if random.random() < 0.3:
        strip = augment.filter_like_a_board(strip, random)
    if random.random() < 0.15:
        strip = augment.step_gain(strip, random)
    return augment.add_noise(strip, materials.noises, random, (0.03, 0.3), 0.3)


def _spoilt(strip: Strip, materials: Materials, random: Generator) -> Strip:
    if random.random() < 0.5:
        return augment.add_faults(strip, random)
    return augment.add_noise(
        strip, materials.noises, random, (0.15, random.choice((1.3, 1.3, 4))), 0.7
    )


def _paired(strip: Strip, materials: Materials, random: Generator) -> Strip:
    """Two leads in either order, of which one, both or neither may be spoilt."""
    order = random.permutation(strip.samples.shape[1])[:2]
    leads = [strip.lead(column) for column in order]
    leads = [_spoilt(lead, materials, random) if random.random() < 0.25 else lead for lead in leads]
    samples = np.hstack([lead.samples for lead in leads])
    return replace(strip, samples=samples, added_noise=np.zeros(0))


def _spliced(
    strip: Strip, materials: Materials, random: Generator, length_s: int
) -> Iterator[Strip]:
    stock = splice.cut_beats(augment.mix_leads(strip, random), random)
    if len(stock.normal) > 2:
        across = splice.cut_beats(augment.mix_leads(strip, random, widest=3.1), random)
        stock = splice.enrich(stock, across, materials.pvcs, materials.blocks, random)
        piece = splice.splice(stock, random, length_s)
        yield augment.add_noise(piece, materials.noises, random, (0.02, 0.25), 0.4)


def annotated(
    record: Path, materials: Materials, lessons: Lessons, effort: float, random: Generator
) -> None:
    """A long record with a class for every beat."""
    strip = load_strip(record)
    if (spans := model_labelled_af(record)) is not None:
        strip = replace(strip, spans=spans)
    effort *= min(1.0, max(0.3, strip.duration_s / 1800))
    for piece in _rich_pieces(strip, 3 * effort, 3 * _PIECE_S, random):
        lessons.from_beats(piece, 2.0)
    if strip.samples.shape[1] > 1:
        for piece in _rich_pieces(strip, 4 * effort, _PIECE_S, random):
            lessons.from_beats(_paired(piece, materials, random), 1.0)
    for piece in _rich_pieces(strip, 10 * effort, _PIECE_S, random):
        lessons.from_beats(_as_from_a_board(piece, materials, random), 1.0)
    for piece in _rich_pieces(strip, 7 * effort, _PIECE_S * 2 // 3, random):
        piece = _as_from_a_board(piece, materials, random)
        lessons.from_beats(_spoilt(piece, materials, random), 0.6)
    for piece in _rich_pieces(strip, 3 * effort, _PIECE_S * 3 // 2, random):
        piece = graft.with_block(piece, materials.blocks, random)
        piece = (_paired if random.random() < 0.3 else _as_from_a_board)(piece, materials, random)
        lessons.from_beats(piece, 0.7, scripted=True)
    for piece in _rich_pieces(strip, 2 * effort, _PIECE_S * 3 // 2, random):
        piece = augment.mix_leads(piece, random)
        piece = graft.with_ventricular_rhythm(piece, materials.pvcs, random)
        lessons.from_beats(_as_from_a_board(piece, materials, random), 0.7, scripted=True)
    for _ in _times(4 * effort, random):
        for piece in _spliced(strip, materials, random, 130):
            lessons.from_beats(piece, 0.7, scripted=True)
            for part in _begun_within(piece, 0.5, random):
                if len(part.beat_times_s) > _PLAINLY_FAST_HZ * part.duration_s:
                    lessons.from_rhythms(part, 1.0)
    for _ in _times(2 * effort, random):
        lessons.from_beats(
            splice.splice(splice.drawn_beats(random), random, 60), 0.7, scripted=True
        )
        lessons.from_rhythms(with_drawn_vf(augment.mix_leads(strip, random), random), 1.0)
        lessons.from_beats(faults.no_ecg(random, 20), 0.5)


def fibrillating(
    record: Path, materials: Materials, lessons: Lessons, effort: float, random: Generator
) -> None:
    """A record with only its rhythms marked."""
    strip = load_strip(record)
    leads = strip.samples.shape[1]
    # The short records hold one patient each, as the long ones with two leads do.
    weight = 3.0 if leads == 1 else 1.5
    for piece in augment.pieces(strip, random, 300):
        eventful = any(
            s.rhythm in ("VF", "VT") and s.start_s < piece.duration_s and s.end_s > 0
            for s in piece.spans
        )
        for _ in _times(effort * (1 if eventful or leads == 1 else 0.4), random):
            lessons.from_rhythms(piece.lead(int(random.integers(leads))), weight)
            if eventful:
                lessons.from_rhythms(_as_from_a_board(piece, materials, random), weight)
    for piece in _begun_within(strip, 5 * effort, random):
        lessons.from_rhythms(piece.lead(int(random.integers(leads))), weight)


def alarmed(
    record: Path, alarm: tuple[str, bool], lessons: Lessons, effort: float, random: Generator
) -> None:
    """An intensive-care record that ends in a hospital monitor's alarm."""
    strip = load_strip(record, annotated=False)
    strip = replace(strip, spans=model_labelled_af(record) or ())
    has_af = any(span.rhythm == "AFIB" for span in strip.spans)
    for column in range(strip.samples.shape[1]):
        for _ in _times(effort, random):
            start_s = 0 if has_af else 65 if column else 40
            lessons.from_alarm(strip.lead(column).cut(start_s, strip.duration_s), *alarm)


def held_in_hand(
    strip: Strip,
    verdict: str,
    materials: Materials,
    lessons: Lessons,
    effort: float,
    random: Generator,
) -> None:
    """A handheld recording. One of normal rhythm has its beats marked, if they were clear."""
    if not len(strip.beat_times_s):
        strip = replace(strip, spans=(Span(0, math.inf, "AFIB" if verdict == "A" else "N"),))
        for _ in _times(effort * (0.4 if verdict == "O" else 1), random):
            lessons.from_verdict(strip, too_noisy=verdict == "~")
        return
    artefact = handheld.artefact_of(strip)
    strip = replace(strip, added_noise=augment.swings(artefact, strip.fs_hz, 1.0) * 2)
    troubled = strip.added_noise is not None and strip.added_noise.max() > 0.7
    for _ in _times(effort * (1 if troubled else 0.4), random):
        lessons.from_beats(strip, 1.5 if troubled else 2.5)
    for _ in _times(effort * 0.3 * bool(len(materials.pvcs)), random):
        piece = handheld.with_ectopy(strip, list(materials.pvcs), random)
        lessons.from_beats(piece, 0.7, scripted=True)


def twelve_leads(
    strip: Strip,
    group: str,
    materials: Materials,
    lessons: Lessons,
    effort: float,
    random: Generator,
) -> None:
    """A marked strip of ten seconds, which teaches each lead alone and in pairs."""
    worth = {"V": 4, "S": 2, "paced": 4, "LBBB": 2, "RBBB": 2}.get(group, 0.7) * effort
    for _ in _times(1.5 * worth, random):
        lead = strip.lead(int(random.integers(strip.samples.shape[1])))
        lessons.from_beats(_spoilt(lead, materials, random) if random.random() < 0.1 else lead, 1.5)
    for _ in _times(0.5 * worth, random):
        lessons.from_beats(_paired(strip, materials, random), 1.5)
    for _ in _times(0.3 * worth * (group != "AF"), random):
        two = replace(
            strip, samples=strip.samples[:, random.permutation(strip.samples.shape[1])[:2]]
        )
        for piece in _spliced(two, materials, random, 60):
            lessons.from_beats(piece, 0.7, scripted=True)
