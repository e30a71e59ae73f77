"""The central's window, used by its keys and the mouse."""

import csv
import itertools
import math
import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit

from devices.simulator import Segment, Simulator
from monitor.bed.history import History
from monitor.bed.preferences import Display, Preferences
from monitor.pipeline import Pipeline
from monitor.ui.central import playout
from monitor.ui.central.trace import Trace
from monitor.ui.central.window import open_central
from monitor.ui.common import theme
from monitor.ward.view import BedView


@pytest.fixture
def desk(nurse):
    """The nurse, seated at a central."""
    main, window = nurse.window, open_central(Preferences())
    nurse.window, nurse.page = window, window.page
    yield nurse
    window.shut_down()
    window.station.central.log.close()
    window.deleteLater()
    nurse.window = main


@pytest.fixture
def admit(desk, gated_patient):
    def add(name, scenario, seconds, kind="demo"):
        patient = gated_patient(scenario, kind)
        desk.window.station.add(patient, name)
        desk.window.station.beds[name].set_speed(math.inf)
        patient.allowed_s = seconds
        desk.until(
            lambda: any(
                bed.label == name and bed.status.time_s == seconds for bed in desk.page.view.beds
            )
        )
        return desk.page.grid.sectors[name]

    return add


def columns_with(widget, colour):
    image = widget.grab().toImage()
    pixels = np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1)
    return int((pixels == QColor(colour).rgb()).any(axis=0).sum())


def test_the_start_page_leads_to_a_central_with_eight_patients(nurse):
    nurse.window.show_start_page()
    nurse.click(nurse.window.start_page.cards["central"])
    central = nurse.window._sources.central
    try:
        nurse.until(lambda: central.page.banner.content.text == "No beds yet")
        nurse.click(central.page.buttons["demo_ward"])
        nurse.until(lambda: len(central.page.grid.sectors) == 8)
        assert central.minimumSizeHint().width() <= 1280
    finally:
        central.shut_down()
        central.station.central.log.close()
    assert not central.station.beds


def test_the_main_window_tells_of_a_bed_that_failed_as_its_central_closed(nurse):
    nurse.window.show_start_page()
    nurse.click(nurse.window.start_page.cards["central"])
    central = nurse.window._sources.central
    central.station.add_demo()
    central.station.beds["Bed 1"].error = "the recording lacks its end"
    central.shut_down()
    central.station.central.log.close()
    assert nurse.dialog().text() == "Bed 1: the recording lacks its end"
    nurse.dialog().close()


def test_a_sector_has_its_trace_numbers_and_alarm_until_the_bed_is_gone(desk, admit, monkeypatch):
    monkeypatch.setattr(playout, "STALL_S", math.inf)  # the patient waits at the gate
    sector = admit("<b>a&b", "bigeminy", 34)
    desk.until(lambda: columns_with(sector.trace, theme.TRACE) > sector.trace.width() / 3)
    assert columns_with(sector.trace, theme.LABEL_COLOURS["V"]) > 40
    assert int(sector.figures.content.heart_rate) > 50 and int(sector.figures.content.pvcs) > 5
    assert sector.heading.content[:2] == ("<b>a&b", "DEMO")
    assert desk.page.banner.content.text == f"<b>a&b  {sector.heading.content.plate.text}"
    desk.window.station.stop_bed("<b>a&b")
    desk.until(lambda: sector.trace.words == "Stopped")
    assert sector.figures.content[:2] == ("---", "---")
    assert columns_with(sector.trace, theme.TRACE) == 0
    assert desk.page.banner.content.text == "No alarms; 0 of 1 beds running"


def test_an_open_bed_leaves_the_others_alarms_in_view_and_only_it_is_acknowledged(desk, admit):
    slow, still = admit("slow", "hr_low", 40), admit("still", "asystole", 24)
    place = still.geometry()
    desk.click(slow)
    desk.until(lambda: desk.page.large.title.text() == "slow" and desk.page.large.sweep.excerpt)
    assert desk.page.banner.content.text.startswith("still  *** Asystole")
    assert still.isVisible() and "Asystole" in still.heading.content.plate.text
    desk.press("A")
    desk.until(lambda: slow.heading.content.plate.text.startswith("✓"))
    desk.press("A")
    assert [each.alarm.name for each in desk.page.view.audible if each.needs_attention] == [
        "asystole"
    ]
    desk.press("Esc")
    desk.until(lambda: still.geometry() == place and desk.page.to_acknowledge)
    desk.until(desk.window.commands["acknowledge"].isEnabled)
    desk.press("A")
    desk.until(lambda: desk.page.banner.content.text.startswith("still  ✓"))


def test_a_file_is_added_and_the_one_log_is_exported(desk, admit, simulated_record, tmp_path):
    def choose(key, path):
        def answer():
            dialog = desk.dialog()
            assert isinstance(dialog, QFileDialog)
            # Not selectFile, which does nothing once the field has the focus.
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
            dialog.accept()

        timer = QTimer(interval=10)
        timer.timeout.connect(lambda: QApplication.activeModalWidget() and (timer.stop(), answer()))
        timer.start()
        desk.press(key)

    admit("still", "asystole", 24)
    choose("Ctrl+O", simulated_record("pvc", 25).with_suffix(".hea"))
    desk.until(lambda: "patient" in desk.page.grid.sectors)
    desk.window.station.beds["patient"].set_speed(math.inf)
    desk.until(lambda: desk.page.log_list.topLevelItemCount() >= 2)
    desk.until(lambda: desk.page.grid.sectors["patient"].trace.words == "End of record")
    choose("E", tmp_path / "ward.csv")
    desk.until((tmp_path / "ward.csv").exists)
    rows = csv.DictReader((tmp_path / "ward.csv").read_text().splitlines())
    assert {(row["bed"], row["alarm"]) for row in rows} >= {
        ("still", "asystole"),
        ("patient", "pvc"),
    }
    for key in ("Right", "Right", "Del"):
        desk.press(key)
        desk.page.refresh(everything=True)
    desk.until(lambda: list(desk.page.grid.sectors) == ["still"])


def test_on_a_busy_computer_the_traces_take_turns(desk, admit, monkeypatch):
    drawn = []
    for name in "abc":
        trace = admit(name, "sinus", 1).trace
        monkeypatch.setattr(trace, "advance", lambda _, name=name: drawn.append(name))
    drawn.clear()
    monkeypatch.setattr("monitor.ui.central.grid._DRAWING_S", -1)
    for _ in range(3):
        desk.page.grid.advance(0)
    assert sorted(drawn) == ["a", "b", "c"]


def test_a_trace_that_gets_no_signal_is_marked_in_its_sector_and_when_open(desk, admit):
    sector = admit("a", "sinus", 12)
    bed = desk.window.station.beds["a"]
    desk.until(lambda: sector.trace.standstill == "TRACE STALLED")
    assert desk.page.view.beds[0].state == "running"
    assert columns_with(sector.trace, theme.TRACE) == 0
    assert columns_with(sector.trace, theme.WARNING) > 100
    desk.click(sector)
    desk.until(lambda: desk.page.large.sweep.view.tag == "TRACE STALLED")
    bed.set_speed(1)
    bed.source.allowed_s = 600
    desk.until(lambda: desk.page.large.sweep.view.tag == "")
    desk.press("Esc")
    desk.until(lambda: not sector.trace.standstill and columns_with(sector.trace, theme.TRACE))


def test_a_trace_that_gets_no_turn_to_be_drawn_is_marked(desk, admit, monkeypatch):
    starved, fed = admit("starved", "sinus", 1).trace, admit("fed", "sinus", 1).trace
    monkeypatch.setattr(starved, "advance", lambda _: None)
    for bed in desk.window.station.beds.values():
        bed.set_speed(1)
        bed.source.allowed_s = 600
    desk.until(lambda: (starved.standstill, fed.standstill) == ("TRACE STALLED", ""))


def test_a_paused_trace_says_so_even_when_an_alarm_fills_its_heading(desk, admit):
    sector = admit("a", "asystole", 24)
    desk.window.station.beds["a"].set_paused(True)
    desk.until(lambda: sector.trace.standstill == "PAUSED")
    assert "Asystole" in sector.heading.content.plate.text


def test_a_sector_drawn_piece_by_piece_is_the_one_drawn_at_once(desk):
    info, history = Simulator("sinus").info, History(Simulator("sinus").info)
    source = Simulator([Segment(14), Segment(4, opening="V"), Segment(20, artefact="noise")])
    bed = BedView("a", "a", 0, "running", None, info, history, None, ())
    pipeline, trace = Pipeline(info), Trace(Display())
    trace.resize(1500, 160)
    trace.show_bed(bed, "")
    trace._start_afresh()
    for step, block in enumerate(itertools.islice(source.blocks(36), 270)):
        history.add_signal(block)
        history.add_events(pipeline.push(block))
        trace.advance(step / 10)
    built_up, head_s, scale = trace._paper.toImage(), trace._head_s, trace._scale
    assert history.latest(1).withdrawn_s > 0
    trace._paper.fill(theme.GROUND)
    trace._drawn_s, trace._scaled_s = -math.inf, head_s
    trace._draw_ahead(history.latest(30))
    assert trace._scale == scale
    pixels = [np.array(each.constBits()).astype(int) for each in (built_up, trace._paper.toImage())]
    assert np.count_nonzero(np.abs(pixels[0] - pixels[1]) > 120) < 60


def test_other_windows_run_on_while_a_central_is_slow_to_close(desk, admit, monkeypatch):
    admit("a", "sinus", 1)
    has_run_on, seen = threading.Event(), []
    source = desk.window.station.beds["a"].source
    monkeypatch.setattr(source, "close", lambda: seen.append(has_run_on.wait(5)))
    QTimer.singleShot(0, has_run_on.set)
    desk.window.close()
    assert (seen, desk.window.isVisible()) == ([True], False)


def test_a_bad_address_is_explained_and_kept(desk):
    desk.press("Ctrl+J")
    dialog = desk.dialog()
    dialog.url.setText("not an address")
    desk.qtbot.keyClick(dialog, Qt.Key.Key_Return)
    assert "looks like" in dialog.problem.text() and dialog.url.text() == "not an address"


def test_a_file_under_an_unknown_home_is_explained(desk):
    desk.press("Ctrl+J")
    dialog = desk.dialog()
    dialog.url.setText("mqtt://127.0.0.1:1")  # never reached: the file is read first
    dialog.password_file.setText("~no-such-user/password")
    desk.qtbot.keyClick(dialog, Qt.Key.Key_Return)
    assert "no-such-user" in dialog.problem.text()
