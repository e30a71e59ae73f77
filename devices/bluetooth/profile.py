"""What a kind of Bluetooth sensor provides: its addresses, its commands and a decoder."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from devices.stamped.playout import Batch


class DamagedError(Exception):
    """A notification is not what its first bytes promise."""


class RefusedError(Exception):
    """The sensor will not send its ECG. The message follows its name, and has the remedy."""


@dataclass(frozen=True)
class Profile:
    """The UUIDs are those of a GATT service and its characteristics.

    `decode` takes one notification's UUID and bytes, and returns millivolts if it holds any. It
    does no I/O, and may raise either error above. Without it, the bytes are a serial board's.
    """

    title: str
    service: str
    control: str
    data: str
    advertised_as: str = ""  # how its name begins, if it does not advertise the service
    start: bytes = b""
    stop: bytes = b""
    rate_hz: float = 0.0
    decode: Callable[[str, bytes], Batch | None] | None = None
