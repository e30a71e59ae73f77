import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication

from devices.source import SourceError
from monitor.ui.sources.import_dialog import ImportDialog, open_with_dialog

WAVE = np.sin(np.arange(2000) / 20)


def open_answering(path, answer):
    """Open `path`, and let `answer` work the dialog that appears."""

    def work():
        dialog = QApplication.activeModalWidget()
        if not isinstance(dialog, ImportDialog):
            return
        timer.stop()
        try:
            answer(dialog)
        finally:
            if dialog.isVisible():
                dialog.reject()

    timer = QTimer(interval=5)
    timer.timeout.connect(work)
    timer.start()
    return open_with_dialog(None, path)


def test_a_clear_file_opens_and_a_hopeless_one_raises(qtbot, tmp_path):
    np.savetxt(tmp_path / "a.csv", WAVE, header="fs=250")
    assert open_with_dialog(None, tmp_path / "a.csv")[0].info.fs_hz == 250
    with pytest.raises(SourceError, match="no record"):
        open_with_dialog(None, tmp_path / "absent.csv")


def test_the_lead_and_the_rate_are_asked_for(qtbot, tmp_path):
    path = tmp_path / "a.csv"
    np.savetxt(path, np.column_stack([WAVE, WAVE[::-1]]), delimiter=",", header="left,right")

    def answer(dialog):
        def until(condition):
            qtbot.waitUntil(condition, timeout=60_000)

        until(lambda: "which signal" in dialog.message.text())
        qtbot.keyClicks(dialog.lead, "r")
        until(lambda: "no sampling rate" in dialog.message.text())
        assert len(dialog.curve.getData()[1]) == len(WAVE)
        assert not dialog.open_button.isEnabled()
        qtbot.keyClicks(dialog.rate, "2")
        qtbot.keyClick(dialog.rate, Qt.Key.Key_Return)
        until(lambda: "from 50 to" in dialog.message.text())
        assert dialog.isVisible()
        qtbot.keyClicks(dialog.rate, "00,5")
        qtbot.keyClick(dialog.rate, Qt.Key.Key_Return)
        until(dialog.isHidden)

    source, given_hz = open_answering(path, answer)
    assert (given_hz, source.info.leads, source.info.fs_hz) == (200.5, ("right",), 200.5)
    assert source.read(10).start == 0


def test_escape_opens_nothing(qtbot, tmp_path):
    np.savetxt(tmp_path / "a.txt", WAVE)
    assert (
        open_answering(tmp_path / "a.txt", lambda d: qtbot.keyClick(d, Qt.Key.Key_Escape)) is None
    )
