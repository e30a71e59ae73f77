"""Dutta, Chatterjee and Munshi 2010: 780 training beats of 17 records; every beat of 40.

The paper does not say which beats it trained on. Each seed draws the four kinds at random from the
17 records. Validated within those records, that beat drawing evenly from each, and drawing only
typical beats. As in the paper, the test includes the training beats.

Nor does it say how it trained its two networks. Here they take 200 steps of batch back-propagation
with momentum. The Elman network meets the training beats shuffled, and the test beats in order.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from classifiers import xcorr_lssvm
from classifiers.deciders import TANH_NETWORK
from classifiers.fitting import back_propagation, fit_network
from classifiers.xcorr_lssvm import BINS, METHOD
from dsp.units import Floats, Ints
from monitor.study.papers.annotated import Dataset, read_dataset, read_record
from monitor.study.papers.elman import ElmanNetwork
from monitor.study.papers.report import (
    Headline,
    Report,
    Table,
    beside,
    figure,
    record_table,
    spread,
)
from monitor.study.papers.sampling import draw
from monitor.study.papers.scores import Confusion, by_record

TRAINING_RECORDS = (
    *("100", "102", "104", "105", "106", "107", "118", "119", "200"),
    *("203", "205", "208", "212", "213", "214", "215", "217"),
)
TRAINING_BEATS = {"N": 260, "V": 260, "/": 150, "LR": 110}
NETWORK_EPOCHS = 200
NETWORK_RATE = 0.1

# The paper's tables 1 to 5.
PAPER_ACCURACY = 95.82
PAPER_SENSITIVITY = (99.17, 83.39, 87.45)
PAPER_PREDICTIVITY = (96.66, 91.12, 96.52)
PAPER_ON_TRAINING, PAPER_WITHOUT_TRAINING = 97.44, 95.81
PAPER_BY_RECORD = {
    "100": 98.55, "101": 99.62, "102": 94.23, "103": 99.86, "104": 82.89, "105": 95.33,
    "106": 96.45, "107": 95.74, "109": 95.94, "112": 99.80, "113": 99.67, "114": 97.66,
    "115": 100.00, "116": 98.76, "118": 96.84, "119": 100.00, "121": 99.57, "122": 100.00,
    "123": 99.87, "200": 97.08, "201": 92.71, "202": 95.88, "203": 93.02, "205": 99.02,
    "208": 87.13, "210": 96.30, "212": 98.51, "213": 87.50, "214": 91.46, "215": 95.72,
    "217": 84.95, "219": 98.28, "220": 97.65, "221": 99.88, "223": 87.21, "228": 94.15,
    "230": 100.00, "231": 94.46, "233": 93.05, "234": 98.18,
}  # fmt: skip
PAPER_BY_FEATURES = {  # LS-SVM, back-propagation, Elman
    26: (94.51, 75.78, None),
    28: (94.81, 76.90, None),
    30: (95.00, 82.23, None),
    32: (95.82, 73.34, 82.76),
    34: (95.01, 73.38, None),
    36: (92.39, 76.27, None),
    38: (91.98, 72.16, None),
}
PAPER_BY_REFERENCE = {  # record, beat
    ("100", 19): 95.82,
    ("105", 424): 96.12,
    ("119", 6): 95.56,
    ("205", 197): 95.51,
    ("215", 2410): 95.66,
}

# Takes every beat's features, the training rows, their labels and a seed; labels every beat.
_Learner = Callable[[Floats, Ints, Ints, int], Ints]


def _lssvm(features: Floats, rows: Ints, labels: Ints, seed: int) -> Ints:
    return METHOD.decider.decide(METHOD.fit(features[rows], labels, seed), features)


def _back_propagation(features: Floats, rows: Ints, labels: Ints, seed: int) -> Ints:
    options = back_propagation(len(rows), NETWORK_EPOCHS, NETWORK_RATE, momentum=0.9)
    arrays = fit_network(features[rows], labels, seed, hidden=features.shape[1], **options)
    return TANH_NETWORK.decide(arrays, features)


def _elman(features: Floats, rows: Ints, labels: Ints, seed: int) -> Ints:
    network = ElmanNetwork(features.shape[1], NETWORK_EPOCHS, NETWORK_RATE, seed)
    return network.fit(features[rows], labels).predict(features)


def _read(record: str, beat: int, bins: int = BINS) -> Dataset:
    reference = xcorr_lssvm.beat_shapes(read_record(record).beat(beat))[0]
    return read_dataset(PAPER_BY_RECORD, lambda beats: xcorr_lssvm.features(beats, reference, bins))


def training_rows(dataset: Dataset, seed: int, records: Sequence[str] = TRAINING_RECORDS) -> Ints:
    random = np.random.default_rng(seed)
    allowed = dataset.in_records(records)
    kinds = [
        draw(random, allowed & dataset.of_type(symbols), count)
        for symbols, count in TRAINING_BEATS.items()
    ]
    return random.permutation(np.concatenate(kinds))


def _runs(dataset: Dataset, seeds: Sequence[int], learn: _Learner = _lssvm) -> list[Ints]:
    truth = METHOD.labels(dataset.symbols)
    drawn = {seed: training_rows(dataset, seed) for seed in seeds}
    return [learn(dataset.features, rows, truth[rows], seed) for seed, rows in drawn.items()]


def _accuracy(dataset: Dataset, seeds: Sequence[int], learn: _Learner = _lssvm) -> Floats:
    truth = METHOD.labels(dataset.symbols)
    return Confusion.of(truth, _runs(dataset, seeds, learn), len(METHOD.classes)).accuracy


def reproduce(seeds: Sequence[int], sweeps: bool) -> Report:
    dataset = _read(*next(iter(PAPER_BY_REFERENCE)))
    truth, runs = METHOD.labels(dataset.symbols), _runs(dataset, seeds)
    confusion = Confusion.of(truth, runs, len(METHOD.classes))
    right = 100.0 * (np.array(runs) == truth)
    trained = np.zeros(right.shape, bool)
    for mask, seed in zip(trained, seeds, strict=True):
        mask[training_rows(dataset, seed)] = True
    met = dataset.in_records(TRAINING_RECORDS)

    overall = [
        ("accuracy", PAPER_ACCURACY, confusion.accuracy),
        ("  on the training beats", PAPER_ON_TRAINING, right.mean(axis=1, where=trained)),
        ("  on the other beats", PAPER_WITHOUT_TRAINING, right.mean(axis=1, where=~trained)),
        ("  on the 17 training records", None, right.mean(axis=1, where=met)),
        ("  on the 23 other records", None, right.mean(axis=1, where=~met)),
    ]
    for label, name in enumerate(METHOD.class_names):
        overall.append((f"Se {name}", PAPER_SENSITIVITY[label], confusion.sensitivity[:, label]))
        overall.append((f"+P {name}", PAPER_PREDICTIVITY[label], confusion.predictivity[:, label]))
    records = by_record(dataset.records, truth, runs, len(METHOD.classes))
    tables = [
        beside("Overall", "measure", overall),
        record_table(PAPER_BY_RECORD, records, METHOD.class_names),
    ]
    if sweeps:
        tables += [_feature_sweep(seeds), _reference_sweep(seeds), _patient_sweep(dataset, seeds)]
    return Report(
        "Dutta, Chatterjee and Munshi 2010",
        f"Trained on {trained[0].sum()} beats of {len(TRAINING_RECORDS)} records; "
        f"tested on {len(truth):,} beats of {len(records)} (paper: 93,246).",
        [Headline(METHOD.name, "accuracy", PAPER_ACCURACY, confusion.accuracy)],
        tables,
    )


def _feature_sweep(seeds: Sequence[int]) -> Table:
    widest = _read(*next(iter(PAPER_BY_REFERENCE)), bins=max(PAPER_BY_FEATURES) // 2)
    halves = np.hsplit(widest.features, 2)
    rows = []
    for count, papers in PAPER_BY_FEATURES.items():
        dataset = replace(widest, features=np.hstack([half[:, : count // 2] for half in halves]))
        row = [str(count)]
        for paper, learn in zip(papers, (_lssvm, _back_propagation, _elman), strict=True):
            row += [figure(paper), spread(_accuracy(dataset, seeds, learn))]
        rows.append(row)
    header = ("features", "LS-SVM paper", "ours", "back-prop. paper", "ours", "Elman paper", "ours")
    return Table("Accuracy by features and classifier", header, rows)


def _reference_sweep(seeds: Sequence[int]) -> Table:
    rows = [
        (f"beat {beat} of {record}", paper, _accuracy(_read(record, beat), seeds))
        for (record, beat), paper in PAPER_BY_REFERENCE.items()
    ]
    return beside("Accuracy by reference beat", "reference", rows)


def _patient_sweep(dataset: Dataset, seeds: Sequence[int]) -> Table:
    """Show how much of the gap to the paper is due to patients missing from its training list."""
    truth = METHOD.labels(dataset.symbols)
    rows = []
    for title, records in (
        ("the paper's 17", TRAINING_RECORDS),
        ("those, 109 and 231", (*TRAINING_RECORDS, "109", "231")),
        ("all 40", tuple(PAPER_BY_RECORD)),
    ):
        drawn = {seed: training_rows(dataset, seed, records) for seed in seeds}
        runs = [_lssvm(dataset.features, each, truth[each], seed) for seed, each in drawn.items()]
        rows.append((title, spread(Confusion.of(truth, runs, len(METHOD.classes)).accuracy)))
    return Table("Not in the paper: accuracy by training records", ("records", "ours"), rows)
