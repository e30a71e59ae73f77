"""A real broker on this computer, for the ward's benchmarks and tests."""

from __future__ import annotations

import getpass
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from monitor.errors import UserError

HOST = "127.0.0.1"
_START_S = 30.0


def find_mosquitto() -> str | None:
    # Debian keeps it off an ordinary user's path.
    return shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))


class Mosquitto:
    """Listens on `port` of the loopback address while it is entered."""

    def __init__(
        self, folder: Path, port: int, lines: Sequence[str] = ("allow_anonymous true",)
    ) -> None:
        self.port, self.url = port, f"mqtt://{HOST}:{port}"
        self.process: subprocess.Popen[bytes] | None = None
        self._file = folder / "mosquitto.conf"
        usual = (f"listener {port} {HOST}", "set_tcp_nodelay true", f"user {getpass.getuser()}")
        self._file.write_text("\n".join((*usual, *lines, "")), encoding="utf-8")

    def start(self) -> None:
        if not (program := find_mosquitto()):
            raise UserError("the ward needs a broker; run: sudo apt install mosquitto")
        try:
            socket.create_server((HOST, self.port)).close()
        except (OSError, OverflowError):
            raise UserError(f"the port {self.port} is not free; give another with --port") from None
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen([program, "-c", self._file], stdout=quiet, stderr=quiet)
        give_up_at = time.monotonic() + _START_S
        while self.process.poll() is None and time.monotonic() < give_up_at:
            with socket.socket() as probe:
                if probe.connect_ex((HOST, self.port)) == 0:
                    return
            time.sleep(0.02)
        self.kill()
        raise UserError(f"mosquitto did not start; try `mosquitto -c {self._file}`")

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
