"""What it costs to read a board."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from devices.board import SerialBoard
from devices.receiver import BoardOptions
from monitor.errors import UserError


@contextmanager
def emulated_port(*arguments: str) -> Iterator[str]:
    """Run `bedside emulate` in a process of its own, and yield its port."""
    command = [sys.executable, "-m", "monitor", "emulate", *arguments]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as emulator:
        try:
            assert emulator.stdout and emulator.stderr
            if not (port := emulator.stdout.readline().strip()):
                raise UserError(f"the emulator did not start: {emulator.stderr.read().strip()}")
            yield port
        finally:
            emulator.terminate()


def measure(seconds: float = 15.0) -> dict[str, float]:
    """Return the share of a core that reading 16 channels at 500 Hz takes, up to the blocks."""
    with (
        emulated_port("--protocol", "chords") as port,
        SerialBoard(port, BoardOptions(protocol="chords")) as board,
    ):
        began_s, cpu_s = time.perf_counter(), time.process_time()
        while (elapsed_s := time.perf_counter() - began_s) < seconds:
            board.read(4096)
        return {"cpu_percent": 100 * (time.process_time() - cpu_s) / elapsed_s}
