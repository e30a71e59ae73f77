"""Opens the review from the monitor's window, in a process of its own.

In the same process, every slow strip or relabelled shape would cost a live trace its frames.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

import monitor
from monitor.errors import UserError
from monitor.ui.common.background import start_work
from monitor.ui.common.dialogs import show_error

_POLL_MS = 250


class _Review:
    """It comes to the front at each line on its input, and closes when that ends."""

    def __init__(self, paths: Sequence[Path], alarm_id: int | None) -> None:
        words = [*([] if alarm_id is None else ["--alarm", str(alarm_id)]), *map(str, paths)]
        # Not -m, which would let a `monitor.py` in the working folder stand in for ours.
        root = str(Path(monitor.__file__).parents[1])
        start = f"import sys; sys.path.append({root!r}); from monitor.cli.main import main"
        command = [sys.executable, "-P", "-c", f"{start}; sys.exit(main())", "review"]
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - held until `end`
        self.process = subprocess.Popen(
            [*command, "--from-window", *words],
            stdin=subprocess.PIPE,
            stderr=self._errors,
            bufsize=0,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def show(self, alarm_id: int | None) -> None:
        if self.process.stdin:
            with suppress(OSError):  # it has just ended
                self.process.stdin.write(f"{'' if alarm_id is None else alarm_id}\n".encode())

    def end(self) -> str:
        """Ask it to close, and return its last complaint."""
        if self.process.stdin:
            self.process.stdin.close()
        with self._errors:
            self._errors.seek(0)
            lines = self._errors.read().decode(errors="replace").strip().splitlines()
        return lines[-1].removeprefix("bedside: ") if lines else "the review ended unexpectedly"


class Reviews(QObject):
    """The reviews that one window has opened: one for each recording, closed along with it."""

    ended = Signal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self.open_ones: dict[tuple[Path, ...], _Review] = {}
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._collect)

    @classmethod
    def of(cls, widget: QWidget) -> Reviews:
        return widget.window().findChild(cls) or cls(widget.window())

    def open(self, paths: Sequence[Path], alarm_id: int | None = None) -> None:
        self._collect()
        key = tuple(path.absolute() for path in paths)
        if key in self.open_ones:
            self.open_ones[key].show(alarm_id)
        else:
            self.open_ones[key] = _Review(key, alarm_id)
            self._timer.start()

    def close_all(self) -> None:
        """Each may first finish an export, which is not waited for."""
        self._timer.stop()
        while self.open_ones:
            review = self.open_ones.popitem()[1]
            review.end()
            start_work(review.process.wait, daemon=True)

    def _collect(self) -> None:
        for key, review in list(self.open_ones.items()):
            if (status := review.process.poll()) is not None:
                del self.open_ones[key]
                complaint = review.end()
                if status:
                    show_error(self._window, UserError(complaint))
                self.ended.emit()
        if not self.open_ones:
            self._timer.stop()
