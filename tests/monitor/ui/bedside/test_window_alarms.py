import csv
import re
import time

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialogButtonBox, QLineEdit, QMessageBox

from devices.simulator import Simulator
from monitor.alarms.annunciator import Announcement
from monitor.bed.desk import State
from monitor.bed.preferences import load_preferences, preferences_path
from monitor.bed.sound.tones import BEAT_TONE, BURSTS, TEST_TONE
from monitor.events import Alarm, Priority
from monitor.recording.reader import Recording
from monitor.ui.common.banner import plate_for
from monitor.ui.common.strip import StripView


@pytest.fixture
def played(nurse, monkeypatch):
    bursts = []
    monkeypatch.setattr(nurse.page.sounder, "play", bursts.append)
    return bursts


def test_the_numbers_are_unknown_then_right_then_unknown_with_a_lead_off(nurse, gated_patient):
    nurse.watch(gated_patient("lead_off", "demo"))
    numerics = nurse.page.numerics
    assert numerics.content.heart_rate == "---"
    nurse.run_to(3)
    assert numerics.content.analysis == "Learning…"
    nurse.run_to(14)
    assert int(numerics.content.heart_rate) == pytest.approx(72, abs=4)
    assert (numerics.content.quality, nurse.page.banner.content.text) == (
        "Signal good",
        "No alarms",
    )
    nurse.run_to(20)
    assert (numerics.content.heart_rate, numerics.content.quality) == ("---", "Lead off")
    assert nurse.page.banner.content.text.startswith("** Lead off")


def test_a_lethal_alarm_sounds_and_latches_until_acknowledged(nurse, gated_patient, played):
    nurse.watch(gated_patient("asystole", "demo"))
    nurse.run_to(24)
    assert nurse.page.banner.content.text.startswith("*** Asystole")
    nurse.run_to(45)
    assert re.match(r"ENDED 1\d s ago: \*\*\* Asystole", nurse.page.banner.content.text)
    assert played[-1] is BURSTS[Priority.HIGH]
    nurse.click("acknowledge")
    nurse.until(lambda: "Acknowledged: " in nurse.rows()[0])
    assert "Asystole" not in nurse.page.banner.content.text
    assert any("*** high Asystole" in row and "✓" in row for row in nurse.rows())


def test_the_audio_pause_keeps_the_banner_and_ends_on_request(nurse, gated_patient, played):
    nurse.watch(gated_patient("asystole", "demo"))
    nurse.press("P")
    nurse.run_to(24)
    assert nurse.page.clock_badge.content.audio.startswith("Audio paused ")
    assert ("Asystole" in nurse.page.banner.content.text, played) == (True, [])
    nurse.click("pause_audio")
    nurse.until(lambda: played == [BURSTS[Priority.HIGH]])


def test_the_beat_tone_is_optional(nurse, gated_patient, played):
    nurse.watch(gated_patient("sinus", "demo"))
    nurse.run_to(10)
    assert played == []
    nurse.press("B")
    nurse.run_to(11)
    assert played[0] is BEAT_TONE


def test_the_window_says_when_nothing_can_be_heard(nurse, gated_patient):
    nurse.watch(gated_patient("sinus", "demo"))
    nurse.until(lambda: nurse.page.clock_badge.content.audio == "No audio device")
    assert "Plug in a speaker" in nurse.page.sound_advice.content


def test_a_key_tests_the_sound_and_the_volume_never_reaches_nothing(nurse, gated_patient, played):
    nurse.watch(gated_patient("sinus", "demo"))
    nurse.press("U")
    assert played == [TEST_TONE]
    for _ in range(6):
        nurse.press("Ctrl+Down")
    assert nurse.page.sounder.volume_percent == load_preferences()[0].display.volume_percent == 20


@pytest.mark.parametrize(
    ("priority", "lowest_hz", "highest_hz"),
    [(Priority.HIGH, 1.4, 2.8), (Priority.MEDIUM, 0.4, 0.8)],
)
def test_each_priority_flashes_at_its_rate(priority, lowest_hz, highest_hz):
    announcement = Announcement(Alarm(1, "vt", priority, "", 0, 0), True)
    lit = "".join(str(int(plate_for(announcement, t / 100).lit)) for t in range(2000))
    assert lowest_hz <= lit.count("10") / 20 <= highest_hz
    assert 0.2 <= lit.count("1") / 2000 <= 0.6


def test_limits_are_checked_applied_logged_and_saved(nurse, gated_patient):
    nurse.watch(gated_patient("sinus", "demo"))
    nurse.press("L")
    dialog = nurse.dialog()
    save = dialog.buttons.button(QDialogButtonBox.StandardButton.Save)
    assert not dialog.switches["asystole"].isEnabled()
    nurse.qtbot.keyClicks(dialog.limits["hr_low"], "130")
    assert dialog.complaint.text() == "Heart rate low (130) must be below Heart rate high (120)"
    assert not save.isEnabled()
    dialog.limits["hr_low"].selectAll()
    nurse.qtbot.keyClicks(dialog.limits["hr_low"], "90")
    nurse.qtbot.keyClicks(dialog.priorities["hr_low"], "h")
    nurse.qtbot.keyClicks(dialog.switches["pvc"], " ")
    nurse.click(save)
    nurse.until(nurse.actions)
    nurse.run_to(25)
    assert nurse.page.banner.content.text.startswith("*** Heart rate low")
    assert nurse.page.numerics.content.rate_limits == "120 / 90"
    assert "Heart rate low 90 bpm; Heart rate low priority high; PVC off" in nurse.rows()[-1]
    saved = load_preferences()[0].settings
    assert (saved, saved.disabled) == (nurse.bed.settings, {"pvc"})


def test_damaged_settings_are_told(hire_nurse, gated_patient):
    preferences_path().parent.mkdir(parents=True)
    preferences_path().write_text("[[[")
    nurse = hire_nurse()
    nurse.watch(gated_patient("sinus", "demo"))
    assert nurse.page.news.content.text.startswith("Using the default settings")


def test_a_click_on_an_alarm_opens_its_strip(nurse, gated_patient):
    nurse.watch(gated_patient("pvc", "demo"))
    nurse.run_to(25)
    table = nurse.page.alarm_list
    nurse.click(table.viewport(), table.visualItemRect(table.topLevelItem(0)).center())
    strip = nurse.dialog().findChild(StripView).strip
    assert [beat.label for beat in strip.beats].count("V") == 1


def test_enter_on_an_alarm_of_a_live_run_opens_the_review_there(nurse, gated_patient, monkeypatch):
    opened = []
    monkeypatch.setattr(nurse.window.reviews, "open", lambda *words: opened.append(words))
    bed = nurse.watch(gated_patient("pvc"))
    nurse.run_to(25)
    nurse.press("J")
    nurse.press("Return")
    [pvc] = [alarm for alarm in bed.desk.alarms() if alarm.name == "pvc"]
    assert opened == [([bed.recording_folder], pvc.id)]
    nurse.run_to(27)


def test_a_note_goes_to_the_list_and_the_recording_as_typed(nurse, gated_patient):
    bed, text = nurse.watch(gated_patient("sinus")), "<b>turned</b> {over} & coughed"
    nurse.run_to(5)
    nurse.press("T")
    nurse.qtbot.keyClicks(nurse.dialog().findChild(QLineEdit), text)
    nurse.press("Return")
    nurse.until(lambda: Recording(bed.recording_folder).notes() and nurse.rows())
    assert [(n.time_s, n.text) for n in Recording(bed.recording_folder).notes()] == [(5, text)]
    assert f"Note: {text}" in nurse.rows()[0]


@pytest.mark.parametrize("kind", ["demo", "live"])
def test_the_log_exports_while_the_run_goes_on(nurse, gated_patient, tmp_path, kind):
    nurse.watch(gated_patient("pvc", kind))
    nurse.run_to(25)
    path = tmp_path / "night.csv"

    def type_name():
        dialog = nurse.dialog()
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    QTimer.singleShot(0, type_name)
    nurse.click("export")
    nurse.until(lambda: path.exists() and "Export: " in nurse.rows()[0])
    with path.open(encoding="utf-8-sig") as file:
        assert [row["alarm"] for row in csv.DictReader(file)] == ["pvc"]
    assert nurse.bed.status().state == State.RUNNING


def test_closing_a_live_run_asks_first(nurse, gated_patient):
    bed = nurse.watch(gated_patient("sinus"))

    def answer(text):
        box = nurse.dialog()
        assert isinstance(box, QMessageBox)
        nurse.click(next(button for button in box.buttons() if button.text() == text))

    QTimer.singleShot(0, lambda: answer("Keep monitoring"))
    nurse.window.close()
    assert (nurse.window.isVisible(), bed.source.closed) == (True, False)
    QTimer.singleShot(0, lambda: answer("Stop"))
    nurse.window.close()
    assert (nurse.window.isVisible(), bed.source.closed) == (False, True)
    assert Recording(bed.recording_folder).state() == "closed"


def test_a_window_blocked_for_5_s_loses_no_sample_or_alarm(nurse, tmp_path):
    bed = nurse.watch(Simulator("vt"), speed=10, duration_s=48, record_folder=tmp_path / "run")
    time.sleep(5)
    while Recording(tmp_path / "run").state() != "closed":  # the window is still blocked
        time.sleep(0.05)
    rows = nurse.rows()
    assert "Ventricular tachycardia" in nurse.page.banner.content.text
    assert len(rows) == len(Recording(tmp_path / "run").alarms()) == len(bed.desk.alarms())
    assert not any("Analysis failed" in row for row in rows)
    assert Recording(tmp_path / "run").length_samples() == 48 * 360
    assert nurse.page.sweep.excerpt.end_s == pytest.approx(48)


def test_a_throwing_classifier_is_an_alarm_while_the_trace_goes_on(
    nurse, gated_patient, monkeypatch
):
    from classifiers.adaptive.classifier import AdaptiveClassifier

    nurse.watch(gated_patient("sinus", "demo"))
    nurse.run_to(12)
    with monkeypatch.context() as patch:
        patch.setattr(AdaptiveClassifier, "advance", lambda *_: 1 / 0)
        nurse.run_to(14)
    assert nurse.page.banner.content.text.startswith("*** Analysis failed")
    assert nurse.page.numerics.content.heart_rate == "---"
    assert nurse.page.sweep.excerpt.end_s == pytest.approx(14)
    nurse.run_to(30)
    assert nurse.page.numerics.content.heart_rate.isdecimal()


def test_the_screen_stays_awake_only_during_a_live_run(nurse, gated_patient, monkeypatch):
    from contextlib import contextmanager

    from wakepy import keep

    held = []

    @contextmanager
    def presenting(**_):
        held.append(True)
        yield
        held.append(False)

    monkeypatch.setattr(keep, "presenting", presenting)
    nurse.watch(gated_patient("sinus"))
    nurse.until(lambda: held == [True])
    nurse.watch(gated_patient("sinus", "demo"))
    nurse.until(lambda: held == [True, False])


def test_a_fault_in_drawing_does_not_silence_an_alarm(nurse, gated_patient, played, monkeypatch):
    monkeypatch.setattr("monitor.ui.bedside.monitor_page._BLUR_EVERY_S", 0)  # as in real time
    bed = nurse.watch(gated_patient("asystole", "demo"))
    with nurse.qtbot.captureExceptions() as faults, monkeypatch.context() as patch:
        patch.setattr(nurse.page.sweep, "advance", lambda _: 1 / 0)
        bed.source.allowed_s = 24
        nurse.until(lambda: BURSTS[Priority.HIGH] in played)
    assert faults
