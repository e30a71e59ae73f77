import json

import pytest

from monitor.cli.main import main
from monitor.study.scoring import alarm_study
from monitor.study.scoring.held_out import ModelChoice
from monitor.study.strips import load_strip
from replay.wfdb_adapter import write_annotations


def evaluate(tmp_path, *arguments):
    assert (
        main(["evaluate", *map(str, arguments), "--jobs", "1", "--json", str(tmp_path / "r.json")])
        == 0
    )
    return json.loads((tmp_path / "r.json").read_text())


def test_scores_the_pipeline_and_its_written_beats_alike(simulated_record, tmp_path, capsys):
    record = simulated_record("bigeminy", 54)
    ours = evaluate(tmp_path, record, "--start", 5)
    assert "gross" in capsys.readouterr().out
    pvcs = sum(load_strip(record).beat_classes == "V")
    assert ours["gross"]["v"]["found"] == pvcs > 10
    assert 400 < ours["gross"]["label_delay_ms"]["median"] < 780
    assert main(["analyze", str(record), "--out", str(tmp_path / "out")]) == 0
    theirs = evaluate(
        tmp_path, record, "--start", 5, "--annotator", "beats", "--annotations", tmp_path / "out"
    )
    assert theirs["gross"]["matrix"] == ours["gross"]["matrix"]


def test_gives_oseas_published_figures(data_dir, tmp_path):
    folder = data_dir.parent / "peers" / "annotations"
    if not folder.is_dir():
        pytest.skip("needs OSEA's annotations beside BEDSIDE_DATA")
    v = evaluate(tmp_path, "ds2", "--annotator", "osea", "--annotations", folder)["gross"]["v"]
    assert (round(v["sensitivity"], 2), round(v["predictivity"], 2)) == (95.12, 96.56)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["evaluate", "no/such/record"], "no WFDB record"),
        (["evaluate", "nodb"], "bedside fetch nodb"),
        (["evaluate", "--classifier", "magic"], "one of adaptive"),
        (["evaluate", "ds2", "--alarms"], "their own records"),
        *((["evaluate", "--start", text], "in seconds") for text in ("nan", "inf", "1e300")),
        (["train"], "--out"),
        (["train", "magic", "--out", "x"], "no method"),
        (["train", "--out", "x.npz"], "folder"),
        (["train", "qrs-mlp", "--adapt", "r", "--out", "x"], "only stransform-mlp adapts"),
        (["bench", "magic"], "no benchmark"),
    ],
)
def test_bad_input_gets_one_line(arguments, words, capsys):
    assert main(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_a_users_own_model_is_reproducible_and_runs(simulated_record, tmp_path, monkeypatch):
    monkeypatch.delenv("BEDSIDE_DATA", raising=False)
    monkeypatch.setattr("monitor.study.training.fit._LEAST_STEPS", 80)
    record = simulated_record("bigeminy", 110)
    for name in ("one.npz", "two.npz"):
        assert (
            main(["train", "--records", str(record), "--out", str(tmp_path / name), "--jobs", "1"])
            == 0
        )
    assert (tmp_path / "one.npz").read_bytes() == (tmp_path / "two.npz").read_bytes()
    report = evaluate(tmp_path, record, "--start", 5, "--classifier", tmp_path / "one.npz")
    assert report["model"] != ModelChoice().models().identity
    assert report["gross"]["v"]["sensitivity"] > 90 < report["gross"]["v"]["predictivity"]


def test_a_lethal_alarm_is_true_only_where_the_reference_agrees(simulated_record):
    strip = load_strip(simulated_record("vt", 50))
    (alarm,) = (
        a for a in alarm_study.alarms_of(strip.analyse(ModelChoice().models())) if a.name == "vt"
    )
    assert alarm_study.is_true(alarm, strip)
    assert not alarm_study.is_true(alarm, load_strip(simulated_record("bigeminy", 50)))


@pytest.fixture
def unlabelled_record(simulated_record):
    record = simulated_record("sinus", 20)
    write_annotations(f"{record}.atr", [], [], [], 360)
    return record


def test_the_summary_is_checked_against_a_reference_without_marks(unlabelled_record, tmp_path):
    report = evaluate(tmp_path, "--summary", unlabelled_record)["summary"]
    assert list(report) == ["pvc_burden_error_points"]
    assert report["pvc_burden_error_points"]["largest"] == 0


def test_no_model_is_trained_without_an_annotated_beat(unlabelled_record, tmp_path, capsys):
    assert main(["train", "--records", str(unlabelled_record), "--out", str(tmp_path / "m.npz")])
    assert "annotated beat" in capsys.readouterr().err
    assert not (tmp_path / "m.npz").exists()
