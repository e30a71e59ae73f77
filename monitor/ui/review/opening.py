"""From what the user named to a review window, or to a picture of one."""

from __future__ import annotations

import threading
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication, QDialog

from monitor.errors import UserError
from monitor.recording.imported import Request, open_or_begin
from monitor.ui.common.background import every, wait_or_cancel
from monitor.ui.review.contents import Contents
from monitor.ui.review.window import ReviewWindow
from replay.channels import ChoiceNeeded

_SETTLE_MS = 200


def read_contents(request: Request, stop: threading.Event, *, may_ask: bool) -> Contents | None:
    """Return None if the user gives up. With `may_ask`, a dialog asks for a lead or a rate."""

    def give_up_if_stopped() -> None:
        if stop.is_set() and isinstance(dialog := QApplication.activeModalWidget(), QDialog):
            dialog.reject()

    watch = every(100, give_up_if_stopped)
    try:
        return _read(request)
    except ChoiceNeeded as question:
        if not may_ask:
            raise
        from monitor.ui.sources.import_dialog import ask_choices

        choices = ask_choices(None, request.records()[0], question)
        return _read(replace(request, lead=choices[0], fs_hz=choices[1])) if choices else None
    finally:
        watch.stop()


def _read(request: Request) -> Contents | None:
    def discard(contents: Contents) -> None:
        if contents.analysis:
            contents.analysis.close()

    def work() -> Contents:
        return Contents(open_or_begin(request, may_preview=True))

    return wait_or_cancel(None, f"Reading {request.paths[0].name}", work, discard)


def save_picture(folder: Path, path: Path, alarm_id: int | None, page: str) -> None:
    contents = Contents(folder)
    contents.recording.whole_summary()
    contents.follow_corrections()
    window = ReviewWindow(contents, alarm_id=alarm_id, page=page)
    window.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    window.show()
    settling = QEventLoop()
    QTimer.singleShot(_SETTLE_MS, settling.quit)
    settling.exec()
    is_saved = window.grab().save(str(path))
    window.close()
    if not is_saved:
        raise UserError(f"cannot write {path}; choose another place")
