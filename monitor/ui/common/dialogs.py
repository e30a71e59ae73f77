"""Messages, questions and file dialogs. None of them stops the trace or hides the alarm banner."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QEventLoop, QPoint, Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QInputDialog,
    QMessageBox,
    QWidget,
)

from monitor.errors import EXPECTED_ERRORS, describe_error
from monitor.ui.common.banner import Banner
from monitor.ui.common.widgets import TITLE_BAR_PX

Button = QDialogButtonBox.StandardButton


class ChosenFile(NamedTuple):
    path: Path
    name_filter: str


def open_once(dialog: QDialog) -> None:
    """Show a dialog without waiting for it, and free it when it closes."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    _open(dialog)


def is_accepted(dialog: QDialog) -> bool:
    """Show a dialog and wait for its answer. It can be read until the caller returns to Qt.

    Not `exec`, under which a native dialog on Windows stops the timers: trace and alarm tones.
    """
    loop = QEventLoop()
    dialog.finished.connect(loop.quit)
    _open(dialog)
    loop.exec()
    dialog.deleteLater()
    return dialog.result() == QDialog.DialogCode.Accepted


def _open(dialog: QDialog) -> None:
    parent = dialog.parentWidget()
    banner = parent.window().findChild(Banner) if parent else None
    if banner and banner.isVisible():
        if not dialog.testAttribute(Qt.WidgetAttribute.WA_Resized):
            dialog.adjustSize()
        room = banner.screen().availableGeometry()
        corner = banner.window().geometry().center() - dialog.rect().center()
        top = max(corner.y(), banner.mapToGlobal(QPoint(0, banner.height())).y())
        left = max(min(corner.x(), room.right() - dialog.width()), room.left())
        dialog.move(left, max(min(top, room.bottom() - dialog.height() - TITLE_BAR_PX), room.top()))
    dialog.open()


def close_button(dialog: QDialog, kind: Button = Button.Close) -> QDialogButtonBox:
    box = QDialogButtonBox(kind)
    box.rejected.connect(dialog.reject)
    return box


def act_or_cancel(dialog: QDialog, kind: Button, act: Callable[[], None]) -> QDialogButtonBox:
    """Return a box with Cancel, and a button for `act`, which may then accept the dialog."""
    box = close_button(dialog, kind | Button.Cancel)
    box.accepted.connect(act)
    return box


def _message_box(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "bedside", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def show_error(parent: QWidget, error: BaseException) -> None:
    box = _message_box(parent, QMessageBox.Icon.Warning, describe_error(error))
    box.addButton(QMessageBox.StandardButton.Ok)
    open_once(box)


def attempt(parent: QWidget, act: Callable[[], object]) -> None:
    """Do something that may fail for a reason that the user can mend, and if so, say why."""
    try:
        act()
    except EXPECTED_ERRORS as error:
        show_error(parent, error)


def confirm(parent: QWidget, question: str, yes: str, no: str) -> bool:
    """Ask, with `no` as the answer of Enter and Escape."""
    box = _message_box(parent, QMessageBox.Icon.Question, question)
    agree = box.addButton(yes, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
    is_accepted(box)
    return box.clickedButton() is agree


def ask_which(parent: QWidget, question: str, *answers: str) -> str | None:
    """Return the answer that was chosen, or None for Cancel. Enter gives the first."""
    box = _message_box(parent, QMessageBox.Icon.Question, question)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(buttons[0])
    is_accepted(box)
    return next(
        (a for a, b in zip(answers, buttons, strict=True) if b is box.clickedButton()), None
    )


def ask_note(
    parent: QWidget, prompt: str, add: Callable[[str], object], what: str = "note"
) -> None:
    """Ask for a line of text, and give it to `add` unless it is empty."""

    def take(text: str) -> None:
        if text.strip():
            attempt(parent, lambda: add(text.strip()))

    dialog = QInputDialog(parent)
    dialog.setWindowTitle(f"Add a {what}")
    dialog.setLabelText(prompt)
    dialog.resize(520, dialog.sizeHint().height())
    dialog.textValueSelected.connect(take)
    open_once(dialog)


def choose_file(
    parent: QWidget, title: str, start: Path, filters: str, *, to_save: bool = False
) -> ChosenFile | None:
    """Ask for a file. `start` is a folder, or the name to suggest."""
    dialog = QFileDialog(parent, title, str(start.absolute()), filters)
    if to_save:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.resize(900, 500)
    if not is_accepted(dialog):
        return None
    return ChosenFile(Path(dialog.selectedFiles()[0]), dialog.selectedNameFilter())


def choose_files(parent: QWidget, title: str, start: Path, filters: str) -> list[Path]:
    """Ask for one file or several that exist."""
    dialog = QFileDialog(parent, title, str(start.absolute()), filters)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    dialog.resize(900, 500)
    return list(map(Path, dialog.selectedFiles())) if is_accepted(dialog) else []
