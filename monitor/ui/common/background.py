"""Work that may be slow. On the window's thread it would freeze the trace and the alarm tones."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QEventLoop, QObject, Qt, QTimer
from PySide6.QtWidgets import QDialog, QProgressBar, QWidget

from monitor.ui.common.dialogs import Button, attempt, close_button, open_once, show_error
from monitor.ui.common.layouts import column
from monitor.ui.common.widgets import label

Result = TypeVar("Result")

_UNANNOUNCED_MS = 300  # a shorter wait needs no dialog
_POLL_MS, _TASK_POLL_MS = 10, 50


def every(interval_ms: int, act: Callable[[], object], owner: QObject | None = None) -> QTimer:
    """Return a running timer. One without an owner lasts as long as it is held."""
    timer = QTimer(owner)
    timer.timeout.connect(act)
    timer.start(interval_ms)
    return timer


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
    loop, patience = QEventLoop(), QTimer(singleShot=True)
    poll = every(_POLL_MS, lambda: loop.quit() if future.done() else None)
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
        layout = column(label(f"{words}…", wrap=True), QProgressBar(minimum=0, maximum=0))
        if cancellable:
            layout.addWidget(close_button(self, Button.Cancel))
        self.setLayout(layout)

    def reject(self) -> None:
        if self._cancellable:
            self.cancelled = True
            super().reject()


class Task(QTimer, Generic[Result]):
    """Runs `work` behind `window`, and then gives `take` its future, unless it was stopped.

    Until then it calls `meanwhile` now and again. An error of `take` is shown over the window.
    """

    def __init__(
        self,
        window: QWidget,
        work: Callable[[], Result],
        take: Callable[[Future[Result]], object],
        meanwhile: Callable[[], object] = lambda: None,
        *,
        daemon: bool = True,
    ) -> None:
        super().__init__(window)
        self.future = start_work(work, daemon=daemon)
        self._window, self._take, self._meanwhile = window, take, meanwhile
        self.timeout.connect(self._look)
        self.start(_TASK_POLL_MS)

    def _look(self) -> None:
        is_done = self.future.done()
        self._meanwhile()
        if is_done:
            self.stop()
            self.deleteLater()
            attempt(self._window, partial(self._take, self.future))


def run_job(
    window: QWidget, work: Callable[[], str], tell: Callable[[str], object], failure: str
) -> None:
    """Give `tell` the words that `work` returns, or else `failure`. Python waits for it at exit."""

    def take(future: Future[str]) -> None:
        error = future.exception()
        tell(failure if error else future.result())
        if error:
            show_error(window, error)

    Task(window, work, take, daemon=False)
