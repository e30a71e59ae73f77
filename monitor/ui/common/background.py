"""Work that may be slow. On the window's thread it would freeze the trace and the alarm tones."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from PySide6.QtCore import QEventLoop, QObject, Qt, QTimer
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QProgressBar, QVBoxLayout, QWidget

from monitor.ui.common.dialogs import open_once, show_error
from monitor.ui.common.widgets import label

Result = TypeVar("Result")

_UNANNOUNCED_MS = 300  # a shorter wait needs no dialog
_POLL_MS = 10


def start_work(work: Callable[[], Result], *, daemon: bool) -> Future[Result]:
    """Run `work` on a new thread. Python waits for it at exit, unless it is a `daemon`."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="background", daemon=daemon).start()
    return future


def abandon(future: Future[Result], discard: Callable[[Result], object]) -> None:
    """Give a result that is no longer wanted to `discard`, whenever it comes."""
    future.add_done_callback(lambda _: future.exception() or discard(future.result()))


def wait_for(parent: QWidget | None, words: str, work: Callable[[], Result]) -> Result:
    """Return or raise what `work` does. Meanwhile the window runs on, but takes no commands."""
    future = start_work(work, daemon=False)
    _wait(parent, words, future, cancellable=False)
    return future.result()


def wait_or_cancel(
    parent: QWidget | None,
    words: str,
    work: Callable[[], Result],
    discard: Callable[[Result], object] = lambda _: None,
) -> Result | None:
    """Like `wait_for`, but None if the user gives up. The result then goes to `discard`."""
    future = start_work(work, daemon=True)
    if _wait(parent, words, future, cancellable=True):
        return future.result()
    abandon(future, discard)
    return None


def _wait(parent: QWidget | None, words: str, future: Future[Any], *, cancellable: bool) -> bool:
    """Tell whether the work was seen to its end, which the end of the program also prevents."""
    loop, poll, patience = QEventLoop(), QTimer(interval=_POLL_MS), QTimer(singleShot=True)
    poll.timeout.connect(lambda: loop.quit() if future.done() else None)
    poll.start()
    patience.timeout.connect(loop.quit)
    patience.start(_UNANNOUNCED_MS)
    loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    patience.stop()
    is_done = future.done()
    if not is_done:
        dialog = _Busy(parent, words, cancellable)
        dialog.rejected.connect(loop.quit)
        open_once(dialog)
        loop.exec()
        is_done = future.done() and not dialog.cancelled
        if not dialog.cancelled:
            dialog.accept()
    poll.stop()
    return is_done


class _Busy(QDialog):
    def __init__(self, parent: QWidget | None, words: str, cancellable: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("bedside")
        self.setMinimumWidth(380)
        self.setWindowFlag(Qt.WindowType.WindowCloseButtonHint, cancellable)
        self.cancelled, self._cancellable = False, cancellable
        layout = QVBoxLayout(self)
        layout.addWidget(label(f"{words}…", wrap=True))
        layout.addWidget(QProgressBar(minimum=0, maximum=0))
        if cancellable:
            buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
            buttons.rejected.connect(self.reject)
            layout.addWidget(buttons)

    def reject(self) -> None:
        if self._cancellable:
            self.cancelled = True
            super().reject()


class Jobs(QObject):
    """Work that nobody waits for, but Python does at exit. An error is shown over `window`."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._under_way: dict[Future[str], tuple[Callable[[str], object], str]] = {}
        self._timer = QTimer(self, interval=10 * _POLL_MS)
        self._timer.timeout.connect(self._collect)

    def start(self, work: Callable[[], str], tell: Callable[[str], object], failure: str) -> None:
        """Give `tell` the words that `work` returns, or else `failure`."""
        self._under_way[start_work(work, daemon=False)] = tell, failure
        self._timer.start()

    def _collect(self) -> None:
        for future in [future for future in self._under_way if future.done()]:
            tell, failure = self._under_way.pop(future)
            error = future.exception()
            tell(failure if error else future.result())
            if error:
                show_error(self._window, error)
        if not self._under_way:
            self._timer.stop()
