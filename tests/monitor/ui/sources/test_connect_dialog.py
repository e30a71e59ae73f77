"""The connect dialog, against emulated boards."""

import json
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QApplication

from devices.board import SerialBoard
from devices.port import Port, PortEntry
from devices.receiver import BoardOptions
from monitor.bed.last_board import LastBoard, load_last_board, save_last_board
from monitor.folders import config_dir
from monitor.ui.sources.connect_dialog import ConnectDialog
from tests.stand_ins.sensors import H10

WAIT_MS = 20_000


@pytest.fixture
def open_dialog(qtbot):
    dialogs = []

    def open_it():
        dialogs.append(ConnectDialog())
        qtbot.addWidget(dialogs[-1])
        dialogs[-1].show()
        return dialogs[-1]

    yield open_it
    for dialog in dialogs:
        dialog.reject()
    wait_for_trials(qtbot)


def wait_for_trials(qtbot):
    qtbot.waitUntil(
        lambda: all(thread.name != "board trial" for thread in threading.enumerate()),
        timeout=WAIT_MS,
    )


def test_preview_connect_and_remember_under_a_new_name(qtbot, open_dialog, plug, listed_ports):
    plugged = plug(speed=3)
    listed_ports.append(plugged.listing())
    dialog = open_dialog()
    qtbot.waitUntil(lambda: dialog.port.text() == plugged.name, timeout=WAIT_MS)
    assert plugged.endpoint.receive() is None  # offered, but not opened unasked
    dialog.preview_button.click()
    dialog.form.invert.click()
    qtbot.waitUntil(lambda: bool((dialog.trace.samples < -0.8).any()), timeout=WAIT_MS)
    assert "bedside firmware" in dialog.facts["Format"].text()
    assert "360 Hz" in dialog.facts["Rate"].text()
    assert "0 lost" in dialog.facts["Losses"].text()
    assert "b5" in dialog.facts["Bytes"].text()
    qtbot.waitUntil(lambda: dialog.advice.text().startswith("Signal good: "), timeout=WAIT_MS)
    dialog.connect_button.click()
    qtbot.waitUntil(lambda: dialog.board is not None, timeout=WAIT_MS)
    wait_for_trials(qtbot)
    with dialog.board as board:
        block = next(board.blocks())
    assert block.start == 0
    assert np.isfinite(block.samples).all()

    listed_ports[:] = [plug(port="renamed").listing()]
    again = open_dialog()
    qtbot.waitUntil(lambda: "bedside" in again.facts["Format"].text(), timeout=WAIT_MS)
    assert again.form.invert.isChecked()


def test_detection_runs_off_the_gui_thread_and_cancel_frees_the_port(
    qtbot, open_dialog, plug, monkeypatch
):
    threads = []

    def spy(*arguments):
        threads.append(threading.current_thread())
        return SerialBoard(*arguments)

    monkeypatch.setattr("monitor.ui.sources.board_preview.open_live", spy)
    plugged = plug()
    plugged.tamper = lambda data: b""
    dialog = open_dialog()
    qtbot.keyClicks(dialog.port, plugged.name)
    qtbot.waitUntil(dialog.connect_button.isEnabled)
    qtbot.keyClick(dialog.port, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: "Listening" in dialog.trace.caption, timeout=WAIT_MS)
    qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    wait_for_trials(qtbot)
    assert dialog.board is None
    assert threads[0] is not threading.main_thread()
    Port(plugged.name, 9600).close()


def test_bad_input_is_explained_as_plain_text(qtbot, open_dialog, tmp_path):
    dialog = open_dialog()
    dialog.port.setText(str(tmp_path / "<b>none"))
    dialog.form.rate.setText("fast")
    qtbot.waitUntil(dialog.connect_button.isEnabled)
    dialog.connect_button.click()
    qtbot.waitUntil(lambda: "rate must be a number" in dialog.message.text())
    dialog.form.rate.clear()
    dialog.connect_button.click()
    qtbot.waitUntil(lambda: "<b>none: no such port" in dialog.message.text(), timeout=WAIT_MS)
    assert dialog.message.textFormat() == Qt.TextFormat.PlainText
    assert dialog.isVisible()


def test_an_unforeseen_fault_in_a_preview_is_shown_and_frees_the_port(
    qtbot, open_dialog, monkeypatch
):
    closed = []
    board = SimpleNamespace(info=None, close=lambda: closed.append(True))
    monkeypatch.setattr("monitor.ui.sources.board_preview.open_live", lambda *_: board)
    dialog = open_dialog()
    dialog.port.setText("a board that describes no signal")
    qtbot.waitUntil(dialog.preview_button.isEnabled)
    dialog.preview_button.click()
    qtbot.waitUntil(lambda: "fs_hz" in dialog.message.text(), timeout=WAIT_MS)
    assert closed == [True]


@pytest.mark.parametrize(
    "content",
    [
        *(b"", b"\xff", b"[]", b"[" * 100_000),
        *(
            b'{"version":1,"port":{"device":"a"},"options":{%s}}' % option
            for option in (b'"baud":"x"', b'"fs_hz":NaN', b'"protocol":"TEXT"', b'"invert":"no"')
        ),
    ],
    ids=lambda content: repr(content[-20:]),
)
def test_a_damaged_memory_is_reported_and_replaced(content, open_dialog):
    assert load_last_board() is None
    config_dir().mkdir(parents=True)
    (config_dir() / "board.json").write_bytes(content)
    assert "board.json is damaged" in open_dialog().message.text()
    board = LastBoard(PortEntry("COM3", "Uno", "2341:0043"), BoardOptions(baud=9600, fs_hz=250.0))
    save_last_board(board)
    assert load_last_board() == board


def test_a_memory_of_version_1_opens_with_one_lead():
    config_dir().mkdir(parents=True)
    (config_dir() / "board.json").write_text(
        '{"version": 1, "port": {"device": "COM3", "description": "Uno", "usb_id": "2341:0043", '
        '"serial_number": "7"}, "options": {"protocol": "cyton", "baud": null, "lead": "ch3", '
        '"fs_hz": null, "counts_per_mv": 5.0, "invert": true}}'
    )
    options = BoardOptions("cyton", lead="ch3", counts_per_mv=5, invert=True)
    assert load_last_board() == LastBoard(PortEntry("COM3", "Uno", "2341:0043", "7"), options)


def test_a_second_lead_is_offered_previewed_and_remembered(qtbot, open_dialog, plug):
    dialog = open_dialog()
    dialog.form.set_options(BoardOptions("chords"))
    dialog.port.setText(plug("chords").name)
    qtbot.waitUntil(dialog.preview_button.isEnabled)
    dialog.preview_button.click()
    qtbot.waitUntil(lambda: dialog.form.second_lead.count() == 17, timeout=WAIT_MS)
    for _ in range(2):
        qtbot.keyClick(dialog.form.second_lead, Qt.Key.Key_Down)
    qtbot.waitUntil(lambda: "A0 and A1" in dialog.facts["Format"].text(), timeout=WAIT_MS)
    assert dialog.trace.samples.shape[1] == 2
    dialog.connect_button.click()
    qtbot.waitUntil(lambda: dialog.board is not None, timeout=WAIT_MS)
    dialog.board.close()
    assert load_last_board().options.second_lead == "A1"


def test_a_sensor_is_looked_for_only_when_asked_and_is_remembered(qtbot, bluez, open_dialog):
    strap, dialog = bluez.add(H10(battery=15)), open_dialog()
    qtbot.wait(200)
    assert bluez.scans == 0
    dialog.scan_button.click()
    qtbot.waitUntil(lambda: dialog.ports.count() == 1, timeout=WAIT_MS)
    dialog.ports.setCurrentRow(0)
    qtbot.waitUntil(dialog.preview_button.isEnabled)
    dialog.preview_button.click()
    qtbot.waitUntil(lambda: bool((dialog.trace.samples > 0.5).any()), timeout=WAIT_MS)
    assert dialog.facts["Battery"].text() == "15%, low"
    assert "replace or charge" in dialog.message.text()
    dialog.connect_button.click()
    qtbot.waitUntil(lambda: dialog.board is not None, timeout=WAIT_MS)
    with dialog.board as source:
        assert next(source.blocks()).start == 0

    scans, again = bluez.scans, open_dialog()
    qtbot.waitUntil(lambda: again.port.text() == f"ble:{strap.address}", timeout=WAIT_MS)
    qtbot.wait(200)
    assert (again.ports.item(0).text().startswith(strap.name), bluez.scans) == (True, scans)


def test_a_scan_that_fails_says_why(qtbot, bluez, open_dialog):
    bluez.powered, dialog = False, open_dialog()
    dialog.scan_button.click()
    qtbot.waitUntil(lambda: "Bluetooth is off" in dialog.message.text(), timeout=WAIT_MS)


def test_a_newer_memory_is_refused_and_kept(open_dialog):
    config_dir().mkdir(parents=True)
    path = config_dir() / "board.json"
    path.write_text('{"version": 3}')
    assert "newer bedside" in open_dialog().message.text()
    save_last_board(LastBoard(PortEntry("COM3"), BoardOptions()))
    assert json.loads(path.read_text()) == {"version": 3}


def test_a_built_in_port_is_chosen_only_by_the_user(qtbot, open_dialog, listed_ports, tmp_path):
    device = str(tmp_path / "built-in")
    listed_ports.append(
        SimpleNamespace(device=device, description="n/a", vid=None, pid=None, serial_number=None)
    )
    dialog = open_dialog()
    qtbot.waitUntil(lambda: dialog.ports.count() == 1, timeout=WAIT_MS)
    QApplication.sendEvent(dialog.ports, QFocusEvent(QEvent.Type.FocusIn))
    assert dialog.port.text() == ""
    qtbot.keyClick(dialog.ports, Qt.Key.Key_Space)
    assert dialog.port.text() == device
