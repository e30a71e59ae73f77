import numpy as np
import pytest
from sklearn import metrics

from classifiers.registry import PUBLISHED
from dsp.windows import R_INDEX
from monitor.cli.main import main
from monitor.cli.reproduce import PAPERS
from monitor.study.papers import das, dhar, dutta
from monitor.study.papers.annotated import Dataset, cut_beats, read_record
from monitor.study.papers.elman import ElmanNetwork
from monitor.study.papers.report import Headline, spread
from monitor.study.papers.sampling import draw
from monitor.study.papers.scores import Confusion


def test_scores_agree_with_scikit_learn():
    truth, *runs = np.random.default_rng(0).integers(3, size=(3, 200))
    confusion = Confusion.of(truth, runs, 3)
    for index, given in enumerate(runs):
        precision, recall, _, _ = metrics.precision_recall_fscore_support(
            truth, given, average=None
        )
        (tn, fp), (_, tp) = metrics.multilabel_confusion_matrix(truth, given).transpose(1, 2, 0)
        assert confusion.accuracy[index] == pytest.approx(100 * np.mean(truth == given))
        np.testing.assert_allclose(confusion.sensitivity[index], 100 * recall)
        np.testing.assert_allclose(confusion.predictivity[index], 100 * precision)
        np.testing.assert_allclose(confusion.specificity[index], 100 * tn / (tn + fp))
        np.testing.assert_allclose(confusion.accuracy_against_rest[index], (tp + tn) / 2)


def test_a_class_without_beats_has_no_figure():
    confusion = Confusion.of(np.zeros(4, int), [[0, 0, 0, 1], [0, 0, 1, 1]], 2)
    assert list(map(spread, confusion.sensitivity.T)) == ["62.50 ± 17.68", "-"]


@pytest.mark.parametrize(("ours", "reproduced"), [(87.9, False), (88.1, True), (99, True)])
def test_a_headline_may_be_two_points_short(ours, reproduced):
    assert Headline("m", "accuracy", 90, ours + np.array([-1, 1])).reproduced is reproduced


def test_an_even_draw_uses_up_the_small_groups():
    groups = np.repeat(list("abcd"), (2, 100, 30, 50))
    rows = draw(np.random.default_rng(0), groups != "d", 22, groups)
    assert len(set(rows)) == 22
    assert "".join(sorted(groups[rows])) == "aa" + "b" * 10 + "c" * 10


def test_beats_are_cut_at_the_peaks_with_the_filter_delay_taken_out():
    peaks = np.cumsum([50, 100, *[360] * 6, 180, 540, *[360] * 6])
    times = np.arange(peaks[-1] + 10)
    beats = cut_beats(np.exp(-(((times[:, None] - peaks) / 5) ** 2)).sum(axis=1), peaks)
    assert len(beats) == len(peaks) - 2
    for signal in (beats.raw, beats.bandpassed):
        assert (signal[:, R_INDEX - 30 : R_INDEX + 30].argmax(axis=1) == 30).all()
    assert (beats.rr_s[7], beats.next_rr_s[7], beats.local_rr_s[7]) == (0.5, 1.5, 1.0)


def test_dhars_filter_removes_the_baseline_and_keeps_the_rest():
    times_s = np.arange(360 * 120) / 360
    kept, wander = np.sin(2 * np.pi * 8 * times_s), np.sin(2 * np.pi * 0.55 * times_s)
    middle = slice(360 * 40, 360 * 80)
    np.testing.assert_allclose(dhar.remove_baseline(kept + wander)[middle], kept[middle], atol=0.01)


def test_the_elman_network_remembers_the_step_before():
    steps = np.random.default_rng(0).choice((-1.0, 1.0), (600, 1))
    previous = (np.roll(steps[:, 0], 1) > 0).astype(int)
    network = ElmanNetwork(8, epochs=60, rate=0.1, seed=0).fit(steps[:300], previous[:300])
    assert np.mean(network.predict(steps[300:]) == previous[300:]) > 0.95


def test_dutta_trains_on_780_beats_of_his_own_records():
    records = np.repeat(list(dutta.PAPER_BY_RECORD), 180)
    symbols = np.resize(list("NV/LRA"), len(records))
    dataset = Dataset(np.zeros(len(records)), records, symbols, np.zeros(len(records)))
    rows = dutta.training_rows(dataset, seed=0)
    training = dataset[np.unique(rows)]
    assert [training.of_type(kind).sum() for kind in ("N", "V", "/", "LR")] == [260, 260, 150, 110]
    assert set(training.records) == set(dutta.TRAINING_RECORDS)


def test_das_tests_each_fold_on_the_other_five():
    symbols = np.array(["N"] * 6 + ["V"] * 6 + ["N"])
    times_s = np.r_[np.arange(6) * 300, np.arange(6) * 300 + 299, 1805]
    patient = Dataset((symbols == "V")[:, None] * 1.0, np.full(13, "200"), symbols, times_s)
    folds = das.patient_folds(patient[np.array([0, 6])], patient, [0], seed=0)
    assert [(fold.beats, fold.accuracy) for fold in folds] == [(11, 100)] * 5 + [(10, 100)]


def test_beats_are_numbered_as_dutta_numbers_them(data_dir):
    record = read_record("100")
    assert len(record.beats) == 2271  # as in his table 2
    assert record.beat(8).rr_s == pytest.approx((2044 - 1809) / 360)  # the first premature beat


def test_every_method_has_a_paper():
    assert tuple(PAPERS) == PUBLISHED


def test_two_papers_are_reproduced(data_dir, capsys):
    assert main(["reproduce", "cumulant-svm", "qrs-lvq", "belgacem", "--jobs", "1"]) == 0
    details, headlines = capsys.readouterr().out.split("== Headlines ==")
    assert "the other 17,784 beats of 8 records (paper: 17,784)" in details
    assert details.count("== Belgacem") == 1
    rows = [line.split() for line in headlines.splitlines()[3:]]
    assert [(row[0], row[-1]) for row in rows] == [
        (name, "yes") for name in ("cumulant-svm", "qrs-mlp", "qrs-lvq")
    ]


@pytest.mark.parametrize(
    ("name", "remedy"), [("adaptive", "use one of xcorr-lssvm"), ("dhar", "bedside fetch mitdb")]
)
def test_bad_input_gets_one_line(name, remedy, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("BEDSIDE_DATA", str(tmp_path))
    assert main(["reproduce", name]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert remedy in line
