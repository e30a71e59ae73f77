"""Keeps the computer awake during a live run, where the system allows it."""

from __future__ import annotations

import threading
from contextlib import suppress


class StayAwake:
    """Holds the request on a thread of its own, because a desktop may be slow to answer."""

    def __init__(self, *, screen: bool = True) -> None:
        """With `screen`, the screen stays on too."""
        self._screen = screen
        self._released = threading.Event()
        self._thread = threading.Thread(target=self._hold, name="stay awake", daemon=True)
        self._thread.start()

    def release(self) -> None:
        self._released.set()
        self._thread.join(1.0)

    def _hold(self) -> None:
        # Monitoring matters more than this does, whatever the desktop answers.
        with suppress(Exception):
            from wakepy import keep

            with (keep.presenting if self._screen else keep.running)(on_fail="pass"):
                self._released.wait()
