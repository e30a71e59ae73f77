import csv
import errno
import io
import json
import os
import sys
import threading
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pyedflib
import pytest
import wfdb

from devices import Block
from monitor.cli.main import main
from monitor.errors import UserError
from monitor.events import Alarm, Priority
from monitor.export.alarm_log import write_alarm_log
from monitor.export.recording import EXPORT_FILTERS, FORMATS, export_recording, with_ending
from monitor.recording.recorder import Recorder
from monitor.settings import Settings

VT = Alarm(1, "vt", Priority.HIGH, "Ventricular tachycardia 168 bpm", 10.0, 11.5, 168)


def rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def test_the_log_has_one_row_an_alarm(out):
    start = datetime.fromisoformat("2025-12-31T23:59:50-03:30")
    write_alarm_log(out / "log.csv", [VT, replace(VT, end_s=20.25), replace(VT, id=2)], start)
    ended, active = rows(out / "log.csv")
    assert ended == {
        **{"id": "1", "time": "2026-01-01T00:00:01.500-03:30", "alarm": "vt", "priority": "high"},
        **{"message": VT.message, "value": "168.0", "start_s": "10.0", "raised_s": "11.5"},
        **{"end_s": "20.25", "acknowledged_s": "", "announced": "1"},
    }
    assert active["end_s"] == ""
    assert (out / "log.csv").read_bytes().startswith(b"id,time,")


@pytest.mark.parametrize("text", ["=1+1", "+49 30", "-cmd", "@SUM(A1)", "\t=1", ' =A1,"x"\nµ'])
def test_text_that_looks_like_a_formula_stays_text(scripted_recording, out, text):
    recording = scripted_recording()
    recording.add_note(21.0, text)
    recording.set_label(text)
    recording.mark_false(3)
    export_recording(recording.folder, out / "log.csv")
    log = rows(out / "log.csv")
    assert [row["notes"] for row in log] == ["", "", f"'{text}", "", ""]
    assert [row["marked_false"] for row in log] == ["0", "0", "1", "0", "0"]
    assert list(log[0])[-5:] == ["acknowledged_s", "marked_false", "notes", "patient", "announced"]
    assert log[0]["patient"] == f"'{text}"
    assert (out / "log.csv").read_bytes().startswith(b"\xef\xbb\xbf") == (not text.isascii())


def test_json_holds_the_notes_and_actions_too(scripted_recording, out):
    recording = scripted_recording()
    recording.add_note(16.0, "=übel")
    export_recording(recording.folder, out / "log.JSON")
    log = json.loads((out / "log.JSON").read_text())
    assert (log["format_version"], log["duration_s"], log["settings"]["hr_low"]) == (1, 40, 45)
    assert log["notes"] == [
        {"time": "2026-01-01T00:00:01.250+05:30", "time_s": 16, "text": "=übel"}
    ]
    assert [action["kind"] for action in log["actions"]] == ["acknowledge"]
    assert [alarm["end_s"] for alarm in log["alarms"]] == [11.4, 17, 23.3, 29, None]


@pytest.mark.parametrize("name", ["night.beats.csv", "beats.csv", "night_RR.csv"])
def test_beats_and_intervals(scripted_recording, out, name):
    recording = scripted_recording()
    export_recording(recording.folder, out / name)
    table, beats = rows(out / name), list(recording.beats())
    assert [(int(row["sample"]), row["label"]) for row in table] == [
        (b.sample, b.label) for b in beats
    ]
    assert [row["rr_s"] for row in table].count("") == 2  # the first, and the first after the gap
    assert float(table[1]["rr_s"]) == pytest.approx(beats[1].time_s - beats[0].time_s, abs=1e-4)
    assert (table[0]["time"][:10], table[-1]["time"][:10]) == ("2025-12-31", "2026-01-01")


def test_wfdb(scripted_recording, out):
    recording = scripted_recording()
    recording.add_note(0.0, "x" * 999)
    export_recording(recording.folder, out / "night-1.hea")
    name = str(out / "night-1")
    record, beats = wfdb.rdrecord(name), wfdb.rdann(name, "beats")
    np.testing.assert_array_equal(record.p_signal, recording.samples_mv(0, 14_400))
    assert np.isnan(record.p_signal[:, 0]).sum() == 3 * 360
    assert record.base_datetime == datetime(2025, 12, 31, 23, 59, 45, 250_000)
    assert list(zip(beats.sample, beats.symbol, strict=True)) == [
        (beat.sample, beat.label) for beat in recording.beats()
    ]
    marks = wfdb.rdann(name, "alarms")
    assert marks.aux_note[0].startswith("Note: xxx")
    assert (marks.sample[3], marks.aux_note[3]) == (
        7272,
        "Alarm vt: Ventricular tachycardia 170 bpm",
    )


@pytest.mark.parametrize(("fs_hz", "gain"), [(360, 1), (250.5, 1), (511.9873, 9000), (128, 0.01)])
def test_edf(scripted_recording, out, fs_hz, gain):
    recording = scripted_recording(fs_hz=fs_hz, gain=gain)
    recording.add_note(3.0, "übel\x14\x00 ok")
    recording.set_label("Bett 4 Müller")
    export_recording(recording.folder, out / "night.edf")
    expected = recording.samples_mv(0, recording.length_samples())
    known = ~np.isnan(expected[:, 0])
    with pyedflib.EdfReader(str(out / "night.edf")) as edf:
        assert edf.getSignalLabels() == ["ECG II", "ECG V1"]
        assert edf.getSampleFrequency(0) == pytest.approx(fs_hz, rel=1e-7)
        assert edf.getStartdatetime().replace(microsecond=0) == datetime(2025, 12, 31, 23, 59, 45)
        for lead in (0, 1):
            signal = edf.readSignal(lead)[: len(expected)]
            np.testing.assert_allclose(
                signal[known], expected[known, lead], atol=1e-4 * max(gain, 1)
            )
        marks = list(zip(*edf.readAnnotations(), strict=True))
    pvcs_s = [beat.time_s for beat in recording.beats() if beat.label == "V"]
    assert [onset for onset, _, text in marks if text == "V"] == pytest.approx(pvcs_s, abs=1e-3)
    spans = {}
    for onset, duration, text in marks:
        spans.setdefault(text, (onset, duration))
    assert spans["No signal"] == pytest.approx((26, 3), abs=0.02)
    assert spans["Alarm vt: Ventricular tachycardia 170 bpm"] == pytest.approx((20.2, 3.1))
    assert "Note: übel   ok" in spans


@pytest.mark.parametrize("start", [None, datetime(1979, 1, 2), datetime(2150, 1, 2)])
def test_edf_does_without_a_date_that_it_cannot_state(scripted_recording, out, start):
    recording = scripted_recording(start_time=start, kind="replay", calibrated=False, leads=("A0",))
    export_recording(recording.folder, out / "night.edf")
    with pyedflib.EdfReader(str(out / "night.edf")) as edf:
        assert (edf.getStartdatetime().date(), edf.getPhysicalDimension(0)) == (
            date(1985, 1, 1),
            "",
        )


@pytest.mark.parametrize("ending", [kind.ending for kind in FORMATS])
def test_each_export_works_during_a_run_even_without_beats(scripted_recording, out, ending, qapp):
    recorder = Recorder(out.parent / "on", scripted_recording().info, Settings(), "m", "adaptive")
    recorder.write(Block(0, np.full((500, 2), np.nan)), [VT])
    assert main(["export", str(recorder.folder), "--to", str(out / f"x{ending}")]) == 0
    assert (out / f"x{ending}").stat().st_size > 0
    assert recorder.close() is None


@pytest.mark.parametrize("ending", [kind.ending for kind in FORMATS])
def test_a_failed_export_changes_nothing(scripted_recording, out, ending, monkeypatch, qapp):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    recording, target = scripted_recording(), out / f"x{ending}"
    target.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UserError, match="No space left"):
        export_recording(recording.folder, target)
    assert (list(out.iterdir()), target.read_text()) == ([target], "earlier")


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("out/x.xlsx", "does not name a format"),
        ("out/my night.hea", "only letters"),
        ("nowhere/x.csv", "there is no folder"),
        ("night/signal.hea", "own signal"),
    ],
)
def test_a_bad_name_gets_one_line(scripted_recording, out, capsys, name, reason):
    assert main(["export", str(scripted_recording().folder), "--to", str(out.parent / name)]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert reason in line


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_a_pipe_is_written_to_and_not_replaced(out):
    os.mkfifo(out / "pipe")
    writer = threading.Thread(target=write_alarm_log, args=(out / "pipe", [VT], None))
    writer.start()
    assert [row["alarm"] for row in rows(out / "pipe")] == ["vt"]
    writer.join()
    assert (out / "pipe").is_fifo()


def test_the_dialog_filter_completes_the_name():
    report, beats, log, *_ = EXPORT_FILTERS.split(";;")
    assert with_ending(Path("a.1"), report) == Path("a.1.pdf")
    assert with_ending(Path("a.csv"), beats) == Path("a.beats.csv")
    assert with_ending(Path("a.csv"), log) == with_ending(Path("a.csv"), report) == Path("a.csv")


def test_one_file_that_cannot_be_replaced_leaves_the_others_alone(scripted_recording, out):
    (out / "x.dat").write_text("earlier")
    (out / "x.alarms").mkdir()
    with pytest.raises(UserError, match=r"cannot write .*x\.alarms"):
        export_recording(scripted_recording().folder, out / "x.hea")
    assert sorted(file.name for file in out.iterdir()) == ["x.alarms", "x.dat"]
    assert (out / "x.dat").read_text() == "earlier"


def test_a_name_that_the_terminal_cannot_show_is_no_error(scripted_recording, out, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(shown := io.BytesIO(), "cp1252"))
    assert main(["export", str(scripted_recording().folder), "--to", str(out / "心.csv")]) == 0
    sys.stdout.flush()
    assert shown.getvalue().rstrip().endswith(b"?.csv")
    assert len(rows(out / "心.csv")) == 5
