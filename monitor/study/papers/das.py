"""Das and Ari 2014: 255 common beats and five minutes of the patient; six folds; 24 records.

Each seed draws the common beats afresh. A fold's figures pool the 24 records, and the six folds
are then averaged. The paper gives no figures by record.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from classifiers import stransform_mlp as method
from classifiers.stransform_mlp import METHOD
from dsp.units import Floats, Ints
from monitor.study.databases import DS1, DS2
from monitor.study.papers.annotated import Dataset, read_dataset
from monitor.study.papers.report import Headline, Report, Table, beside, record_table, spread
from monitor.study.papers.sampling import draw
from monitor.study.papers.scores import Confusion

COMMON_RECORDS = tuple(sorted(name for name in DS1 + DS2 if name < "200"))
PATIENT_RECORDS = tuple(sorted(name for name in DS1 + DS2 if name >= "200"))
FOLDS = 6
FEATURE_SETS = {
    "wavelet": [*method.WAVELET_COLUMNS, *method.TIMING_COLUMNS],
    "S-transform": [*method.S_TRANSFORM_COLUMNS, *method.TIMING_COLUMNS],
    "mixed": [*method.S_TRANSFORM_COLUMNS, *method.WAVELET_COLUMNS, *method.TIMING_COLUMNS],
}

# The paper's table 3 and section 6, in the order N, S, V, F, Q.
PAPER_ACCURACY = {"wavelet": 96.0, "S-transform": 96.9, "mixed": 97.5}
PAPER_CLASS_ACCURACY = {
    "wavelet": (91.29, 95.17, 95.36, 98.80, 99.49),
    "S-transform": (93.16, 96.92, 95.98, 98.84, 99.58),
    "mixed": (94.45, 97.68, 96.42, 99.11, 99.63),
}
PAPER_SENSITIVITY = {
    "wavelet": (92.67, 73.60, 83.29, 34.42, 2.08),
    "S-transform": (94.55, 74.82, 88.55, 37.01, 20.00),
    "mixed": (95.70, 78.05, 89.68, 49.60, 33.89),
}

_MEASURE = "mean one-against-rest accuracy"


def patient_folds(
    common: Dataset, patient: Dataset, columns: Sequence[int], seed: int
) -> list[Confusion]:
    """Train on each five minutes of the patient in turn, and test on the other twenty-five."""
    features, truth = patient.features[:, columns], METHOD.labels(patient.symbols)
    common_features, common_truth = common.features[:, columns], METHOD.labels(common.symbols)
    folds = np.minimum(patient.times_s // method.PATIENT_S, FOLDS - 1)
    confusions = []
    for fold in range(FOLDS):
        own = folds == fold
        labels = np.concatenate((common_truth, truth[own]))
        arrays = METHOD.fit(np.vstack((common_features, features[own])), labels, seed)
        given = METHOD.decider.decide(arrays, features[~own])
        confusions.append(Confusion.of(truth[~own], given, len(METHOD.classes)))
    return confusions


def _counts(dataset: Dataset, columns: Sequence[int], seed: int) -> Ints:
    """Return confusion matrices by record and fold."""
    random = np.random.default_rng(seed)
    truth, allowed = METHOD.labels(dataset.symbols), dataset.in_records(COMMON_RECORDS)
    rows = [draw(random, allowed & (truth == k), n) for k, n in enumerate(method.COMMON_BEATS)]
    common = dataset[np.concatenate(rows)]
    patients = (dataset[dataset.records == name] for name in PATIENT_RECORDS)
    return np.array(
        [Confusion.stack(patient_folds(common, each, columns, seed)).counts for each in patients]
    )


def _mean_accuracy(folds: Confusion) -> Floats:
    return folds.accuracy_against_rest.mean(axis=(1, 2))


def _tables(name: str, folds: Confusion) -> list[Table]:
    """`folds` is indexed by seed and fold."""
    sensitivity, accuracy = folds.sensitivity, folds.accuracy_against_rest.mean(axis=1)
    rows: list[tuple[str, float | None, Floats]] = [
        (_MEASURE, PAPER_ACCURACY[name], _mean_accuracy(folds)),
        ("plain accuracy", None, folds.accuracy.mean(axis=1)),
    ]
    for label, title in enumerate(METHOD.class_names):
        rows.append((f"Se {title}", PAPER_SENSITIVITY[name][label], sensitivity.mean(1)[:, label]))
        rows.append((f"accuracy {title}", PAPER_CLASS_ACCURACY[name][label], accuracy[:, label]))
    by_fold = [(str(k + 1), *map(spread, sensitivity[:, k].T)) for k in range(FOLDS)]
    return [
        beside(f"Overall, {name} features", "measure", rows),
        Table(f"Our sensitivity by fold, {name} features", ("fold", *METHOD.class_names), by_fold),
    ]


def reproduce(seeds: Sequence[int], sweeps: bool) -> Report:
    dataset = read_dataset(
        COMMON_RECORDS + PATIENT_RECORDS, lambda beats: METHOD.features(beats, np.empty(0))
    )
    counts = {  # by seed, record and fold
        name: np.array([_counts(dataset, FEATURE_SETS[name], seed) for seed in seeds])
        for name in (FEATURE_SETS if sweeps else ["mixed"])
    }
    folds = {name: Confusion(each.sum(axis=1)) for name, each in counts.items()}
    records = {
        name: Confusion(counts["mixed"][:, index].sum(axis=1))
        for index, name in enumerate(PATIENT_RECORDS)
    }
    tables = [table for name, each in folds.items() for table in _tables(name, each)]
    tables.append(record_table({}, records, METHOD.class_names, "By record, six folds pooled"))
    return Report(
        "Das and Ari 2014",
        f"Trained on {sum(method.COMMON_BEATS)} common beats and five minutes of each of "
        f"{len(PATIENT_RECORDS)} records; tested on its other 25 minutes, over {FOLDS} folds.",
        [Headline(METHOD.name, _MEASURE, PAPER_ACCURACY["mixed"], _mean_accuracy(folds["mixed"]))],
        tables,
    )
