"""The loop of a run without a window: its lines, its sound and its one key."""

from __future__ import annotations

import os
import select
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from monitor.alarms.annunciator import Announcement
from monitor.bed.sound.sounder import Sounder

_POLL_S = 0.05


def attend(
    look: Callable[[], Sequence[Announcement] | None],
    print_news: Callable[[], None],
    sounder: Sounder | None,
    on_enter: Callable[[], object],
    end: Callable[[], None],
) -> None:
    """Sound what `look` returns until that is None, and then call `end`.

    The news is printed on another thread: a terminal that is held, by Ctrl-S or by a selection in
    Windows, must not hold the tones.
    """
    with ThreadPoolExecutor(1, "terminal") as printer:
        printing, told = printer.submit(print_news), None
        try:
            while (audible := look()) is not None:
                if sounder:
                    sounder.update(audible)
                    if sounder.problem != told:
                        told = sounder.problem
                        words = f"bedside: {told or 'The sound is back.'}"
                        printer.submit(print, words, file=sys.stderr)
                    if _enter_was_pressed():
                        on_enter()
                if printing.done():
                    printing.result()
                    printing = printer.submit(print_news)
                time.sleep(_POLL_S)
        finally:
            if sounder:
                sounder.close()
            end()
    printing.result()
    print_news()


def has_keyboard() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _enter_was_pressed() -> bool:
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
