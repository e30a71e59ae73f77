"""A serial board that is reached through Nordic UART instead of a wire."""

from __future__ import annotations

import time

from devices.bluetooth.link import Link
from devices.board import SerialBoard
from devices.detection import Progress
from devices.port import BytePipe
from devices.receiver import BoardOptions
from devices.source import SourceError

_GATHER_S = 0.02


class _UartPipe:
    def __init__(self, link: Link, baud: int) -> None:
        self.name, self.baud, self._link = link.name, baud, link

    def set_baud(self, baud: int) -> bool:
        return False

    def read(self) -> bytes:
        time.sleep(_GATHER_S)
        notifications, pieces = self._link.notifications, []
        while notifications and (notification := notifications[0]):
            pieces.append(notification.data)
            notifications.popleft()
        if not pieces and notifications and notifications[0] is None:
            notifications.popleft()
            raise ConnectionError
        return b"".join(pieces)

    def write(self, data: bytes) -> None:
        self._link.write(data)

    def is_stale(self) -> bool:
        return False

    def close(self) -> None:
        """Leave the link up: it reconnects by itself."""


class UartBoard(SerialBoard):
    def __init__(self, link: Link, options: BoardOptions, progress: Progress) -> None:
        self._link = link
        super().__init__(link.name, options, progress)

    def _open(self, name: str, baud: int) -> BytePipe:
        if not self._link.is_up:
            raise SourceError(f"{name} went out of range; bring it closer, and try again")
        return _UartPipe(self._link, baud)

    @property
    def _link_text(self) -> str:
        return "over Bluetooth"

    @property
    def battery_percent(self) -> int | None:
        return self._link.battery_percent

    @property
    def waiting_text(self) -> str:
        return super().waiting_text if self._link.is_up else self._link.waiting_text

    @property
    def warning(self) -> str:
        return self._link.problem or super().warning

    def close(self) -> None:
        super().close()
        self._link.close()
