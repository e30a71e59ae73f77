"""Trains the adaptive classifier and the rhythm networks, in folds by patient.

What the classifier is asked depends on which detections it accepted before. So it is trained in
rounds: each gathers examples under the previous round's model of the fold that has not seen the
patient, which makes its mistakes as it would on a stranger.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from classifiers.adaptive.classifier import CLASSES, FEATURE_SET, METHOD
from classifiers.modelfile import Model
from dsp.units import Floats
from monitor.analysis.af_features import AF_FEATURES
from monitor.analysis.models import RHYTHM_METHOD, assemble
from monitor.errors import UserError
from monitor.study import databases
from monitor.study.parallel import run_all
from monitor.study.strips import load_strip
from monitor.study.training import corpus, tuning
from monitor.study.training.af_examples import collect_af
from monitor.study.training.beat_examples import BeatExamples, collect_beats
from monitor.study.training.fit import Arrays, Examples, Recipe, fit_network
from monitor.study.training.rhythm_examples import collect_rhythms

FOLDS = 4
# For each round: the passes over a record with mixed leads, and whether an excerpt will do.
_ROUNDS = ((0, True), (1, True), (2, False))
_USUAL_WEIGHT = 400.0  # of one patient's beats of one class; more than this counts for less

_EARLY_ROUND = Recipe((64,), epochs=8, penalty=0.1, dropout=0.15)
_BEAT = Recipe((96, 48), epochs=6, penalty=0.1, dropout=0.15, members=4)
_SHAPE = Recipe((24,), epochs=5, penalty=0.3, dropout=0.1)
_WAVEFORM = Recipe((48, 24), epochs=7, penalty=0.1, dropout=0.1, members=3)
_AF = Recipe((24,), epochs=5, penalty=0.2, dropout=0.1, members=3)

_CREDIT = (
    "Learned from databases on PhysioNet (Goldberger et al. 2000), labelled by their own "
    "annotators: MIT-BIH Arrhythmia (Moody and Mark 2001), MIT-BIH Supraventricular Arrhythmia "
    "and MIT-BIH Noise Stress Test"
)
_RHYTHM_CREDIT = (
    f"{_CREDIT}; MIT-BIH Malignant Ventricular Ectopy, Creighton University Ventricular "
    "Tachyarrhythmia, and the training set of the PhysioNet/CinC Challenge 2015 (ODC-By 1.0). "
    "AF in the supraventricular and Challenge records is model-labelled"
)

Part = TypeVar("Part")


class Trained(NamedTuple):
    model: Model
    folds: list[Model]  # each without a quarter of the patients; empty unless asked for


def _load_noises(*, required: bool) -> list[Floats]:
    try:
        folder = databases.database_dir("nstdb")
    except UserError:
        if required:
            raise
        return []
    # Electrode motion looks most like ECG, so it is drawn most often.
    noises = {
        name: load_strip(folder / name, annotated=False).samples for name in ("em", "ma", "bw")
    }
    return [*noises["em"].T, *noises["em"].T, *noises["ma"].T, noises["bw"][:, 0]]


def _levelled(examples: Examples) -> Examples:
    """Keep a patient with very many ectopic beats from speaking for all."""
    totals = np.bincount(examples.classes, examples.weights, len(CLASSES))
    factors = np.minimum(1, _USUAL_WEIGHT / (totals + 1)) ** 0.3 * 1.3
    factors[[CLASSES.index("N"), CLASSES.index("X")]] = 1
    return replace(
        examples, weights=examples.weights * factors[examples.classes].astype(np.float32)
    )


def _fit_folds(
    fit: Callable[[list[Part]], Arrays],
    parts: Sequence[Part],
    left_out: Iterable[int | None],
    describe: Callable[[Arrays, list[int]], Model],
    jobs: int,
) -> list[Model]:
    """Fit one model for each fold in `left_out`; None leaves nothing out."""
    everyone = list(range(len(parts)))
    chosen = [[i for i in everyone if i % FOLDS != fold] or everyone for fold in left_out]
    fitted = run_all(fit, [([parts[i] for i in kept],) for kept in chosen], jobs, "fitting")
    return [describe(arrays, kept) for arrays, kept in zip(fitted, chosen, strict=True)]


def train_adaptive(
    records: Sequence[Path] | None, *, seed: int = 0, jobs: int = -1, folds: bool = False
) -> Trained:
    """Train on annotated records; None stands for those of the shipped model."""
    noises = _load_noises(required=records is None)
    credit = _CREDIT if records is None else "Learned from the user's own records"
    paths = corpus.beat_records() if records is None else list(records)

    def describe(arrays: Arrays, kept: list[int]) -> Model:
        names = tuple(databases.record_id(paths[i]) for i in kept)
        return Model(METHOD, CLASSES, arrays, names, seed, credit, {"feature_set": FEATURE_SET})

    def fitter(recipe: Recipe) -> Callable[[list[BeatExamples]], Arrays]:
        def fit(parts: list[BeatExamples]) -> Arrays:
            beats = Examples.joined([_levelled(part.beats) for part in parts])
            shapes = Examples.joined([part.shapes for part in parts])
            arrays = fit_network("beat", beats, len(CLASSES), recipe, seed)
            return arrays | fit_network("shape", shapes, 2, _SHAPE, seed)

        return fit

    judges: list[Model | None] = [None] * FOLDS
    for number, (passes, excerpt) in enumerate(_ROUNDS):
        tasks = [
            (path, judges[i % FOLDS], noises, passes, excerpt, seed + number)
            for i, path in enumerate(paths)
        ]
        examples = run_all(collect_beats, tasks, jobs, f"round {number + 1} of {len(_ROUNDS)}")
        if excerpt:
            judges = [*_fit_folds(fitter(_EARLY_ROUND), examples, range(FOLDS), describe, jobs)]
    left_out = (None, *range(FOLDS * folds))
    model, *held_out = _fit_folds(fitter(_BEAT), examples, left_out, describe, jobs)
    return Trained(model, held_out)


def train_rhythm(beats: Trained, *, seed: int = 0, jobs: int = -1) -> Trained:
    """Train the waveform and AF networks on what the classifier `beats` makes of each record."""
    noises, alarms = _load_noises(required=True), databases.icu_alarms()
    paths = corpus.beat_records() + corpus.rhythm_records()

    def describe(arrays: Arrays, kept: list[int]) -> Model:
        names = tuple(databases.record_id(paths[i]) for i in kept)
        classes, parameters = ("other", "VT", "VF"), {"af_features": len(AF_FEATURES)}
        return Model(RHYTHM_METHOD, classes, arrays, names, seed, _RHYTHM_CREDIT, parameters)

    def fit(parts: list[tuple[Examples, Examples, Examples]]) -> Arrays:
        ventricular, noise, af = (Examples.joined(side) for side in zip(*parts, strict=True))
        return (
            fit_network("ventricular", ventricular, 3, _WAVEFORM, seed)
            | fit_network("noise", noise, 2, _WAVEFORM, seed)
            | fit_network("af", af, 2, _AF, seed)
        )

    tasks = [
        (path, beats.folds[i % FOLDS], noises, seed + len(_ROUNDS)) for i, path in enumerate(paths)
    ]
    with_alarms = [(*task, alarms.get(task[0])) for task in tasks]
    waveforms = run_all(collect_rhythms, with_alarms, jobs, "waveforms")
    afs = run_all(collect_af, tasks, jobs, "atrial fibrillation")
    examples = [(*waveform, af) for waveform, af in zip(waveforms, afs, strict=True)]
    model, *held_out = _fit_folds(fit, examples, (None, *range(FOLDS)), describe, jobs)
    return Trained(model, held_out)


def tune_rhythm(beats: Trained, rhythm: Trained, *, seed: int = 0, jobs: int = -1) -> Trained:
    """Give each rhythm model the thresholds that suit the records that it learned from."""
    alarms, draws = databases.icu_alarms(), tuning.draw_thresholds(seed)
    paths = corpus.beat_records() + corpus.rhythm_records()
    strangers = [assemble(*pair) for pair in zip(beats.folds, rhythm.folds, strict=True)]
    tasks = [(path, alarms.get(path), strangers[i % FOLDS], draws) for i, path in enumerate(paths)]
    costs = np.array(run_all(tuning.record_costs, tasks, jobs, "thresholds"))

    def tuned(model: Model) -> Model:
        known = [databases.record_id(path) in model.training_records for path in paths]
        thresholds = asdict(tuning.choose_thresholds(draws, costs[known]))
        return replace(model, parameters={**model.parameters, "thresholds": thresholds})

    return Trained(tuned(rhythm.model), [tuned(fold) for fold in rhythm.folds])
