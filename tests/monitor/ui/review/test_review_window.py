import shutil
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QWheelEvent
from PySide6.QtWidgets import QApplication, QInputDialog, QLabel, QMessageBox, QToolButton

from devices import Block
from monitor.drawing.strip import Strip, steadied
from monitor.events import Action, Alarm, Priority
from monitor.folders import recordings_dir
from monitor.recording import reader
from monitor.recording.recorder import Recorder
from monitor.settings import Settings
from monitor.ui.common import exporting, theme
from monitor.ui.common.dialogs import ChosenFile
from monitor.ui.common.reviews import Reviews
from monitor.ui.common.strip import StripView
from monitor.ui.review.commands import COMMANDS
from monitor.ui.review.contents import Contents
from monitor.ui.review.window import ReviewWindow
from monitor.ui.sources.recordings_panel import RecordingsPanel

Key, SHIFT, CLICK = Qt.Key, Qt.KeyboardModifier.ShiftModifier, Qt.MouseButton.LeftButton


def answer_next_question(text):
    def click():
        box = QApplication.activeModalWidget()
        next(button for button in box.buttons() if button.text() == text).click()

    QTimer.singleShot(0, click)


def traced_columns(widget):
    image, trace = widget.grab().toImage(), QColor(theme.TRACE)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4).astype(int)
    is_green = (pixels[..., 1] > trace.green() / 2) & (pixels[..., 1] > pixels[..., 0] + 30)
    return is_green.any(axis=0).mean()


def test_it_opens_on_the_most_serious_alarm_and_fits_a_small_screen(window):
    assert window.ecg.panel.selected.name == "vt"
    assert "Ventricular tachycardia 170 bpm · 01 Jan 00:00:07" in window.ecg.caption.content
    assert [beat.label for beat in window.ecg.viewer.strip.strip.beats].count("V") == 6
    assert traced_columns(window.ecg.viewer.strip) > 0.95
    window.refresh()  # counts nothing twice
    assert window.status.content.startswith("Beats 46 · PVCs 9 (19.6% of beats)")
    assert window.minimumSizeHint().width() <= 1280
    assert window.minimumSizeHint().height() <= 640


def test_it_opens_on_a_given_alarm(shown, recording):
    window = shown(ReviewWindow(Contents(recording.folder), alarm_id=2))
    assert (window.ecg.panel.selected.name, window.ecg.viewer.cursor_s) == ("pvc_pair", 16.7)


def test_a_click_on_an_alarm_shows_its_strip(window, qtbot):
    table = window.ecg.panel.table
    qtbot.mouseClick(
        table.viewport(), CLICK, pos=table.visualRect(table.model().index(3, 2)).center()
    )
    assert window.ecg.viewer.cursor_s == 27.0
    assert 0.55 < traced_columns(window.ecg.viewer.strip) < 0.7  # the leads were off for 3 s of 8


def test_stepping_through_alarms_and_pvcs(window, recording, press, qtbot):
    press(Key.Key_A, Key.Key_A)
    assert window.ecg.panel.selected.name == "pause"
    press(Key.Key_A)
    assert "No later alarm" in window.status.content
    press(Key.Key_A, modifier=SHIFT)
    assert window.ecg.panel.selected.name == "lead_off"
    press(Key.Key_Home)
    pvcs_s, visited_s = [beat.time_s for beat in recording.beats() if beat.label == "V"], []
    for _ in pvcs_s:
        press(Key.Key_V)
        visited_s.append(window.ecg.viewer.cursor_s)
    assert visited_s == pvcs_s
    [back] = [button for button in window.findChildren(QToolButton) if button.text() == "◀ PVC"]
    qtbot.mouseClick(back, CLICK)
    assert window.ecg.viewer.cursor_s == pvcs_s[-2]


def test_scrolling_and_zooming_stay_within_the_recording(window, press, qtbot):
    viewer = window.ecg.viewer
    press(Key.Key_End, Key.Key_Right)
    assert (viewer.start_s, viewer.bar.value()) == (32, viewer.bar.maximum())
    press(Key.Key_Left, modifier=SHIFT)
    assert viewer.start_s == 24
    wheel = (QPoint(), QPoint(0, 240), Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(
        viewer.strip, QWheelEvent(QPointF(), QPointF(), *wheel, Qt.ScrollPhase.NoScrollPhase, False)
    )
    assert viewer.start_s == 22
    qtbot.mouseClick(viewer.overview, CLICK, pos=QPoint(round(viewer.overview.axis().x(10)), 60))
    assert viewer.cursor_s == pytest.approx(10, abs=0.1)
    for key, span_s in ((Key.Key_Minus, 300), (Key.Key_Plus, 1)):
        for _ in range(10):
            press(key)
            assert traced_columns(viewer.strip) > 0.1
        assert viewer.strip.strip.span_s == span_s
        assert viewer.start_s <= viewer.cursor_s <= viewer.start_s + span_s


def test_calipers_by_mouse(window, qtbot):
    strip = window.ecg.viewer.strip
    layout = strip.layout_of(strip.strip)
    first, last = (QPoint(round(layout.x(s)), 100) for s in (19, 20))
    qtbot.mousePress(strip, CLICK, pos=first)
    qtbot.mouseMove(strip, last)
    qtbot.mouseRelease(strip, CLICK, pos=last)
    assert float(strip.measurement().split()[0]) == pytest.approx(1000, abs=12)
    qtbot.mouseClick(strip, CLICK, pos=QPoint(600, 100))
    assert strip.measurement() == ""


def test_calipers_by_keyboard(window, press):
    strip, start_s = window.ecg.viewer.strip, window.ecg.viewer.start_s
    press(Key.Key_C)
    assert float(strip.measurement().split()[3]) == pytest.approx(170, abs=4)
    first_s, last_s = strip.calipers_s
    press(Key.Key_Right, Key.Key_Space, Key.Key_Left)
    assert strip.calipers_s[0] > last_s > first_s > strip.calipers_s[1]
    assert window.ecg.viewer.start_s == start_s
    press(Key.Key_Escape, Key.Key_Right)
    assert (strip.calipers_s, window.ecg.viewer.start_s) == (None, start_s + 1)


def test_filtering(window, press, qtbot):
    press(Key.Key_Slash)
    qtbot.keyClicks(window.ecg.panel.search, "pvc")
    assert [entry.id for entry in window.ecg.panel.rows] == [1, 2]
    window.ecg.panel.search.clear()
    for choice, ids in (
        ("High priority", [3]),
        ("Technical", [4]),
        ("High and medium", [2, 3, 4, 5]),
    ):
        window.ecg.panel.kinds.setCurrentText(choice)
        assert [entry.id for entry in window.ecg.panel.rows] == ids
    window.ecg.panel.kinds.setCurrentText("With user actions")
    assert "Acknowledged: Ventricular tachycardia" in map(
        window.ecg.panel.log.words, window.ecg.panel.rows
    )


def test_a_change_of_limits_is_told_in_words(shown, recording, tmp_path):
    recorder = Recorder(tmp_path / "run", recording.info, Settings(), "model", "adaptive")
    changes = [Settings(hr_low=45), Settings(hr_low=45, hr_high=130)]
    actions = [Action(time_s, "settings", each.to_json()) for time_s, each in enumerate(changes)]
    recorder.write(Block(0, recording.samples_mv(0, 3600)), actions)
    recorder.close()
    log = shown(ReviewWindow(Contents(recorder.folder))).ecg.panel.log
    assert list(map(log.words, log.entries)) == [
        "Limits: Heart rate low 45 bpm",
        "Limits: Heart rate high 130 bpm",
    ]


def test_every_command_has_a_key_of_its_own_which_the_help_lists(window, press):
    commands = [command for group in COMMANDS.values() for command in group.values()]
    keys = [key for command in commands for key in command.keys]
    assert len(keys) == len(set(keys))
    assert set(window.commands.values()) == {*window.actions(), *window.ecg.actions()}
    press(Key.Key_F1)
    texts = [label.text() for label in QApplication.activeModalWidget().findChildren(QLabel)]
    assert all((command.help or command.text) in texts for command in commands)
    assert (
        QApplication.activeModalWidget().size().boundedTo(QSize(1280, 650))
        == QApplication.activeModalWidget().size()
    )


def test_marking_false_and_taking_it_back(window, recording, press):
    press(Key.Key_F)
    assert recording.false_alarm_ids() == {3}
    assert window.ecg.caption.content.startswith("False: Ventricular tachycardia")
    assert len(window.ecg.panel.rows) == 5
    press(Key.Key_F)
    assert recording.false_alarm_ids() == set()


def test_a_note_and_a_label(window, recording, press, qtbot):
    press(Key.Key_L)
    qtbot.keyClicks(window.label, "Bed 4")
    press(Key.Key_Return, Key.Key_N)
    dialog = window.findChild(QInputDialog)
    dialog.setTextValue("<b>felt faint</b>")
    dialog.accept()
    [note] = recording.notes()
    assert (recording.label(), note.time_s, note.text) == ("Bed 4", 22.0, "<b>felt faint</b>")
    assert note in window.ecg.panel.rows
    window.ecg.show_entry(note)
    answer_next_question("Delete")
    window.commands["delete_note"].trigger()
    assert recording.notes() == []


@pytest.mark.parametrize("folder", ["", "nowhere"])
def test_export(window, press, qtbot, monkeypatch, tmp_path, folder):
    chosen = ChosenFile(tmp_path / folder / "morning", "PDF report (*.pdf)")
    monkeypatch.setattr(exporting, "choose_file", lambda *_, **__: chosen)
    press(Key.Key_E)
    qtbot.waitUntil(lambda: "Exporting" not in window.status.content, timeout=60_000)
    if folder:
        assert "there is no folder" in window.findChild(QMessageBox).text()
    else:
        assert (tmp_path / "morning.pdf").read_bytes().startswith(b"%PDF")


def test_it_keeps_up_with_a_run(shown, recording, tmp_path, press, qtbot, monkeypatch):
    monkeypatch.setattr(reader, "_STILL_RUNNING_S", 600)
    recorder = Recorder(tmp_path / "on", recording.info, Settings(), "model", "adaptive")
    window = shown(ReviewWindow(Contents(recorder.folder)))
    alarm = Alarm(1, "vf", Priority.HIGH, "Ventricular fibrillation", 3, 7)
    recorder.write(Block(0, recording.samples_mv(0, 3600)), [alarm])
    qtbot.waitUntil(lambda: window.ecg.panel.rows == [alarm], timeout=60_000)
    assert (window.active.isVisible(), window.active.content) == (True, alarm)
    assert window.ecg.panel.table.model().index(0, 3).data() == "active"
    press(Key.Key_Home, Key.Key_A, Key.Key_F)
    recorder.write(Block(3600, recording.samples_mv(3600, 7200)), [replace(alarm, end_s=15)])
    window.refresh()
    assert (window.ecg.panel.selected.end_s, window.ecg.viewer.cursor_s) == (15, 7)
    assert window.ecg.panel.log.false_ids == {1}
    assert not window.active.isVisible()
    press(Key.Key_End)
    recorder.write(Block(7200, recording.samples_mv(7200, 9000)), [])
    assert recorder.close() is None
    window.refresh()
    assert window.ecg.viewer.start_s == 17


def test_a_recording_that_goes_away_is_told_of(window, recording, press):
    shutil.rmtree(recording.folder)
    press(Key.Key_Right)
    assert window.ecg.viewer.strip.strip is None
    assert "cannot be read" in window.ecg.viewer.strip.placeholder
    press(Key.Key_F)
    assert "events.sqlite" in window.findChild(QMessageBox).text()


@pytest.mark.parametrize(
    ("samples", "traced"),
    [
        (np.empty(0), False),
        (np.full(900, np.nan), False),
        (np.zeros(900), True),
        (np.sin(np.arange(900) / 9) * 1e5 + 1e6, True),
    ],
)
@pytest.mark.parametrize("calibrated", [True, False])
def test_a_strip_takes_any_signal(shown, samples, traced, calibrated):
    view = shown(StripView())
    raw = Strip(samples[:, None], 250, 12.0, [], calibrated)
    view.display(replace(raw, samples_mv=steadied(raw)))
    view.toggle_calipers()
    assert (traced_columns(view) > 0.5) == traced


def test_the_start_page_lists_reviews_and_deletes(shown, recording, press, qtbot, monkeypatch):
    opened = []
    monkeypatch.setattr(Reviews, "open", lambda _, paths: opened.append(paths))
    panel = shown(RecordingsPanel())
    panel.refresh()
    assert not panel.delete_button.isEnabled()
    folder = shutil.copytree(recording.folder, recordings_dir() / "night")
    panel.refresh()
    assert [panel.list.topLevelItem(0).text(column)[-2:] for column in (2, 3)] == [" s", "kB"]
    qtbot.mouseClick(panel.review_button, CLICK)
    assert opened == [[folder]]
    for reply, stays in (("Keep", True), ("Delete", False)):
        answer_next_question(reply)
        qtbot.mouseClick(panel.delete_button, CLICK)
        assert (folder.exists(), panel.list.topLevelItemCount()) == (stays, int(stays))
