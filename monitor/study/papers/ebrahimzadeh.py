"""Ebrahimzadeh and Khazaee: 100 random beats of each of five classes; the rest of 8 records.

The paper's confusion matrix holds 100 beats a class fewer than the records do, so its headline
leaves the training beats out. Its table by record includes them. Both are followed here.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from classifiers.cumulant_svm import GAMMA, METHOD, C
from classifiers.fitting import fit_svm
from classifiers.method import UNUSED
from dsp.units import Floats, Ints
from monitor.study.papers.annotated import read_dataset
from monitor.study.papers.report import Headline, Report, Table, beside, record_table
from monitor.study.papers.sampling import draw
from monitor.study.papers.scores import Confusion, by_record

BEATS_PER_CLASS = 100

# The paper's tables I to III.
PAPER_ACCURACY = 95.70
PAPER_BY_RECORD = {
    "118": 98.55, "124": 97.53, "207": 97.83, "208": 97.98,
    "209": 98.17, "214": 96.59, "222": 84.66, "223": 94.98,
}  # fmt: skip
PAPER_CONFUSION = (
    (7762, 46, 33, 322, 28),
    (67, 3281, 4, 0, 6),
    (16, 33, 3626, 2, 1),
    (51, 2, 11, 683, 20),
    (32, 72, 9, 10, 1667),
)
GRID_SIGMAS = (0.01, 0.02, 0.03, 0.04, 0.045, 0.5, 1, 2, 3, 4, 5, 10)
_HARD_MARGIN = (92.81, 91.56, 90.47, 90.25, 90.38, 90.35, 89.21)  # C no longer matters
PAPER_GRID = {
    0.1: (55.45, 55.45, 55.47, 55.21, 55.00, 59.32, 59.65, 59.99, 60.34, 60.98, 61.42, 60.84),
    1: (54.73, 55.50, 57.34, 58.32, 58.42, 61.48, 62.42, 70.64, 71.14, 70.04, 70.38, 75.39),
    10: (59.53, 60.56, 61.21, 61.33, 61.51, 74.97, 75.57, 77.48, 84.62, 85.23, 85.75, 86.32),
    100: (63.68, 73.12, 73.90, 74.74, 74.76, 87.39, 89.07, 90.08, 90.49, 90.13, 89.32, 89.04),
    1000: (77.04, 79.07, 79.89, 86.52, 87.91, 91.26, 92.08, 92.03, 91.38, 91.23, 90.76, 89.24),
    10_000: (88.33, 90.22, 91.14, 92.25, 92.63, 93.37, 92.38, 90.71, 90.25, 90.38, 90.35, 89.21),
    100_000: (94.51, 94.89, 94.73, 94.77, 94.79, *_HARD_MARGIN),
    150_000: (95.11, 94.93, 94.91, 94.87, 94.70, *_HARD_MARGIN),
    200_000: (95.30, 94.95, 95.03, 94.73, 94.41, *_HARD_MARGIN),
    470_000: (95.70, 95.07, 94.38, 94.21, 94.26, *_HARD_MARGIN),
    500_000: (95.68, 95.07, 94.32, 94.19, 94.21, *_HARD_MARGIN),
    800_000: (95.38, 94.79, 94.05, 93.75, 93.98, *_HARD_MARGIN),
    1_000_000: (95.29, 94.57, 93.78, 93.69, 93.86, *_HARD_MARGIN),
}

_CLASSES = len(METHOD.classes)


def _run(
    features: Floats, truth: Ints, seed: int, penalty: float = C, gamma: float = GAMMA
) -> tuple[Ints, Confusion]:
    """Return every beat's label, and the confusion of those not trained on."""
    random = np.random.default_rng(seed)
    rows = np.concatenate([draw(random, truth == k, BEATS_PER_CLASS) for k in range(_CLASSES)])
    arrays = fit_svm(features[rows], truth[rows], C=penalty, gamma=gamma)
    given = METHOD.decider.decide(arrays, features)
    return given, Confusion.of(np.delete(truth, rows), np.delete(given, rows), _CLASSES)


def reproduce(seeds: Sequence[int], sweeps: bool) -> Report:
    dataset = read_dataset(PAPER_BY_RECORD, lambda beats: METHOD.features(beats, np.empty(0)))
    dataset = dataset[METHOD.labels(dataset.symbols) != UNUSED]
    truth = METHOD.labels(dataset.symbols)
    runs, confusions = zip(*(_run(dataset.features, truth, seed) for seed in seeds), strict=True)
    ours, paper = Confusion.stack(confusions), Confusion(np.array(PAPER_CONFUSION))

    overall = [("accuracy", PAPER_ACCURACY, ours.accuracy)]
    for label, name in enumerate(METHOD.class_names):
        overall += [
            (f"Se {name}", paper.sensitivity[label], ours.sensitivity[:, label]),
            (f"Sp {name}", paper.specificity[label], ours.specificity[:, label]),
            (f"+P {name}", paper.predictivity[label], ours.predictivity[:, label]),
        ]
    records = by_record(dataset.records, truth, runs, _CLASSES)
    tables = [
        beside("Overall", "measure", overall),
        _confusion_table(ours),
        record_table(PAPER_BY_RECORD, records, METHOD.class_names),
    ]
    if sweeps:
        tables.append(_grid(dataset.features, truth, seeds))
    return Report(
        "Ebrahimzadeh and Khazaee",
        f"Trained on {BEATS_PER_CLASS} beats of each class; tested on the other "
        f"{ours.beats[0]:,} beats of {len(records)} records (paper: {paper.beats:,}).",
        [Headline(METHOD.name, "accuracy", PAPER_ACCURACY, ours.accuracy)],
        tables,
    )


def _confusion_table(ours: Confusion) -> Table:
    means = ours.counts.mean(axis=0)
    rows = [
        (name, *(f"{our:.0f} ({their})" for our, their in zip(mean, paper, strict=True)))
        for name, mean, paper in zip(METHOD.class_names, means, PAPER_CONFUSION, strict=True)
    ]
    header = ("true \\ given", *METHOD.class_names)
    return Table("Confusion matrix: our mean (the paper's)", header, rows)


def _grid(features: Floats, truth: Ints, seeds: Sequence[int]) -> Table:
    rows = []
    for penalty, papers in PAPER_GRID.items():
        ours = [
            np.mean([_run(features, truth, seed, penalty, sigma)[1].accuracy for seed in seeds])
            for sigma in GRID_SIGMAS
        ]
        rows.append((f"{penalty} paper", *(f"{accuracy:.1f}" for accuracy in papers)))
        rows.append((f"{penalty} ours", *(f"{accuracy:.1f}" for accuracy in ours)))
    return Table("Mean accuracy by C and sigma", ("C \\ sigma", *map(str, GRID_SIGMAS)), rows)
