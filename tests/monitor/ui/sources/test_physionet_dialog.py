"""The picker of PhysioNet records, with a server on loopback."""

import pytest
from PySide6.QtCore import Qt

from monitor.folders import download_dir
from monitor.study.databases import DS1, DS2, PACED
from monitor.ui.sources.physionet_dialog import PhysioNetDialog
from replay.mitdb_catalog import MITDB_RECORDS
from replay.wfdb_adapter import read_annotations
from tests.stand_ins.physionet import MITDB, files_in


def test_the_picker_lists_the_whole_database():
    assert sorted(MITDB_RECORDS) == sorted(DS1 + DS2 + PACED)


@pytest.fixture
def picker(qtbot, server):
    dialog = PhysioNetDialog()
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.keyClicks(dialog.search, "fusion couplets")
    return dialog


def test_the_picker_shows_a_failure_and_tries_again(qtbot, server, picker):
    server.cut = {f"{MITDB}208.dat"}
    qtbot.keyClick(picker.search, Qt.Key.Key_Return)
    qtbot.waitUntil(picker.message.isVisible, timeout=60_000)
    assert "connection broke" in picker.message.text()
    server.cut = set()
    with qtbot.waitSignal(picker.accepted, timeout=60_000):
        qtbot.mouseClick(picker.open_button, Qt.MouseButton.LeftButton)
    assert read_annotations(picker.path).symbols == ("V",)


def test_cancelling_the_picker_keeps_nothing(qtbot, server, picker):
    server.may_answer.clear()
    qtbot.mouseClick(picker.open_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: bool(server.asked), timeout=60_000)
    qtbot.keyClick(picker, Qt.Key.Key_Escape)
    assert not picker.isVisible()
    server.may_answer.set()
    assert picker._download.future.exception(60)
    assert (picker.path, files_in(download_dir())) == (None, [])
