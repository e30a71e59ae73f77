"""Dhar et al. 2016: 815 normal and 815 abnormal training beats; every beat of 43 records.

The paper does not say which beats it trained on. Each seed draws them at random from all 43
records, and the test includes them. The paper's counts leave out 393 beats, 352 of them abnormal
beats of record 213; all are tested here.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, sosfiltfilt

from classifiers import xwavelet_lvq
from classifiers.xwavelet_lvq import FEATURES, METHOD
from dsp.units import FS_HZ, Floats, Ints
from monitor.study.papers.annotated import read_dataset, read_record
from monitor.study.papers.report import Headline, Report, Table, figure, record_table, spread
from monitor.study.papers.sampling import draw
from monitor.study.papers.scores import Confusion, by_record

BEATS_PER_CLASS = 815
REFERENCE_RECORD, REFERENCE_BEAT = "100", 19
BASELINE_HZ = (0.4, 0.7)

# The paper's tables 1 and 2.
PAPER_ACCURACY = 91.66
PAPER_BY_FEATURES = {  # accuracy, and the sensitivity to normal and to abnormal beats
    7: (89.40, 91.90, 83.68),
    14: (91.65, 94.72, 84.05),
    18: (88.29, 88.44, 87.89),
    21: (96.66, 90.24, 87.23),
}
PAPER_BY_RECORD = {
    "100": 98.55, "101": 99.62, "102": 98.95, "103": 99.90, "104": 78.45, "105": 93.77,
    "106": 90.28, "107": 99.77, "108": 10.56, "109": 99.76, "112": 94.25, "113": 99.67,
    "114": 94.73, "115": 100.00, "116": 99.09, "117": 95.17, "118": 99.56, "119": 100.00,
    "121": 66.42, "122": 99.96, "123": 100.00, "124": 63.51, "200": 96.42, "201": 96.94,
    "202": 97.84, "203": 63.57, "205": 98.94, "207": 94.73, "208": 90.34, "209": 87.21,
    "210": 95.30, "213": 98.55, "215": 95.03, "217": 92.57, "219": 99.07, "220": 95.41,
    "221": 99.34, "222": 76.10, "223": 89.86, "228": 98.78, "230": 99.91, "233": 95.22,
    "234": 98.18,
}  # fmt: skip


def remove_baseline(signal_mv: Floats) -> Floats:
    """Subtract what a sixth-order Butterworth bandpass, run both ways, lets through."""
    sections = butter(3, BASELINE_HZ, "bandpass", fs=FS_HZ, output="sos")
    return signal_mv - sosfiltfilt(sections, signal_mv)


def _run(features: Floats, truth: Ints, seed: int) -> Ints:
    random = np.random.default_rng(seed)
    rows = np.concatenate([draw(random, truth == label, BEATS_PER_CLASS) for label in (0, 1)])
    return METHOD.decider.decide(METHOD.fit(features[rows], truth[rows], seed), features)


def reproduce(seeds: Sequence[int], sweeps: bool) -> Report:
    reference_beat = read_record(REFERENCE_RECORD, remove_baseline).beat(REFERENCE_BEAT)
    reference = xwavelet_lvq.beat_shapes(reference_beat)[0]
    dataset = read_dataset(
        PAPER_BY_RECORD,
        lambda beats: xwavelet_lvq.features(beats, reference, max(PAPER_BY_FEATURES)),
        remove_baseline,
    )
    truth = METHOD.labels(dataset.symbols)
    runs = {
        count: [_run(dataset.features[:, :count], truth, seed) for seed in seeds]
        for count in (PAPER_BY_FEATURES if sweeps else [FEATURES])
    }
    confusions = {count: Confusion.of(truth, given, 2) for count, given in runs.items()}
    rows = []
    for count, confusion in confusions.items():
        ours = (confusion.accuracy, *confusion.sensitivity.T)
        pairs = zip(map(figure, PAPER_BY_FEATURES[count]), map(spread, ours), strict=True)
        rows.append([str(count), *(cell for pair in pairs for cell in pair)])
    title = "Overall" + (" (the paper's 96.66 contradicts its own row)" if sweeps else "")
    header = ("features", "accuracy paper", "ours", "Se normal paper", "ours")
    records = by_record(dataset.records, truth, runs[FEATURES], 2)
    return Report(
        "Dhar et al. 2016",
        f"Trained on {BEATS_PER_CLASS} beats of each class; "
        f"tested on {len(truth):,} beats of {len(records)} records (paper: 98,530).",
        [Headline(METHOD.name, "accuracy", PAPER_ACCURACY, confusions[FEATURES].accuracy)],
        [
            Table(title, (*header, "Se abnormal paper", "ours"), rows),
            record_table(PAPER_BY_RECORD, records, METHOD.class_names),
        ],
    )
