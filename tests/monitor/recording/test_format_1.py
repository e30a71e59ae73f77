"""`format-1` is a simulated recording from the first release. Never make it anew: it is the proof
that users' old recordings still open."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import wfdb

from monitor.cli.main import main
from monitor.events import Alarm, Beat, Priority
from monitor.export.recording import FORMATS
from monitor.recording.plan import plan_run
from monitor.recording.reader import Note, Recording
from monitor.settings import Settings
from monitor.ui.review.contents import Contents
from monitor.ui.review.window import ReviewWindow


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old")


def test_all_of_it_is_read(folder):
    recording = Recording(folder)
    info = recording.info
    assert (info.fs_hz, info.leads, info.kind, info.calibrated) == (125, ("II", "V1"), "demo", True)
    assert (recording.state(), recording.duration_s(), recording.label()) == ("closed", 32, "Bed 4")
    assert recording.model_identity == "adaptive b4c7d53ef727"
    assert recording.clock().iso(0) == "2025-10-26T02:59:45.000+02:00"
    assert recording.clock().iso(20) == "2025-10-26T02:00:05.000+01:00"

    samples = recording.samples_mv(0, 4000)
    assert np.nansum(samples, axis=0) == pytest.approx([312.4611, -58.3992])
    assert np.flatnonzero(np.isnan(samples[:, 0])).tolist() == list(range(3250, 3500))
    np.testing.assert_array_equal(wfdb.rdrecord(str(folder / "signal")).p_signal, samples)

    beats = list(recording.beats())
    assert "".join(beat.label for beat in beats) == "N" * 15 + "VNNNNN" + "V" * 10 + "N" * 10
    assert beats[0] == Beat(75, 0.6, "N", 2.6, None, "", 0, True)
    assert (sum(beat.sample for beat in beats), beats[-1].rr_s) == (
        81_280,
        pytest.approx(301 / 360),
    )

    alarms = recording.alarms()
    assert [alarm.name for alarm in alarms] == ["pvc", "vt", "pvc_rate", "hr_high", "lead_off"]
    words = (2, "vt", Priority.HIGH, "Ventricular tachycardia 171 bpm")
    assert alarms[1] == Alarm(*words, 17.8, 19.968, 171, pytest.approx(20.978, abs=1e-3), 25)
    assert alarms[2].end_s is None
    assert all(alarm.announced for alarm in alarms)
    assert recording.false_alarm_ids() == {1}
    assert recording.notes() == [Note(1, 18.0, "Schwindel, übel")]

    trends = recording.trends()
    assert (len(trends.time_s), trends.analysing.sum()) == (31, 29)
    assert np.nanmax(trends.heart_rate_bpm) == pytest.approx(134.79, abs=0.01)

    plan = plan_run(Settings(), folder)
    assert (plan.settings.hr_low, plan.classifier) == (45, "adaptive")
    assert [(action.time_s, action.kind) for action in plan.script] == [
        (25, "acknowledge"),
        (25, "settings"),
    ]
    assert Settings.from_json(plan.script[1].detail).hr_low == 40


def test_it_is_reviewed_exported_and_analysed(folder, tmp_path, qtbot):
    window = ReviewWindow(Contents(folder))
    qtbot.addWidget(window)
    assert window.ecg.panel.selected.name == "vt"
    for kind in FORMATS:
        assert main(["export", str(folder), "--to", str(tmp_path / f"x{kind.ending}")]) == 0
    assert main(["analyze", str(folder), "--out", str(tmp_path)]) == 0
    assert re.search(
        r"2025-10-26T0[23]:00:0.{5}\+0[12]:00,vt,", (tmp_path / "old.alarms.csv").read_text()
    )
