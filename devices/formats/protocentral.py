"""ProtoCentral's OpenView frames. The type and the length tell the boards apart."""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import partial

from devices.formats.base import EmulatedBoard, Frame, Layout, WireFormat, to_count
from devices.formats.packets import Packet, PacketDecoder, take

_SYNC, _END = b"\x0a\xfa", b"\x0b"
_HEADER = struct.Struct("<2sHB")
_MAX_OTHER_PAYLOAD_BYTES = 256
_MAX_VOTES = 16


def _samples(form: str, payload: bytes) -> tuple[Frame, ...]:
    return tuple(Frame((value,)) for value in struct.unpack_from(form, payload))


class _Max30003:
    """Two sketches send one type and length, and only the samples tell them apart.

    Since September 2025 it is the chip's word: 18 bits, then 6 of tags. Before, 16 bits were at
    the top and 2 at the bottom. It takes many samples to change sides, as any may be damaged.
    """

    def __init__(self) -> None:
        self._votes_for_new = 0

    def __call__(self, payload: bytes) -> tuple[Frame, ...]:
        (word,) = struct.unpack_from("<i", payload)
        if word & 0xFFFC:
            self._votes_for_new = min(self._votes_for_new + 1, _MAX_VOTES)
        elif word >> 16:
            self._votes_for_new = max(self._votes_for_new - 1, -_MAX_VOTES)
        count = word >> 6 if self._votes_for_new > 0 else 4 * (word >> 16) + (word & 3)
        return (Frame((count,)),)


def _healthypi_4(payload: bytes) -> tuple[Frame, ...]:
    return (Frame(struct.unpack_from("<h", payload), lead_off=bool(payload[19] & 0x1F)),)


def _layout(board: str, rates_hz: tuple[float, ...], bits: int | None = None) -> Layout:
    limits = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if bits else None
    return Layout(("ECG",), rates_hz, limits=limits, board=board)


def _boards() -> dict[tuple[int, int], tuple[Layout, Callable[[bytes], tuple[Frame, ...]]]]:
    """By (type, length of the payload)."""
    return {
        (2, 8): (_layout("ADS1292R", (125.0,), 16), partial(_samples, "<h")),
        (2, 9): (_layout("ADS1292R", (125.0,), 16), partial(_samples, "<h")),
        (2, 12): (_layout("MAX30003", (128.0,), 18), _Max30003()),
        (2, 20): (_layout("HealthyPi 4", (125.0,), 16), _healthypi_4),
        (2, 22): (_layout("HealthyPi 5", (128.0,)), partial(_samples, "<i")),
        (3, 50): (_layout("HealthyPi 5", (128.0,)), partial(_samples, "<8i")),
    }


class ProtoCentralDecoder(PacketDecoder):
    sync = _SYNC
    packets_to_lock = 1  # six fixed bytes are proof enough

    def __init__(self) -> None:
        super().__init__()
        self._boards = _boards()

    def parse(self, buffer: bytes, start: int) -> Packet | None:
        _, length, kind = _HEADER.unpack(take(buffer, start, _HEADER.size))
        known = self._boards.get((kind, length))
        is_damaged = not known and any(
            kind == ours[0] or length == ours[1] for ours in self._boards
        )
        if is_damaged or length > _MAX_OTHER_PAYLOAD_BYTES:
            return None
        size_bytes = _HEADER.size + length
        if take(buffer, start + size_bytes, 1) == b"\x00":
            size_bytes += 1
        if take(buffer, start + size_bytes, 1) != _END:
            return None
        if not known:
            return Packet(size_bytes + 1, 0, ())  # another sensor's, such as the pulse oximeter's
        self.layout, read = known
        return Packet(size_bytes + 1, 0, read(take(buffer, start + _HEADER.size, length)))


class ProtoCentralBoard(EmulatedBoard):
    """The ADS1292R breakout, which sends zeros while a lead is off."""

    rate_hz = 125.0

    def encode(self, index: int, ecg_mv: float | None, second_mv: float | None = 0.0) -> bytes:
        count = 0 if ecg_mv is None else to_count(ecg_mv, 1000 / 6.15, 16) - 2**15
        return _HEADER.pack(_SYNC, 9, 2) + struct.pack("<h8x", count) + _END


PROTOCENTRAL = WireFormat(
    "protocentral", "ProtoCentral", (57_600, 115_200), ProtoCentralDecoder, ProtoCentralBoard
)
