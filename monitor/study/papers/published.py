"""Training the published methods for live use, on the beats that our own detector finds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from classifiers import stransform_mlp
from classifiers.beats import Beats
from classifiers.method import REFERENCE, UNUSED, Method
from classifiers.modelfile import Model
from classifiers.registry import LONGEST_WAIT_SAMPLES, find_method
from dsp.units import Floats, Ints
from monitor.analysis.models import pretrained
from monitor.errors import UserError
from monitor.study.databases import DS1, database_dir, record_id
from monitor.study.harvest import harvest_windows
from monitor.study.papers.sampling import draw
from monitor.study.parallel import run_all

# Two of the papers count paced beats in a class. These are the paced records that have MLII.
SHIPPED_RECORDS = (*DS1, "107", "217")
MITDB_CREDIT = (
    "Learned from the MIT-BIH Arrhythmia Database (Moody and Mark 2001), labelled by its "
    "cardiologists and distributed by PhysioNet (Goldberger et al. 2000)."
)

# The papers' balanced sets would call far too many of a new patient's normal beats ectopic.
NORMAL_BEATS = 1200
BEATS_OF_OTHER_CLASSES = 400

_LEAST_SHARE_OF_NORMAL = 0.2  # a rarer class is repeated, or a model would learn to ignore it
_LEAST_KEPT_PER_SYMBOL = 200  # of each record; the rest are let go at once, to bound memory
_COMMON_FEATURES, _COMMON_LABELS = "common_features", "common_labels"


@dataclass(frozen=True, eq=False)
class Examples:
    """Detected beats, with the reference symbol and the record's index for each."""

    beats: Beats
    symbols: NDArray[np.str_]
    records: Ints


def train_several(
    methods: Sequence[str], records: Sequence[Path] | None, *, seed: int = 0, jobs: int = -1
) -> list[Model]:
    """Train on annotated `records`, each analysed only once; None is the shipped models' own."""
    chosen = [find_method(name) for name in methods]
    credit = MITDB_CREDIT if records is None else ""
    if records is None:
        records = [database_dir("mitdb") / name for name in SHIPPED_RECORDS]
    examples = gather_examples(records, seed, jobs)
    names = tuple(map(record_id, records))
    return [
        replace(fit_model(method, examples, seed), training_records=names, credit=credit)
        for method in chosen
    ]


def gather_examples(records: Sequence[Path], seed: int, jobs: int) -> Examples:
    if not records:
        raise UserError("there are no records to train on; name some annotated ones")
    kept = max(_LEAST_KEPT_PER_SYMBOL, 2 * NORMAL_BEATS // len(records))
    tasks = [(record, index, kept, seed) for index, record in enumerate(records)]
    parts = [part for part in run_all(_sample_record, tasks, jobs, "records") if part]
    if not parts:
        raise UserError(
            "no detected beat of these records has an annotation; check their .atr files"
        )
    return Examples(
        Beats.joined([part.beats for part in parts]),
        np.concatenate([part.symbols for part in parts]),
        np.concatenate([part.records for part in parts]),
    )


def _sample_record(record: Path, index: int, kept: int, seed: int) -> Examples | None:
    found = [each for each in harvest_windows(record, LONGEST_WAIT_SAMPLES) if each[1]]
    if not found:
        return None
    symbols = np.array([symbol for _, symbol in found])
    random = np.random.default_rng((seed, index))
    rows = np.concatenate([draw(random, symbols == each, kept) for each in np.unique(symbols)])
    beats = Beats.from_windows([found[row][0] for row in rows])
    return Examples(beats, symbols[rows], np.full(len(rows), index))


def fit_model(method: Method, examples: Examples, seed: int) -> Model:
    """Draw each class evenly from the records, and train on them."""
    random = np.random.default_rng(seed)
    labels = method.labels(examples.symbols)
    counts = (NORMAL_BEATS, *[BEATS_OF_OTHER_CLASSES] * (len(method.classes) - 1))
    drawn = [draw(random, labels == k, count, examples.records) for k, count in enumerate(counts)]
    if not len(drawn[0]) or not any(map(len, drawn[1:])):
        normal, *others = method.class_names
        raise UserError(
            f"{method.name} learns from {normal} beats and at least one other class "
            f"({', '.join(others)}); add a record that has what is missing"
        )
    least = round(_LEAST_SHARE_OF_NORMAL * len(drawn[0]))
    rows = np.concatenate([np.resize(each, max(len(each), least)) for each in drawn if len(each)])
    beats, labels = examples.beats[rows], labels[rows]

    arrays: dict[str, Floats | Ints] = {}
    reference = np.empty(0)
    if method.reference_shape:
        reference = arrays[REFERENCE] = _most_typical(method.reference_shape(beats)[labels == 0])
    features = method.features(beats, reference)
    arrays.update(method.fit(features, labels, seed))
    if method is stransform_mlp.METHOD:
        shares = enumerate(stransform_mlp.COMMON_BEATS)
        common = np.concatenate([draw(random, labels == k, count) for k, count in shares])
        arrays.update({_COMMON_FEATURES: features[common], _COMMON_LABELS: labels[common]})
    beats_by_class = dict(zip(method.class_names, map(len, drawn), strict=True))
    return Model(
        method.name, method.class_names, arrays, seed=seed, parameters={"beats": beats_by_class}
    )


def _most_typical(shapes: Floats) -> Floats:
    return shapes[np.square(shapes - np.median(shapes, axis=0)).sum(axis=1).argmin()]


def adapt_to_patient(record: Path, general: Model | None = None, seed: int = 0) -> Model:
    """Das and Ari's scheme: a new network, from the common beats and five minutes of `record`.

    Without a `general` model, those beats come from the shipped one, so no database is needed.
    """
    method = stransform_mlp.METHOD
    general = general or pretrained(method.name)
    found = [
        (window, label)
        for window, symbol in harvest_windows(record, method.wait_samples, stransform_mlp.PATIENT_S)
        if (label := method.labels([symbol])[0]) != UNUSED
    ]
    if not found:
        raise UserError(
            f"{record} has no annotated beat in its first five minutes; "
            "label those in its .atr file"
        )
    windows, own_labels = zip(*found, strict=True)
    common = {name: general.arrays[name] for name in (_COMMON_FEATURES, _COMMON_LABELS)}
    own_features = method.features(Beats.from_windows(windows), np.empty(0))
    features = np.vstack((common[_COMMON_FEATURES], own_features))
    labels = np.concatenate((common[_COMMON_LABELS], own_labels))
    return replace(
        general,
        arrays={**method.fit(features, labels, seed), **common},
        training_records=(*general.training_records, record_id(record)),
        seed=seed,
        parameters={"adapted_to": record_id(record), "patient_beats": len(found)},
    )
