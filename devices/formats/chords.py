"""Upside Down Labs' Chords firmware. The packet's length and rate depend on the board."""

from __future__ import annotations

import struct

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

_SYNC, _END = b"\xc7\x7c", 0x01
_MAX_CHANNELS = 16

# The answer to WHORU: (bits, Hz). The channels are counted in the stream, as one name has two.
_BOARDS = {
    "UNO-R3": (10, 250.0),
    "UNO-CLONE": (10, 250.0),
    "GENUINO-UNO": (10, 250.0),
    "NANO-CLASSIC": (10, 250.0),
    "NANO-CLONE": (10, 250.0),
    "MEGA-2560-R3": (10, 250.0),
    "MEGA-2560-CLONE": (10, 250.0),
    "UNO-R4": (14, 500.0),
    "RPI-PICO-RP2040": (12, 500.0),
    "GIGA-R1": (16, 500.0),
    "STM32F4-BLACK-PILL": (12, 500.0),
    "STM32G4-CORE-BOARD": (12, 500.0),
    "ESP32-S3": (12, 500.0),
    "NPG-LITE": (12, 500.0),
}


class ChordsDecoder(PacketDecoder):
    sync = _SYNC
    counter_modulus = 256

    def __init__(self) -> None:
        super().__init__(Layout(counter_modulus=256))
        self._channel_count = 0

    def lock(self, buffer: bytes, start: int) -> Packet | None:
        if self.layout.channels:
            return super().lock(buffer, start)
        for self._channel_count in range(1, _MAX_CHANNELS + 1):
            if packet := super().lock(buffer, start):
                return packet
        return None

    def parse(self, buffer: bytes, start: int) -> Packet | None:
        raw = take(buffer, start, 4 + 2 * self._channel_count)
        if raw[-1] != _END:
            return None
        values = struct.unpack_from(f">{self._channel_count}H", raw, 3)
        return Packet(len(raw), raw[2], (Frame(values),))

    def on_lock(self, packet: Packet) -> None:
        if self.layout.channels:
            return
        channels = name_channels("A", self._channel_count, first=0)
        for board, (bits, rate_hz) in _BOARDS.items():
            if board.encode() in self.preamble:
                limits = (0, 2**bits - 1)
                self.layout = Layout(channels, (rate_hz,), True, 256, limits, board=board)
                return
        # It was streaming already, and asking for its name now could halt it.
        wide = max(packet.frames[0].values) > 1023
        rates_hz = (500.0, 250.0) if wide else (250.0, 500.0)
        self.layout = Layout(channels, rates_hz, counter_modulus=256)


class ChordsBoard(EmulatedBoard):
    """The most demanding one: 16 channels at 500 Hz."""

    name = "STM32G4-CORE-BOARD"
    bits, rate_hz = _BOARDS[name]
    streaming = False
    _line = b""

    def encode(self, index: int, ecg_mv: float | None) -> bytes:
        values = [to_count(ecg_mv, 500, self.bits)] + [2048] * 15
        return struct.pack(">2sB16HB", _SYNC, index % 256, *values, _END)

    def obey(self, data: bytes) -> bytes:
        *lines, self._line = (self._line[-64:] + data).split(b"\n")
        answer = b""
        for command in map(bytes.strip, lines):
            self.streaming = command == b"START"
            if command == b"WHORU":
                answer += self.name.encode() + b"\r\n"
            elif command not in (b"START", b"STOP"):
                answer += b"UNKNOWN COMMAND\r\n"
        return answer


_COMMANDS = Commands(
    ask=b"\nWHORU\n",  # the first newline ends whatever other probes left in its buffer
    answer=rb"[A-Z][A-Z0-9]+(-[A-Z0-9]+)+\r?\n",
    answer_within_s=0.5,
    start=b"START\n",
    stop=b"STOP\n",
)
CHORDS = WireFormat("chords", "Chords", (230_400, 115_200), ChordsDecoder, ChordsBoard, _COMMANDS)
