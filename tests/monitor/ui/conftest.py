import math

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QApplication

from monitor.bed.bed import Bed
from monitor.bed.desk import State
from monitor.bed.preferences import load_preferences
from monitor.events import Action
from monitor.recording.plan import Plan
from monitor.ui.common.application import create_application
from monitor.ui.main_window import MainWindow

PATIENCE_MS = 120_000


class Nurse:
    """Uses the main window as a person would: by its keys, buttons and menus."""

    def __init__(self, qtbot):
        self.qtbot = qtbot
        self.window = MainWindow(*load_preferences())
        self.page = self.window.page
        self.window.resize(1280, 720)
        self.window.show()

    @property
    def bed(self):
        return self.page.bed

    def watch(self, source, record_path=None, **plan):
        bed = Bed(source, Plan(**{"speed": math.inf, **plan}))
        bed.start()
        self.window.watch(bed, record_path)
        if record_path and math.isinf(bed.plan.speed):
            self.until(lambda: bed.status().state == State.ENDED)
        return bed

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def run_to(self, time_s):
        """Let a gated patient go on, and bring the screen up to date."""
        self.bed.source.allowed_s = time_s
        self.until(lambda: self.bed.status().time_s >= time_s - 0.002)
        self.page.refresh(everything=True)

    def press(self, keys):
        target = QApplication.activePopupWidget()
        if target is None:
            top = QApplication.activeModalWidget() or self.window
            top.activateWindow()
            self.until(top.isActiveWindow)
            target = top.focusWidget() or top
        combination = QKeySequence(keys)[0]
        self.qtbot.keyClick(target, combination.key(), combination.keyboardModifiers())

    def click(self, widget, point=None):
        widget = self.page.buttons[widget] if isinstance(widget, str) else widget
        self.qtbot.mouseClick(
            widget, Qt.MouseButton.LeftButton, pos=point or widget.rect().center()
        )

    def choose(self, *texts):
        """Go through the open menu and its submenus with the arrow keys."""
        for text in texts:
            menu = QApplication.activePopupWidget()
            assert text in [action.text() for action in menu.actions()]
            while not menu.activeAction() or menu.activeAction().text() != text:
                self.press("Down")
            self.press("Return")

    def dialog(self):
        self.until(QApplication.activeModalWidget)
        return QApplication.activeModalWidget()

    def actions(self):
        return [
            (e.kind, e.detail) for e in self.bed.history.log().values() if isinstance(e, Action)
        ]

    def rows(self):
        self.page.refresh(everything=True)
        table = self.page.alarm_list
        items = map(table.topLevelItem, range(table.topLevelItemCount()))
        return [" ".join(map(item.text, range(4))) for item in items]

    def settle(self):
        """Let Qt free what has been closed."""
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def hire_nurse(qtbot):
    """Open main windows, and close them after the test without any question."""
    create_application()
    nurses = []

    def hire():
        nurses.append(Nurse(qtbot))
        return nurses[-1]

    yield hire
    for nurse in nurses:
        nurse.window.shut_down()
        nurse.window.deleteLater()
        nurse.settle()


@pytest.fixture
def nurse(hire_nurse):
    return hire_nurse()
