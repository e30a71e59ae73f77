import threading

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtWidgets import QApplication, QInputDialog

from devices.source import Block
from monitor.cli.main import main
from monitor.drawing.strip import load_strip
from monitor.folders import recordings_dir
from monitor.pipeline import Pipeline
from monitor.recording import imported
from monitor.recording.edition import Edition
from monitor.recording.imported import Request, open_or_begin
from monitor.recording.recorder import Recorder
from monitor.settings import Settings
from monitor.ui.review.contents import Contents
from monitor.ui.review.window import PAGES, ReviewWindow

CLICK = Qt.MouseButton.LeftButton


@pytest.fixture
def keys(qtbot):
    def press(*texts):
        for text in texts:
            key = QKeySequence(text)[0]
            target = QApplication.activePopupWidget() or QApplication.focusWidget()
            qtbot.keyClick(target, key.key(), key.keyboardModifiers())

    return press


@pytest.fixture
def grouped(window, qtbot):
    qtbot.waitUntil(lambda: not window.contents.recording.has_ungrouped_beats, timeout=60_000)
    return window


def labels(window):
    return "".join(window.contents.summary.findings.beats.label)


def test_it_opens_on_the_summary_whose_figures_lead_to_their_beats(shown, recording, qtbot, keys):
    window = shown(ReviewWindow(Contents(recording.folder)))
    assert window.page is window.summary
    window.grab()
    places = {name: box for box, name, _ in window.summary.links}
    qtbot.mouseClick(
        window.summary, CLICK, pos=places["Ventricular beats: Longest"].center().toPoint()
    )
    assert window.page is window.ecg
    assert window.ecg.viewer.cursor_s == window.contents.summary.ventricular.longest_run.time_s
    keys("Ctrl+1", "Down", "Down", "Down", "Return")
    assert (window.page, window.ecg.viewer.cursor_s) == (window.ecg, 22)  # the highest rate


def test_a_shape_is_stepped_through_relabelled_and_restored(grouped, recording, keys):
    window, before = grouped, labels(grouped)
    keys("Ctrl+3", "J", "J", "Shift+J")
    assert window.shapes.caption.content.startswith("PVC shape 1 · beat 2 of 9")
    keys("Alt+S")
    assert labels(window) == before.replace("V", "S")
    assert window.status.content.startswith("9 beats labelled supraventricular")
    assert window.heading.content.endswith("Edited: 1 correction")
    assert window.shapes.cards[0].count == "9 beats · were V"
    keys("D")
    assert labels(window) == before.replace("V", "")
    keys("O")
    assert labels(window) == before
    keys("Alt+N")
    assert (labels(window), len(recording.corrections())) == (before, 2)
    keys("O", "Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert (labels(window), recording.corrections()) == (before, [])
    keys("Ctrl+Y", "Return")
    assert (labels(window).count("S"), window.page) == (9, window.ecg)
    assert "supraventricular beat, ventricular to the monitor" in window.ecg.caption.content


def test_one_beat_is_relabelled_deleted_and_added_by_key(window, keys):
    before, beats = labels(window), window.contents.summary.findings.beats
    keys("Home", "B", "B", "Alt+V")
    assert labels(window) == "NV" + before[2:]
    assert window.ecg.viewer.strip.strip.corrected == {beats.sample[1]}
    keys("I")
    assert window.status.content == "There is a beat here already."
    keys("D")
    assert labels(window) == before[1:]
    keys("I")
    assert window.contents.summary.findings.beats.sample.tolist() == beats.sample.tolist()
    keys(*".....", "I")
    assert labels(window) == "N" + before
    window.ecg.show_time(27.5)
    keys("I")
    assert "in a gap" in window.status.content


def test_a_beat_and_a_stretch_are_corrected_by_mouse(window, qtbot):
    strip = window.ecg.viewer.strip
    first_s = next(beat.time_s for beat in strip.strip.beats if beat.label == "V")

    def at(time_s):
        return QPoint(round(strip.layout_of(strip.strip).x(time_s)), 100)

    def choose(time_s, text):
        strip.customContextMenuRequested.emit(at(time_s))
        menu = QApplication.activePopupWidget()
        [action] = [each for each in menu.actions() if each.text() == text]
        qtbot.mouseClick(menu, CLICK, pos=menu.actionGeometry(action).center())

    choose(first_s, "This beat is fusion (F)")
    assert "FVVVVVN" in labels(window)
    qtbot.mousePress(strip, CLICK, pos=at(19))
    qtbot.mouseMove(strip, at(24))
    qtbot.mouseRelease(strip, CLICK, pos=at(24))
    choose(21, "Artefact")
    assert window.contents.summary.analysed_s == pytest.approx(31, abs=0.05)
    assert (labels(window).count("V"), len(strip.strip.artefacts_s)) == (3, 1)


def test_a_symptom_is_listed_with_its_rhythm(window, keys):
    keys("Y")
    dialog = window.findChild(QInputDialog)
    dialog.setTextValue("thump")
    dialog.accept()
    window.ecg.panel.kinds.setCurrentText("Symptoms")
    [symptom] = window.ecg.panel.rows
    window.ecg.show_entry(symptom)
    assert window.ecg.caption.content.startswith("Symptom (thump): ventricular tachycardia alarm")
    assert "9 PVCs, 1 pair, 1 run" in window.ecg.caption.content


def test_an_hour_and_a_point_lead_to_their_place(window, keys, qtbot):
    keys("Ctrl+4")
    table = window.page.table
    assert [table.item(row, 0).text() for row in range(3)] == ["Total", "Wed 23:59", "Thu 00:00"]
    table.setCurrentCell(2, 0)
    keys("Return")
    assert window.ecg.viewer.cursor_s == 14.75
    beats = window.contents.summary.findings.beats
    row = labels(window).index("V")
    rr_ms, next_ms = 1000 * beats.rr_s[row : row + 2]
    for name, place in (
        ("tachogram", (beats.time_s[row], rr_ms)),
        ("poincare", (rr_ms, next_ms)),
        ("burden", (75, 1)),
    ):
        keys("Home", "Ctrl+5")
        window.grab()
        plot = getattr(window.page, name)
        point = plot.mapFromScene(plot.box.mapViewToScene(QPointF(*place)))
        qtbot.mouseClick(plot.viewport(), CLICK, pos=point)
        assert (window.page, window.ecg.viewer.cursor_s) == (window.ecg, beats.time_s[row])


@pytest.mark.parametrize("seconds", [0, 3])
def test_every_page_takes_a_recording_without_beats(shown, recording, tmp_path, keys, seconds):
    recorder = Recorder(tmp_path / "bare", recording.info, Settings(), "model", "adaptive")
    recorder.write(Block(0, recording.samples_mv(0, 360 * seconds)), [])
    recorder.close()
    window = shown(ReviewWindow(Contents(recorder.folder)))
    for page in PAGES:
        window.show_page(page)
        keys("J", "Alt+V", "D", "Ctrl+Z", "Down")
        assert not window.grab().isNull()
    assert window.contents.recording.corrections() == []


@pytest.mark.parametrize("goes_on", [True, False])
def test_a_file_shows_while_it_is_analysed_and_can_be_cancelled(
    shown, simulated_record, qtbot, keys, monkeypatch, goes_on
):
    gate, push = threading.Event(), Pipeline.push
    monkeypatch.setattr(imported, "_BLOCK_S", 10)
    monkeypatch.setattr(Pipeline, "push", lambda *given: gate.wait(60) and push(*given))
    request = Request([simulated_record("bigeminy", 30)])
    window = shown(ReviewWindow(Contents(open_or_begin(request))))
    keys("End", "X", "P")
    assert window.ecg.viewer.strip.strip.start_s == 22
    assert "until the analysis is done" in window.status.content
    gate.set()
    qtbot.waitUntil(lambda: window.progress._running is None, timeout=60_000)
    assert window.progress.bar.text() == "Cancelled at 33%"
    assert "not wholly analysed" in window.heading.content
    if goes_on:
        keys("P")
        qtbot.waitUntil(window.progress.isHidden, timeout=60_000)
        assert window.contents.recording.folder == open_or_begin(request)
        assert "NVNVNV" in labels(window)
        assert window.status.content.endswith("patient: lead II, 360 Hz, 30.0 s, mV")
    window.close()
    assert len(list(recordings_dir().iterdir())) == goes_on


def test_the_command_draws_any_file_or_says_why_not(
    simulated_record, simulate, tmp_path, qapp, capsys
):
    record, picture = simulated_record("bigeminy", 20), tmp_path / "review.png"
    assert main(["review", str(record), "--screenshot", str(picture)]) == 0
    assert QImage(str(picture)).width() == 1280
    (tmp_path / "bare.txt").write_text("\n".join(f"{mv:.3f}" for mv in simulate("sinus", 9)[:, 0]))
    for words, reason in ((["absent.edf"], "no record at"), ([tmp_path / "bare.txt"], "--fs")):
        assert main(["review", *map(str, words)]) == 1
        assert reason in capsys.readouterr().err


def test_a_long_text_shows_its_start_while_the_rest_is_read(
    shown, simulate, tmp_path, qtbot, monkeypatch
):
    monkeypatch.setattr(imported, "_PREVIEW_BYTES", 10_001)
    monkeypatch.setattr(imported, "_SLOW_TEXT_BYTES", 20_000)
    samples = simulate("sinus", 30, fs_hz=130)[:, 0]
    rows = (f"{i / 130:.4f},{mv:.3f}" for i, mv in enumerate(samples))
    (tmp_path / "day.csv").write_text("\n".join(["time (s),ecg (mV)", *rows]))
    contents = Contents(open_or_begin(Request([tmp_path / "day.csv"]), may_preview=True))
    assert (5 < contents.duration_s < 7, "only the start" in contents.title()) == (True, True)
    window = shown(ReviewWindow(contents))
    qtbot.waitUntil(lambda: window.page is window.summary, timeout=60_000)
    assert contents.duration_s == pytest.approx(30, abs=0.01)
    assert list(recordings_dir().iterdir()) == [open_or_begin(Request([tmp_path / "day.csv"]))]


def test_a_strip_marks_what_the_monitor_did_not_analyse(recording):
    edition = Edition(recording.folder)
    assert load_strip(edition, 22, 10).unanalysed_s == [(25, 29)]
    assert load_strip(edition, 2, 10).unanalysed_s == []
    assert load_strip(edition, 35, 10).unanalysed_s == []
