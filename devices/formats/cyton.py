"""OpenBCI Cyton, alone or with the Daisy board, whose channels take every other packet."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from devices.formats.base import (
    Commands,
    EmulatedBoard,
    Frame,
    Layout,
    WireFormat,
    name_channels,
    to_count,
)
from devices.formats.packets import Packet, PacketDecoder, take

_SYNC, _SIZE_BYTES = b"\xa0", 33
_COUNTS_PER_MV = (2**23 - 1) * 24 / 4500  # at the gain of 24 that a reset restores
_LIMITS = (-(2**23), 2**23 - 1)
_ALONE = Layout(name_channels("ch", 8, first=1), (250.0,), True, 256, _LIMITS, _COUNTS_PER_MV)
_WITH_DAISY = replace(
    _ALONE,
    channels=name_channels("ch", 16, first=1),
    rates_hz=(125.0,),
    counter_modulus=128,
    board="with Daisy",
)
_PACKETS_TO_JUDGE = 24


def _alternates(frames: list[Frame]) -> bool:
    """Tell whether frames resemble the one before last far more than the last."""

    def distance(lag: int) -> float:
        steps = sorted(
            sum(abs(a - b) for a, b in zip(early.values, late.values, strict=True))
            for early, late in zip(frames, frames[lag:], strict=False)
        )
        return steps[len(steps) // 2]

    return distance(1) > 4 * distance(2) + 8


class CytonDecoder(PacketDecoder):
    sync = _SYNC
    counter_modulus = 256

    def __init__(self, daisy: bool | None = None) -> None:
        super().__init__(_WITH_DAISY if daisy else _ALONE)
        self._daisy = daisy
        self._unjudged: list[Frame] = []
        self._first_half: tuple[float, ...] = ()
        self._number: int | None = None  # the packets' counter, without its wrapping
        self._last_pair: int | None = None

    def parse(self, buffer: bytes, start: int) -> Packet | None:
        raw = take(buffer, start, _SIZE_BYTES)
        if raw[-1] >> 4 != 0xC:
            return None
        values = tuple(int.from_bytes(raw[at : at + 3], signed=True) for at in range(2, 26, 3))
        return Packet(_SIZE_BYTES, raw[1], (Frame(values),))

    def on_lock(self, packet: Packet) -> None:
        if self._number is None:
            self._number = packet.counter - 1

    def feed(self, data: bytes) -> list[Frame]:
        frames = super().feed(data)
        if self._daisy is None:
            self._unjudged += frames
            if len(self._unjudged) < _PACKETS_TO_JUDGE:
                return []
            frames, self._unjudged = self._unjudged, []
            self._daisy = b"On Daisy" in self.preamble or _alternates(frames[:_PACKETS_TO_JUDGE])
            self.layout = _WITH_DAISY if self._daisy else _ALONE
        return self._pair(frames) if self._daisy else frames

    def _pair(self, halves: list[Frame]) -> list[Frame]:
        frames = []
        for half in halves:
            self._number = (self._number or 0) + half.lost + 1
            if self._number % 2:
                self._first_half = half.values
            elif self._first_half and not half.lost:
                pair = self._number // 2
                lost = 0 if self._last_pair is None else pair - self._last_pair - 1
                frames.append(Frame(self._first_half + half.values, lost=lost))
                self._last_pair = pair
        return frames


class CytonBoard(EmulatedBoard):
    rate_hz = 250.0
    streaming = False
    banner = b"OpenBCI V3 8-16 channel\n$$$"

    def encode(self, index: int, ecg_mv: float | None) -> bytes:
        count = to_count(ecg_mv, _COUNTS_PER_MV, 24) - 2**23
        return _SYNC + bytes([index % 256]) + count.to_bytes(3, signed=True) + bytes(27) + b"\xc0"

    def obey(self, data: bytes) -> bytes:
        for command in data:
            if command in b"bsv":
                self.streaming = command == ord("b")
        return self.banner if b"v" in data else b""


class DaisyBoard(CytonBoard):
    rate_hz = 125.0
    banner = b"OpenBCI V3 8-16 channel\nOn Daisy ADS1299 Device ID: 0x3E\n$$$"

    def encode(self, index: int, ecg_mv: float | None) -> bytes:
        return super().encode(2 * index + 1, ecg_mv) + super().encode(2 * index + 2, 0.0)


_COMMANDS = Commands(ask=b"v", answer=rb"\$\$\$", answer_within_s=2.0, start=b"b", stop=b"s")
CYTON = WireFormat("cyton", "OpenBCI Cyton", (115_200,), CytonDecoder, CytonBoard, _COMMANDS)
CYTON_DAISY = replace(
    CYTON,
    name="cyton-daisy",
    decoder=partial(CytonDecoder, daisy=True),
    emulated_board=DaisyBoard,
    only_by_name=True,
)
