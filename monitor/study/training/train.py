"""Trains the adaptive classifier and the rhythm networks, in folds by patient.

What the networks are asked depends on which detections were accepted before. So they are trained
in rounds: each gathers examples under the previous round's model of the fold that has not seen the
patient, which makes its mistakes as it would on a stranger.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from classifiers.adaptive.judge import CLASSES, FEATURE_SET, METHOD, NetworkJudge
from classifiers.modelfile import Model
from monitor.analysis.af_features import AF_FEATURES
from monitor.analysis.models import RHYTHM_METHOD
from monitor.analysis.waveform import WAVEFORM_FEATURES
from monitor.study.parallel import run_all
from monitor.study.training import corpus
from monitor.study.training.corpus import FOLDS, Subject
from monitor.study.training.fit import Examples, Recipe, fit_network
from monitor.study.training.lessons import Lessons

_EFFORTS = (0.06, 0.2, 1.0)  # of each round
_OWN_RECORDS_EFFORT = 2.0  # a user has few
# There are many beats but few patients, so the penalties are heavy.
_EARLY_ROUND = Recipe((64,), epochs=8, penalty=1.0, dropout=0.15)
_BEAT = Recipe((96, 32), epochs=3, penalty=1.2, dropout=0.15, members=5)
_TIMING = Recipe((64, 32), epochs=4, penalty=0.5, dropout=0.07)
_SHAPE = Recipe((24,), epochs=3, penalty=0.6, dropout=0.1)
_WAVEFORM = Recipe((48, 24), epochs=7, penalty=0.8, dropout=0.1, members=5)
_AF = Recipe((32,), epochs=8, penalty=0.4, dropout=0.1, members=3)

Gathered = dict[str, Examples]


def gather(subject: Subject, model: Model | None, effort: float, seed: int) -> Gathered:
    """`model` decides which detections count as beats; None stands for the truth."""
    random = np.random.default_rng((subject.number, seed))
    lessons = Lessons(NetworkJudge(model) if model else None, random)
    subject.teach(lessons, effort, random)
    return lessons.examples(len(subject.records))


class Training:
    """`records` are a user's own; None stands for those of the shipped models."""

    def __init__(self, records: Sequence[Path] | None, *, seed: int = 0, jobs: int = -1) -> None:
        self._seed, self._jobs, self._shipped = seed, jobs, records is None
        self._subjects = corpus.shipped(jobs) if records is None else corpus.own(records)
        self._gathered: list[tuple[Subject, Gathered]] = []

    def gather(self) -> None:
        judges: Sequence[Model | None] = [None] * FOLDS
        for number, effort in enumerate(_EFFORTS):
            last = number + 1 == len(_EFFORTS)
            subjects = [each for each in self._subjects if last or each.teaches_beats]
            if not self._shipped:
                effort = _OWN_RECORDS_EFFORT * min(1.0, max(effort, 1 / len(subjects)))
            tasks = [(each, judges[each.fold], effort, self._seed + number) for each in subjects]
            title = f"round {number + 1} of {len(_EFFORTS)}"
            found = list(zip(subjects, run_all(gather, tasks, self._jobs, title), strict=True))
            # What the truth accepted is too tidy to keep.
            self._gathered = (self._gathered if number > 1 else []) + found
            if not last:
                judges = self._fit_beats(_EARLY_ROUND, range(FOLDS))

    def beat_models(self) -> list[Model]:
        """Return the model, and then those of the folds: each without a quarter of the patients."""
        return self._fit_beats(_BEAT, (None, *range(FOLDS)))

    def rhythm_models(self) -> list[Model]:
        networks = {"ventricular": (3, _WAVEFORM), "noise": (2, _WAVEFORM), "af": (2, _AF)}
        counts = {"af_features": len(AF_FEATURES), "waveform_features": len(WAVEFORM_FEATURES)}
        classes, credit = ("other", "VT", "VF"), corpus.RHYTHM_CREDIT
        blank = Model(RHYTHM_METHOD, classes, {}, (), self._seed, credit, counts)
        return self._fit(blank, networks, self._subjects, (None, *range(FOLDS)))

    def _fit_beats(self, recipe: Recipe, left_out: Sequence[int | None]) -> list[Model]:
        networks = {"beat": (len(CLASSES), recipe), "timing": (2, _TIMING), "shape": (2, _SHAPE)}
        credit = corpus.CREDIT if self._shipped else "Learned from the user's own records"
        blank = Model(METHOD, CLASSES, {}, (), self._seed, credit, {"feature_set": FEATURE_SET})
        teachers = [each for each in self._subjects if each.teaches_beats]
        return self._fit(blank, networks, teachers, left_out)

    def _fit(
        self,
        blank: Model,
        networks: dict[str, tuple[int, Recipe]],
        teachers: Sequence[Subject],
        left_out: Sequence[int | None],
    ) -> list[Model]:
        """Fill `blank` once for each fold in `left_out`; None leaves nothing out."""

        def parts(name: str, fold: int | None) -> list[Examples]:
            having = [(each, found[name]) for each, found in self._gathered if name in found]
            kept = [examples for subject, examples in having if subject.fold != fold]
            return kept or [examples for _, examples in having]

        tasks = [
            (name, parts(name, fold), *networks[name], self._seed)
            for fold in left_out
            for name in networks
        ]
        fitted = iter(run_all(fit_network, tasks, self._jobs, "fitting"))
        models = []
        for fold in left_out:
            arrays = {k: v for _ in networks for k, v in next(fitted).items()}
            kept = [each for each in teachers if each.fold != fold] or teachers
            records = tuple(name for each in kept for name in each.records)
            models.append(replace(blank, arrays=arrays, training_records=records))
        return models
