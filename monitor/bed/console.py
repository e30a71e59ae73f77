"""The sound and the one key of a run without a window."""

from __future__ import annotations

import os
import select
import sys
from collections.abc import Sequence

from monitor.alarms.annunciator import Announcement
from monitor.bed.sound.sounder import Sounder

POLL_S = 0.05


def sound(sounder: Sounder, audible: Sequence[Announcement]) -> None:
    """Sound the alarms, and say so when the sound is lost or comes back."""
    before = sounder.problem
    sounder.update(audible)
    if sounder.problem != before:
        print(f"bedside: {sounder.problem or 'The sound is back.'}", file=sys.stderr)


def has_keyboard() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def enter_was_pressed() -> bool:
    """Tell, without waiting, whether a line has been typed on the terminal."""
    if not has_keyboard():
        return False
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.kbhit() and msvcrt.getwch() == "\r"
    try:
        terminal = sys.stdin.fileno()
        # The system suspends a background job that reads its terminal.
        if os.tcgetpgrp(terminal) != os.getpgrp() or not select.select([terminal], [], [], 0)[0]:
            return False
        return b"\n" in os.read(terminal, 4096)
    except OSError:
        return False
