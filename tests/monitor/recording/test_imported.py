import json
import shutil

import numpy as np
import pytest

from monitor.cli.main import main
from monitor.folders import recordings_dir
from monitor.pipeline import Pipeline
from monitor.recording import imported
from monitor.recording.edition import Edition
from monitor.recording.imported import Request, analysed, open_or_begin


@pytest.fixture
def record(simulated_record):
    return simulated_record("bigeminy", 30)


def test_a_file_is_analysed_once_by_its_content_and_never_changed(record, tmp_path, monkeypatch):
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    folder = analysed(Request([record]))
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    assert list(recordings_dir().iterdir()) == [folder]
    moved = shutil.copytree(tmp_path, tmp_path / "moved") / "patient.dat"
    with monkeypatch.context() as patch:
        patch.delattr(Pipeline, "push")
        assert analysed(Request([moved])) == analysed(Request([folder])) == folder
    moved.write_bytes(moved.read_bytes()[:-2] + b"\1\1")
    assert len({folder, analysed(Request([moved])), analysed(Request([record], "V1"))}) == 3


def test_export_and_analyze_give_the_same_summary(record, tmp_path):
    assert main(["export", str(record), "--to", str(tmp_path / "x.summary.json")]) == 0
    assert main(["analyze", str(record), "--out", str(tmp_path)]) == 0
    exported = json.loads((tmp_path / "x.summary.json").read_text())
    assert exported == json.loads((tmp_path / "patient.summary.json").read_text())
    assert exported["pvcs"] > 5


def test_an_export_says_what_it_understood_of_the_files(record, tmp_path, capsys):
    assert main(["export", str(record), "--to", str(tmp_path / "x.csv")]) == 0
    assert capsys.readouterr().err == "patient: lead II, 360 Hz, 30.0 s, mV\n"


def test_an_export_does_not_replace_the_file_that_is_read(record, capsys):
    assert main(["export", str(record), "--to", f"{record}.hea"]) == 1
    assert "is being read" in capsys.readouterr().err


def test_the_signal_is_there_at_once_and_a_stopped_analysis_goes_on(record, monkeypatch):
    monkeypatch.setattr(imported, "_BLOCK_S", 10)
    analysis = open_or_begin(Request([record]))
    assert (analysis.draft.duration_s(), analysis.draft.summary.beats) == (30, 0)
    end = analysis.draft.samples_mv(10_790, 10_810)
    assert np.isnan(end[:, 0]).tolist() == [False] * 10 + [True] * 10
    assert not analysis.run(lambda _: analysis.stop())
    assert analysis.share_done == pytest.approx(1 / 3)
    assert analysis.run()
    whole = Edition(analysis.keep())
    analysis.close()
    np.testing.assert_allclose(whole.samples_mv(10_790, 10_810), end)
    in_one_go = Edition(analysed(Request([record], "II")))
    assert list(whole.beats()) == list(in_one_go.beats())


def test_an_abandoned_analysis_leaves_nothing(record):
    open_or_begin(Request([record])).close()
    assert list(recordings_dir().iterdir()) == []


def test_consecutive_files_are_one_recording_with_a_true_gap(simulate, tmp_path):
    (tmp_path / "night").mkdir()
    samples = simulate("sinus", 20, fs_hz=130)[:, 0]
    for name, start_s in (("a.csv", 1_700_000_000), ("b.csv", 1_700_000_080)):
        rows = (f"{start_s * 10**9 + i * 10**9 // 130},{mv:.3f},," for i, mv in enumerate(samples))
        (tmp_path / "night" / name).write_text("\n".join(["time,ecg,hr,rr", *rows]))
    night = Edition(analysed(Request([tmp_path / "night"])))
    summary = night.summary
    assert night.info.calibrated  # these are ECGLogger's columns
    assert summary.findings.duration_s == pytest.approx(100, abs=0.1)
    assert (25 < summary.analysed_s < 43, summary.pauses) == (True, [])
