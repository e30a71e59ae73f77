import csv
import json
import shutil
import subprocess
import sys

import pytest
import wfdb
from pypdf import PdfReader

from devices.simulator import Simulator
from monitor.cli.main import main
from monitor.pipeline import Pipeline

ENDINGS = (".alarms.csv", ".beats", ".summary.json")


@pytest.fixture
def record(simulated_record):
    return simulated_record("bigeminy", 40)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results" / "today"


def analyze(*words):
    return main(["analyze", "--jobs", "1", *map(str, words)])


def names(folder):
    return sorted(file.name for file in folder.iterdir())


def alarms(path):
    with path.open(newline="") as file:
        return {row["alarm"] for row in csv.DictReader(file)}


def copied(record, folder):
    folder.mkdir()
    for suffix in (".hea", ".dat"):
        shutil.copy(record.with_suffix(suffix), folder)
    return folder


def test_the_files_and_the_summary(record, out, capsys):
    assert analyze(record, "--out", out) == 0
    assert names(out) == ["patient.alarms.csv", "patient.beats", "patient.summary.json"]
    found = wfdb.rdann(str(out / "patient"), "beats")
    true = [beat for beat in Simulator("bigeminy").true_beats(39) if beat.time_s > 10]
    later = [
        (s / found.fs, label)
        for s, label in zip(found.sample, found.symbol, strict=True)
        if 10 < s / 360 < 39
    ]
    assert later == [(pytest.approx(beat.time_s, abs=0.05), beat.label) for beat in true]
    assert "bigeminy" in alarms(out / "patient.alarms.csv")
    figures = json.loads((out / "patient.summary.json").read_text())
    pvcs = found.symbol.count("V")
    assert (figures["format_version"], figures["beats"]) == (1, len(found.symbol))
    assert figures["pvc_burden_percent"] == pytest.approx(100 * pvcs / len(found.symbol), abs=1e-3)
    assert [shape["beats"] for shape in figures["pvc_shapes"]] == [pvcs]
    assert figures["sdann_ms"] is None
    summary = capsys.readouterr().out
    for expected in (
        "lead II",
        "360 Hz",
        "40.0 s",
        "mV",
        f"V {found.symbol.count('V')}",
        "bigeminy 1",
    ):
        assert expected in summary


def test_the_block_size_changes_nothing(record, tmp_path):
    for size in (37, 100_000):
        assert analyze(record, "--out", tmp_path / str(size), "--block", size) == 0
    for name in ("patient.beats", "patient.alarms.csv", "patient.summary.json"):
        assert (tmp_path / "37" / name).read_bytes() == (tmp_path / "100000" / name).read_bytes()


def test_options_reach_the_analysis(record, out, capsys):
    assert analyze(record, "--out", out, "--set", "hr_low=100", "--lead", "V1") == 0
    assert "hr_low" in alarms(out / "patient.alarms.csv")
    assert "lead V1" in capsys.readouterr().out


def test_workers_go_on_past_a_bad_record_and_keep_equal_names_apart(record, out, tmp_path):
    first, second = copied(record, tmp_path / "a"), copied(record, tmp_path / "b")
    (first / "broken.hea").write_text("broken 1 360 999\nnone.dat 16 200 16 0 0 0 0 II\n")
    shutil.copy(second / "patient.hea", second / "Patient-2.hea")
    words = [
        first,
        tmp_path / "absent",
        second,
        second / "patient.dat",
        "--out",
        out,
        "--jobs",
        "2",
    ]
    command = [sys.executable, "-m", "monitor", "analyze", *words]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 1
    broken, absent = result.stderr.splitlines()
    assert "broken" in broken and "absent" in absent
    assert result.stdout.endswith("3 of 5 records analysed\n")
    stems = ("Patient-2", "patient-3", "patient")
    assert names(out) == [*(stem + ending for stem in stems for ending in ENDINGS), "summary.csv"]
    with (out / "summary.csv").open(newline="") as file:
        rows = {row["record"]: row for row in csv.DictReader(file)}
    assert sorted(rows) == sorted(["absent", "broken", *stems])
    assert (bool(rows["broken"]["error"]), rows["broken"]["beats"]) == (True, "")
    figures = json.loads((out / "patient.summary.json").read_text())
    assert float(rows["patient"]["pvc_burden_percent"]) == figures["pvc_burden_percent"] > 20
    assert len({(out / f"{stem}.beats").read_bytes() for stem in stems}) == 1


def test_workers_beside_a_running_qt_give_the_same(record, out, tmp_path, qapp):
    assert analyze(record, copied(record, tmp_path / "a"), "--out", out, "--jobs", 2) == 0
    assert analyze(record, "--out", tmp_path) == 0
    assert (out / "patient-2.beats").read_bytes() == (tmp_path / "patient.beats").read_bytes()


def test_a_failure_part_way_leaves_the_earlier_files(record, out, monkeypatch, capsys):
    out.mkdir(parents=True)
    (out / "patient.beats").write_text("earlier")
    monkeypatch.setattr(Pipeline, "finish", lambda _: 1 / 0)
    assert analyze(record, "--out", out, "--report") == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert (names(out), (out / "patient.beats").read_text()) == (["patient.beats"], "earlier")


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["--set", "hr_low=x"], "not a number"),
        (["--classifier", "oracle"], "oracle"),
        (["--out", __file__], "give --out a folder"),
    ],
)
def test_a_wrong_option_is_told_once(record, out, tmp_path, capsys, words, reason):
    assert analyze(record, copied(record, tmp_path / "a"), "--out", out, *words) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert reason in line


def test_an_empty_folder_is_an_error(out, tmp_path, capsys):
    assert analyze(tmp_path, "--out", out) == 1
    assert "holds no records" in capsys.readouterr().err


def test_a_folder_of_folders_says_how_to_reach_them(record, out, tmp_path, capsys):
    (study := tmp_path / "study").mkdir()
    copied(record, study / "ann")
    assert analyze(study, "--out", out) == 1
    assert analyze(capsys.readouterr().err.split()[-1], "--out", out) == 0


def test_the_report(record, out, qapp):
    assert analyze(record, "--out", out, "--report") == 0
    assert names(out) == [
        "patient.alarms.csv",
        "patient.beats",
        "patient.pdf",
        "patient.summary.json",
    ]
    pages = PdfReader(out / "patient.pdf").pages
    assert "Ventricular bigeminy" in " ".join(w for p in pages for w in p.extract_text().split())


def test_a_recording_is_analysed_with_its_own_limits_unless_overruled(out, tmp_path):
    run = ["demo", "--headless", "--speed", "max", "--duration", "20", "--set", "hr_low=100"]
    assert main([*run, "--record", str(tmp_path / "night")]) == 0
    assert analyze(tmp_path / "night" / "signal.hea", "--out", out) == 0
    assert "hr_low" in alarms(out / "night.alarms.csv")
    assert analyze(tmp_path / "night", "--out", out, "--set", "hr_low=50") == 0
    assert "hr_low" not in alarms(out / "night.alarms.csv")


def test_wildcards_that_the_shell_left_are_expanded(record, out, tmp_path):
    folder = copied(record, tmp_path / "ward [2]")
    assert analyze(folder / "*.hea", "--out", out) == 0
    assert names(out) == [record.stem + ending for ending in ENDINGS]
