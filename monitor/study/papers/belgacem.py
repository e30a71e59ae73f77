"""Belgacem, Chikh and Bereksi Reguig: trained on record 106, tested on ten others.

Only normal beats and PVCs count, and the overall figures are means over the records. The beat
counts in the paper's two tables of results disagree with each other and with the records, so the
records' own are used. The seeds change only the networks' starting points.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from classifiers.qrs_networks import LVQ, MLP
from monitor.study.papers.annotated import read_dataset
from monitor.study.papers.report import Headline, Report, beside, record_table
from monitor.study.papers.scores import Confusion, by_record

TRAINING_RECORD = "106"
TEST_RECORDS = ("116", "119", "200", "208", "210", "213", "219", "221", "223", "228")

# The paper's tables II and III.
PAPER_OVERALL = {  # accuracy, sensitivity, specificity
    MLP.name: (91.55, 94.24, 94.00),
    LVQ.name: (89.00, 92.17, 88.76),
}
PAPER_BY_RECORD = {
    MLP.name: (99.95, 99.94, 87.81, 85.25, 92.65, 99.51, 99.67, 65.73, 85.24, 99.80),
    LVQ.name: (74.39, 94.25, 93.88, 92.28, 80.62, 90.86, 88.24, 97.81, 85.24, 92.39),
}


def reproduce(seeds: Sequence[int], sweeps: bool) -> Report:
    """The paper's one comparison, MLP against LVQ, is run with or without `sweeps`."""
    dataset = read_dataset(
        (TRAINING_RECORD, *TEST_RECORDS), lambda beats: MLP.features(beats, np.empty(0))
    )
    dataset = dataset[dataset.of_type("NV")]
    training = dataset[dataset.records == TRAINING_RECORD]
    test = dataset[dataset.records != TRAINING_RECORD]
    headlines, tables = [], []
    for method in (MLP, LVQ):
        models = [method.fit(training.features, method.labels(training.symbols), s) for s in seeds]
        runs = [method.decider.decide(arrays, test.features) for arrays in models]
        records = by_record(test.records, method.labels(test.symbols), runs, 2)
        confusion = Confusion.stack(list(records.values()))
        accuracy = confusion.accuracy.mean(axis=0)
        specificity, sensitivity = confusion.sensitivity.mean(axis=0).T
        overall = zip(
            ("accuracy", "Se PVC", "Sp PVC"),
            PAPER_OVERALL[method.name],
            (accuracy, sensitivity, specificity),
            strict=True,
        )
        paper = dict(zip(TEST_RECORDS, PAPER_BY_RECORD[method.name], strict=True))
        tables += [
            beside(f"{method.name}, mean over the records", "measure", overall),
            record_table(paper, records, method.class_names, f"{method.name} by record"),
        ]
        headlines.append(
            Headline(
                method.name, "mean accuracy of records", PAPER_OVERALL[method.name][0], accuracy
            )
        )
    return Report(
        "Belgacem, Chikh and Bereksi Reguig",
        f"Trained on {len(training.symbols):,} beats of record {TRAINING_RECORD}; "
        f"tested on {len(test.symbols):,} beats of {len(TEST_RECORDS)} others.",
        headlines,
        tables,
    )
