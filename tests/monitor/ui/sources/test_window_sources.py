import gc
import threading
import weakref

import pytest
from PySide6.QtCore import QMimeData, QObject, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox, QToolButton

from monitor.analysis.models import CLASSIFIER_NAMES
from monitor.bed.desk import State
from monitor.recording.library import list_recordings
from monitor.ui.common.keys import COMMANDS
from monitor.ui.sources import import_dialog
from monitor.ui.sources.source_controls import REVIEW, WATCH
from replay import open_record

# Old releases of Qt take only a QPoint here, and new ones frown on it.
pytestmark = pytest.mark.filterwarnings("ignore:.*QDragEnterEvent:DeprecationWarning")


def drop(window, *paths, answer=WATCH):
    def choose():
        if box := QApplication.activeModalWidget():
            timer.stop()
            next(button for button in box.buttons() if button.text() == answer).click()

    timer = QTimer(window, interval=5)
    timer.timeout.connect(choose)
    timer.start()
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    rest = (
        Qt.DropAction.CopyAction,
        data,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    QApplication.sendEvent(window, QDragEnterEvent(QPoint(50, 50), *rest))
    QApplication.sendEvent(window, QDropEvent(QPointF(50, 50), *rest))


def test_the_start_page_starts_the_demo_and_the_menu_changes_its_scenario(nurse):
    nurse.window.show_start_page()
    nurse.press("A")
    nurse.press("Return")
    first = nurse.bed
    assert nurse.page.source_badge.content[:3] == ("demo", "Tour of arrhythmias", "simulated")
    nurse.press("O")
    nurse.choose("Asystole")
    assert nurse.page.source_badge.content.name == "Asystole"
    assert first.status().state == State.DONE
    nurse.press("Ctrl+W")
    assert (nurse.bed, nurse.window.start_page.isVisible()) == (None, True)


def test_a_dropped_file_plays_and_says_what_was_understood(nurse, simulated_record):
    nurse.window.show_start_page()
    drop(nurse.window, simulated_record().with_suffix(".dat"))
    nurse.until(lambda: nurse.bed)
    assert nurse.page.news.content.text.startswith("patient: lead II, 360 Hz, 1 min 0 s")


def test_a_dropped_file_is_reviewed_in_a_process_that_ends_with_the_window(
    nurse, gated_patient, simulated_record, tmp_path
):
    bed, reviews = nurse.watch(gated_patient("sinus", "demo")), nurse.window.reviews
    drop(nurse.window, path := simulated_record("pvc", 20), answer=REVIEW)
    nurse.until(list_recordings)
    [review] = reviews.open_ones.values()
    reviews.open([path], 1)
    assert (list(reviews.open_ones.values()), nurse.bed) == ([review], bed)
    reviews.open([tmp_path / "absent.edf"])
    assert nurse.dialog().text().startswith("there is no record at")
    nurse.window.shut_down()
    assert review.process.wait(60) == 0


def test_a_bad_file_is_explained_and_the_run_goes_on(nurse, gated_patient, tmp_path):
    bed = nurse.watch(gated_patient("sinus", "demo"))
    (tmp_path / "broken.hea").write_text("not a header")
    drop(nurse.window, tmp_path / "broken.hea")
    nurse.until(lambda: "header" in nurse.dialog().text())
    assert "broken" in nurse.dialog().text()
    assert (nurse.bed, bed.status().state) == (bed, State.RUNNING)


@pytest.mark.parametrize("cancelled", [False, True])
def test_the_trace_goes_on_while_a_long_file_is_read(
    nurse, gated_patient, monkeypatch, tmp_path, cancelled
):
    bed, file, is_read = (
        nurse.watch(gated_patient("sinus", "demo")),
        gated_patient("pvc", "demo"),
        threading.Event(),
    )
    monkeypatch.setattr(import_dialog, "open_record", lambda *_, **__: is_read.wait(60) and file)
    seen = []

    def look_on(_):
        dialog = QApplication.activeModalWidget()
        if dialog and not isinstance(dialog, QMessageBox):
            bed.source.allowed_s = 3
            if nurse.page.sweep.excerpt.end_s == 3 and not seen:
                seen.append(dialog.findChild(QLabel).text())
                if cancelled:
                    dialog.reject()
                is_read.set()

    nurse.page.refreshed.connect(look_on)
    drop(nurse.window, tmp_path / "day.txt")
    nurse.until(lambda: file.closed if cancelled else nurse.bed and nurse.bed.source is file)
    assert seen == ["Reading day.txt…"]
    assert bed.source.closed != cancelled


def test_the_window_says_so_while_a_run_is_slow_to_end(nurse, gated_patient, monkeypatch):
    patient, may_close, seen = gated_patient("sinus", "demo"), threading.Event(), []
    monkeypatch.setattr(patient, "close", lambda: may_close.wait(60))
    nurse.watch(patient)

    def look_on():
        if dialog := QApplication.activeModalWidget():
            timer.stop()
            dialog.reject()
            seen.append((dialog.findChild(QLabel).text(), dialog.isVisible()))
            may_close.set()

    timer = QTimer(interval=5)
    timer.timeout.connect(look_on)
    timer.start()
    nurse.press("Ctrl+W")
    assert seen == [("Ending the run…", True)]
    assert nurse.window.start_page.isVisible()


def test_the_replay_controls_pause_seek_and_change_speed(nurse, simulated_record):
    path = simulated_record("sinus", 100)
    bed, transport = nurse.watch(open_record(path), path, speed=1), nurse.page.transport
    nurse.press("Space")
    nurse.until(lambda: nurse.page.sweep.view.tag == "PAUSED")
    nurse.click(transport.slider)
    nurse.until(lambda: transport.time.text() in ("00:49 / 01:40", "00:50 / 01:40"))
    middle_s = bed.status().time_s
    nurse.press("Right")
    nurse.press("Right")
    nurse.until(lambda: bed.status().time_s == pytest.approx(middle_s + 20, abs=0.1))
    nurse.press(".")
    nurse.until(lambda: transport.speed.text() == "×2")
    nurse.click(transport.speed)
    nurse.choose("max")
    nurse.press("Space")
    nurse.until(lambda: nurse.page.banner.content.text == "End of record")
    assert nurse.page.numerics.content.heart_rate == "---"
    assert bed.desk.alarms() == []
    kinds = ["pause", "seek", "seek", "seek", "speed", "speed", "resume"]
    assert [kind for kind, _ in nurse.actions()] == kinds
    nurse.rows()
    items = map(nurse.page.alarm_list.topLevelItem, range(len(kinds)))
    assert [item.text(2).split(" 0:")[0] for item in items if not item.isHidden()] == [
        "Replay resumed",
        "Replay speed max",
        "Jumped to",
        "Replay paused",
    ]


def test_reference_labels_switch_on_or_say_why_not(nurse, simulated_record):
    path = simulated_record("pvc", 20)
    nurse.watch(open_record(path), path)
    nurse.press("X")
    nurse.until(lambda: nurse.page.sweep.view.reference)
    assert nurse.page.sweep.view.reference.symbols.count("V") == 1
    with_labels = nurse.page.sweep.grab().toImage()
    nurse.press("X")
    path.with_suffix(".atr").unlink()
    nurse.press("X")
    nurse.until(lambda: nurse.page.news.content.text.startswith("No reference labels"))
    assert nurse.page.sweep.grab().toImage() != with_labels


def test_a_marked_shape_holds_and_relearn_starts_afresh(nurse, gated_patient):
    bed, gallery = nurse.watch(gated_patient("bigeminy", "demo")), nurse.page.gallery
    nurse.run_to(25)
    nurse.press("N")
    nurse.until(lambda: nurse.page.news.content.text.startswith("First choose a beat shape"))
    nurse.until(lambda: gallery.count() == 2)
    assert [gallery.item(row).text().split(" ×")[0] for row in (0, 1)] == ["Normal", "PVC"]
    for key in ("G", "Right", "N"):
        nurse.press(key)
    nurse.until(lambda: gallery.chosen().pinned)
    nurse.run_to(38)
    assert "V" not in [beat.label for beat in bed.history.latest(12).beats]
    assert any("marked as normal" in row for row in nurse.rows())
    nurse.click("relearn")
    nurse.until(lambda: gallery.count() == 1)
    assert bed.shapes[0].pinned
    nurse.run_to(40.5)
    assert nurse.page.numerics.content.analysis == "Learning…"


def test_the_classifier_menu_and_the_compare_view(nurse, gated_patient):
    bed = nurse.watch(gated_patient("sinus", "demo"))
    nurse.run_to(10)
    nurse.press("C")
    nurse.press("M")
    nurse.choose("qrs-lvq")
    nurse.until(lambda: bed.classifier == "qrs-lvq")
    nurse.run_to(16)
    assert nurse.page.numerics.content.analysis == "Classifier: qrs-lvq"
    sweep = nurse.page.sweep
    assert tuple(dict(sweep.excerpt.beats[-1].opinions)) == sweep.view.methods == CLASSIFIER_NAMES
    assert not sweep.grab().isNull()


def test_any_lead_of_a_file_can_be_chosen(nurse, simulated_record):
    path = simulated_record("sinus", 30, leads=("II", "V1", "V5"))
    bed = nurse.watch(open_record(path), path, speed=1)
    nurse.press("K")
    nurse.until(lambda: nurse.page.source_badge.content.lead == "V1")
    assert (nurse.bed, nurse.page.sweep.rows[0].lead) == (bed, 1)
    nurse.click("analysis_menu")
    nurse.choose("Lead", "V5")
    assert nurse.bed.info.leads[0] == "V5"


def test_another_lead_keeps_the_rate_that_the_user_gave(nurse, simulated_record):
    path = simulated_record("sinus", 30, leads=("II", "V1", "V5"))
    nurse.window.start(open_record(path, fs_hz=250), path, 250)
    nurse.click("analysis_menu")
    nurse.choose("Lead", "V5")
    assert (nurse.bed.info.leads[0], nurse.bed.info.fs_hz) == ("V5", 250)


@pytest.mark.parametrize("key", ["L", "F1", "T", "Ctrl+P", "Ctrl+O"])
def test_no_dialog_covers_the_alarm_banner(nurse, gated_patient, key):
    nurse.watch(gated_patient("sinus", "demo"))
    nurse.window.setGeometry(0, 0, 1280, 620)
    banner, gaps_px = nurse.page.banner, []

    def measure():
        if dialog := QApplication.activeModalWidget():
            gaps_px.append(dialog.y() - banner.mapToGlobal(banner.rect().bottomLeft()).y())
            dialog.reject()

    nurse.page.refreshed.connect(measure)
    nurse.press(key)
    nurse.until(lambda: gaps_px)
    assert gaps_px[0] > 0


def test_every_command_has_a_key_of_its_own_which_the_help_lists(nurse, gated_patient):
    commands = [command for group in COMMANDS.values() for command in group.values()]
    keys = [key for command in commands for key in command.keys]
    assert len(keys) == len(set(keys))
    nurse.watch(gated_patient("sinus", "demo"))
    assert set(nurse.window.commands.values()) == {*nurse.window.actions(), *nurse.page.actions()}
    nurse.press("F1")
    texts = [label.text() for label in nurse.dialog().findChildren(QLabel)]
    assert all((command.help or command.text).rstrip("…") in texts for command in commands)


def test_everything_fits_a_small_screen(nurse, simulated_record):
    path = simulated_record("sinus", 10)
    nurse.watch(open_record(path), path)
    room = 1280, 650  # 720, less a title bar and a task bar
    for key in ("L", "F1"):
        nurse.press(key)
        size = nurse.dialog().size()
        assert (size.width() <= room[0], size.height() <= room[1]) == (True, True)
        nurse.press("Esc")
    nurse.window.resize(*room)
    nurse.settle()
    assert nurse.window.size().toTuple() == room
    for button in nurse.page.findChildren(QToolButton):
        assert button.isHidden() or button.width() >= button.sizeHint().width()


def test_a_hundred_switches_leave_nothing_behind(nurse, gated_patient):
    beds, counts = [], []
    for number in range(100):
        patient = gated_patient("sinus", "live" if number % 10 == 0 else "demo")
        beds.append(weakref.ref(nurse.watch(patient)))
        nurse.press("K")
        nurse.press("M")
        nurse.choose(CLASSIFIER_NAMES[number % len(CLASSIFIER_NAMES)])
        nurse.until(lambda: len(nurse.actions()) == 2)
        nurse.run_to(0.5)
        if number % 90 == 9:
            nurse.settle()
            counts.append((threading.active_count(), len(nurse.window.findChildren(QObject))))
    gc.collect()
    assert counts[1] <= counts[0]
    assert counts[1][1] == counts[0][1]
    assert sum(bed() is not None for bed in beds) == 1
