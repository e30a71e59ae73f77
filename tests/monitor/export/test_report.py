import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtGui import QImage

from monitor.drawing.strip import Strip, steadied
from monitor.events import Alarm, Priority
from monitor.export.recording import export_recording
from monitor.export.report import sections
from monitor.export.report.examples import main_alarms, view_start_s
from monitor.recording.corrections import Correction

pytestmark = pytest.mark.usefixtures("qapp")


def report_text(recording):
    path = recording.folder.parent / "report.pdf"
    export_recording(recording.folder, path)
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def test_what_it_says(scripted_recording):
    recording = scripted_recording()
    recording.set_label("<b>Bed 4</b>")
    recording.add_note(5.0, "felt dizzy " * 40 + "and sat down")
    recording.mark_false(2)
    text = report_text(recording)
    for expected in (
        *("<b>Bed 4</b>", "SIMULATED", "2026-01-01 00:00:25 (UTC+0530)", "Duration 40 s"),
        *("Analysed 90.0%", "Not analysed 4.0 s", "Highest 170 bpm at 00:00:07", "Beats 46"),
        *("PVC burden 9 (19.6%)", "Singles 1 Pairs 1 Runs of 3 or more 1", "Longest 6 beats"),
        *("Longest pause 2.49 s at 00:00:15", "and sat down", "PVC shape 1 9 (100.0%)"),
        *("By hour", "Tachogram", "Poincaré", "Lowest heart rate, 72 bpm"),
        *("*** Ventricular tachycardia 170 bpm", "25 mm/s · 10 mm/mV", "1 (1 false)", "Lead off"),
    ):
        assert expected in text
    assert "** Pair of PVCs" not in text  # no strip for a false alarm
    assert "Edited" not in text


def test_it_follows_corrections_says_so_and_shows_symptoms(scripted_recording, tmp_path):
    recording = scripted_recording()
    recording.add_symptom(24.0, "<i>thump</i>")
    pair = [beat.sample for beat in recording.beats() if beat.label == "V"][1:3]
    recording.add_correction(Correction("N", np.array(pair)))
    text = report_text(recording)
    for expected in (
        *("PVC burden 7 (15.2%)", "Pairs 0", "Edited: 1 correction", "Symptom: <i>thump</i>"),
        "(<i>thump</i>): ventricular tachycardia alarm, 72 to 170 bpm, 7 PVCs, 1 run, 1 pause",
    ):
        assert expected in text
    export_recording(recording.folder, tmp_path / "own.pdf", original=True)
    text = " ".join(PdfReader(tmp_path / "own.pdf").pages[0].extract_text().split())
    assert "PVC burden 9 (19.6%)" in text
    assert "without the 1 correction" in text


def test_it_tells_when_the_scale_or_the_log_is_not_whole(scripted_recording, monkeypatch):
    monkeypatch.setattr(sections, "MAX_LISTED_ALARMS", 2)
    text = report_text(scripted_recording("big", gain=4))
    assert "· 5 mm/mV" in text
    assert "2 of 5 alarms" in text
    assert "mm/mV" not in report_text(scripted_recording("raw", gain=500, calibrated=False))


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs poppler")
def test_the_printed_scale_is_true_with_no_display(scripted_recording, tmp_path):
    recording = scripted_recording(leads=("II",))
    # Triangles of 2 mV, one a second, in place of the ECG.
    times_s = np.arange(14_400) / 360
    triangles_mv = 2 * np.clip(1 - np.abs(times_s % 1 - 0.5) / 0.025, 0, 1)
    np.rint(triangles_mv * 10_000).astype("<i4").tofile(recording.folder / "signal.dat")
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    subprocess.run(
        [sys.executable, "-m", "monitor", "export", recording.folder, "--to", tmp_path / "r.pdf"],
        env={name: value for name, value in os.environ.items() if name not in hidden},
        check=True,
    )
    # Ten dots a millimetre.
    texts = [page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages]
    number = str(1 + next(i for i, text in enumerate(texts) if "Strips" in text) + 1)
    command = ["pdftoppm", "-r", "254", "-f", number, "-singlefile", "-png", "r.pdf", "page"]
    subprocess.run(command, cwd=tmp_path, check=True)
    image = QImage(str(tmp_path / "page.png")).convertToFormat(QImage.Format.Format_Grayscale8)
    ink = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1)[:, 240:1960] < 110
    baseline = np.flatnonzero(ink[:1000].mean(axis=1) > 0.7)[0]
    crossings = np.flatnonzero(ink[baseline - 180])
    peaks = np.array(
        [g.mean() for g in np.split(crossings, np.flatnonzero(np.diff(crossings) > 50) + 1)]
    )
    assert len(peaks) >= 6
    assert np.diff(peaks) == pytest.approx(250, abs=2)
    column = ink[baseline - 205 : baseline, round(peaks[2]) - 2 : round(peaks[2]) + 3]
    assert 205 - np.flatnonzero(column.any(axis=1))[0] == pytest.approx(200, abs=4)


def test_a_machine_without_fonts_still_gets_words(scripted_recording, tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig></fontconfig>")
    folder, report = scripted_recording().folder, tmp_path / "r.pdf"
    subprocess.run(
        [sys.executable, "-m", "monitor", "export", folder, "--to", report],
        env=os.environ | {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf")},
        check=True,
    )
    assert "Supraventricular" in PdfReader(report).pages[0].extract_text()


def test_steadying_takes_out_drift_and_hum_and_keeps_the_beats(scripted_recording):
    clean = scripted_recording().samples_mv(0, 3600)
    times_s = np.arange(3600)[:, None] / 360
    dirty = clean + 300 + np.sin(2 * np.pi * 0.1 * times_s) + np.sin(2 * np.pi * 60 * times_s)
    dirty[3500:] = np.nan
    result = steadied(Strip(dirty, 360, 0))
    middle = slice(1000, 2500)
    assert np.std(result[middle] - clean[middle], axis=0).max() < 0.05
    assert np.ptp(result[middle, 0]) == pytest.approx(np.ptp(clean[middle, 0]), rel=0.07)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(dirty))


def test_the_main_alarms_are_the_longest_of_each_kind_and_every_serious_one():
    def alarm(number, name, priority, length_s):
        return Alarm(
            number, name, priority, "", 10 * number, 10 * number, None, 10 * number + length_s
        )

    alarms = [
        *(alarm(1, "bigeminy", Priority.LOW, 2), alarm(2, "bigeminy", Priority.LOW, 9)),
        *(alarm(3, "vt", Priority.HIGH, 1), alarm(4, "vt", Priority.HIGH, 5)),
        alarm(5, "lead_off", Priority.MEDIUM, 9),
    ]
    assert [each.id for each in main_alarms(alarms, 99)] == [3, 4, 2]
    long_one = alarm(7, "extreme_tachy", Priority.HIGH, 9)
    same_episode = replace(alarm(3, "extreme_tachy", Priority.HIGH, 1), id=6)
    assert [each.id for each in main_alarms([*alarms, same_episode, long_one], 99)] == [3, 4, 7, 2]


@pytest.mark.parametrize("delay_s", [0, 0.5, 4, 60])
def test_a_strip_holds_the_moment_of_its_alarm_and_if_it_can_the_onset(delay_s):
    start_s = view_start_s(Alarm(1, "vt", Priority.HIGH, "", 100, 100 + delay_s), 7)
    assert start_s < 100 + delay_s < start_s + 7
    assert (start_s < 99) == (delay_s < 7)
