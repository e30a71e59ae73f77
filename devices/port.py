"""Serial ports through pyserial: listing them, and reading one without its pitfalls."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import select
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import serial
from serial.tools import list_ports

from devices.source import SourceError

if sys.platform == "win32":
    PORT_ERRORS = (OSError,)
else:
    import termios

    # pyserial lets termios.error through when a board is unplugged, and it is no OSError.
    PORT_ERRORS = (OSError, termios.error)

READ_BYTES = 4096
_WAIT_S = 0.05
# Reading no more often than this gathers several packets a wake-up, which costs far less.
_GATHER_S = 0.02
_LISTING_TRIES = 3
_BOARD_WORDS = ("bitalino", "openbci", "rfcomm", "usbserial", "usbmodem")


def now_s() -> float:
    """Read a clock that, unlike `time.monotonic`, runs on while the computer sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.perf_counter()


@dataclass(frozen=True)
class PortEntry:
    """A port that the system lists."""

    device: str
    description: str = ""
    usb_id: str = ""  # vendor:product
    serial_number: str = ""

    @property
    def likely(self) -> bool:
        """Whether a board could be behind it; built-in ports rarely have one."""
        text = f"{self.device} {self.description}".lower()
        return bool(self.usb_id) or any(word in text for word in _BOARD_WORDS)

    def is_same_board(self, other: PortEntry) -> bool:
        return (self.usb_id, self.serial_number) == (other.usb_id, other.serial_number)


def _listed_ports() -> list[Any]:
    for _ in range(_LISTING_TRIES):
        # On Linux pyserial trips over a device that is unplugged while it reads about it.
        with contextlib.suppress(TypeError, ValueError, OSError):
            return list(list_ports.comports())
        time.sleep(_WAIT_S)
    return []


def find_ports() -> list[PortEntry]:
    """List the ports without opening any, the likely ones first."""
    entries = [
        PortEntry(
            port.device,
            "" if port.description in (None, "n/a") else port.description,
            "" if port.vid is None or port.pid is None else f"{port.vid:04x}:{port.pid:04x}",
            port.serial_number or "",
        )
        for port in _listed_ports()
    ]
    return sorted(entries, key=lambda entry: (not entry.likely, entry.device))


def _explain(name: str, error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    # On Windows the cause is only in the text, and a port in use is "access denied".
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return f"{name} is busy; close the program that has it, such as the Arduino Serial Monitor"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"{name}: permission denied; on Linux, join the port's group with "
            "'sudo usermod -aG dialout $USER' and log in again"
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return f"{name}: no such port; plug the board in, and see 'bedside ports'"
    if "://" in name:
        cause = text.rpartition(f"{name}: ")[2]
        return f"cannot open {name} ({cause}); check the address and that its server is running"
    if code == errno.EISDIR or "Could not configure port" in text:
        return f"{name} is not a serial port; see 'bedside ports', or 'bedside replay' for a file"
    return f"cannot open {name} ({text}); replug the board, or give another --baud"


class BytePipe(Protocol):
    """A way to a serial board. `Port` says what each part does."""

    name: str

    @property
    def baud(self) -> int: ...
    def set_baud(self, baud: int) -> bool: ...
    def read(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def is_stale(self) -> bool: ...
    def close(self) -> None: ...


class Port:
    """An open port. Once it is open, a fault raises one of `PORT_ERRORS`."""

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        write_timeout_s = None if name.startswith("rfc2217://") else 1  # which refuses to have one
        # Where there is a descriptor, `read` waits on that. Windows and most URLs have none.
        can_select = name.startswith("socket://") or (sys.platform != "win32" and "://" not in name)
        try:
            self._serial = serial.serial_for_url(
                name,
                baud,
                timeout=0 if can_select else _GATHER_S,
                write_timeout=write_timeout_s,
                exclusive=True,
                do_not_open=True,
            )
            if name.startswith("socket://"):
                # A new connection holds nothing stale, so keep pyserial from dropping its start.
                self._serial.reset_input_buffer = lambda: None
            self._serial.open()
        except (*PORT_ERRORS, ValueError, OverflowError, NotImplementedError) as error:
            raise SourceError(_explain(name, error)) from error
        self._descriptor: int | None = self._serial.fileno() if can_select else None
        if hasattr(self._serial, "set_buffer_size"):
            self._serial.set_buffer_size(rx_size=1 << 16)
        self._next_read_s = 0.0

    @property
    def baud(self) -> int:
        return int(self._serial.baudrate)

    def set_baud(self, baud: int) -> bool:
        """Change the rate without reopening, which would reset the board. False if refused."""
        before = self.baud
        try:
            if baud != before:
                self._serial.baudrate = baud
        except (*PORT_ERRORS, ValueError, NotImplementedError):
            self._serial.baudrate = before
            return False
        return True

    def read(self) -> bytes:
        """Return what has arrived, waiting a moment if nothing has."""
        if self._descriptor is not None:
            time.sleep(max(0.0, self._next_read_s - now_s()))
            select.select([self._descriptor], [], [], _WAIT_S)
        data: bytes = self._serial.read(READ_BYTES)
        self._next_read_s = now_s() + (_GATHER_S if len(data) < READ_BYTES // 2 else 0.0)
        return data

    def write(self, data: bytes) -> None:
        # A board that does not read is caught by its silence.
        with contextlib.suppress(serial.SerialTimeoutException):
            self._serial.write(data)

    def is_stale(self) -> bool:
        """Tell whether the name has come to mean another device, or none, since it was opened."""
        if self._descriptor is None or "://" in self.name:
            return False
        try:
            return not os.path.samestat(Path(self.name).stat(), os.fstat(self._descriptor))
        except OSError:
            return True

    def close(self) -> None:
        connection = getattr(self._serial, "_socket", None)
        with contextlib.suppress(*PORT_ERRORS):
            self._serial.close()
        if connection is not None:
            connection.close()  # pyserial 3.5 leaves it open if the peer has gone


def _is_a_terminal_in_use(name: str) -> bool:
    """A closed pseudo-terminal's number soon goes to the next terminal window. Stay out of it."""
    if sys.platform == "linux" and name.startswith("/dev/pts/"):
        for process in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError, IndexError):
                terminal = int((process / "stat").read_bytes().rpartition(b")")[2].split()[4])
                if terminal == Path(name).stat().st_rdev:
                    return True
    return False


def _as_listed(name: str) -> str:
    """Return the one of a port's names by which the system lists it."""
    if windows := re.fullmatch(r"(?:\\\\\.\\)?(com\d+)", name, re.IGNORECASE):
        return windows[1].upper()
    # macOS has two devices for each port, and lists the one for calling out.
    return name if "://" in name else os.path.realpath(name).replace("/dev/tty.", "/dev/cu.")


class PortFinder:
    """Knows a board again after it is replugged, when its port may have another name."""

    def __init__(self, name: str) -> None:
        self._name = name
        entries = [] if "://" in name else find_ports()
        devices = (name, _as_listed(name))
        self._board = next((e for e in entries if e.device in devices and e.usb_id), None)
        # Clones have no serial number, and a twin that was here all along is another patient's.
        self._others = {entry for entry in entries if entry != self._board}

    def names(self) -> list[str]:
        """Return the ports on which the board may be now."""
        if self._board is None:
            return [] if _is_a_terminal_in_use(self._name) else [self._name]
        return [
            entry.device
            for entry in find_ports()
            if entry.is_same_board(self._board) and entry not in self._others
        ]
