import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from monitor.ui.common.application import create_application
from monitor.ui.review.contents import Contents
from monitor.ui.review.window import ReviewWindow
from tests.monitor.recording.conftest import scripted_recording  # noqa: F401


@pytest.fixture
def shown(qtbot):
    create_application()

    def show(widget):
        qtbot.addWidget(widget)
        widget.show()
        widget.activateWindow()
        qtbot.waitUntil(widget.isActiveWindow)
        return widget

    return show


@pytest.fixture
def press(qtbot):
    def press(*keys, modifier=Qt.KeyboardModifier.NoModifier):
        for key in keys:
            qtbot.keyClick(QApplication.focusWidget(), key, modifier)

    return press


@pytest.fixture
def recording(scripted_recording):  # noqa: F811
    return scripted_recording()


@pytest.fixture
def window(shown, recording):
    window = ReviewWindow(Contents(recording.folder), page="ecg")
    window.setWindowState(Qt.WindowState.WindowNoState)
    window.resize(1280, 720)
    return shown(window)
