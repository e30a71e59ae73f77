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
# Arduino's. Some sketches end a command only by this much silence, so closer ones run together.
_READ_TIME_OUT_S = 1.0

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
    layout = Layout(counter_modulus=256)
    _channel_count = 0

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
    line_end: bytes | None = b"\n"  # the sketches of 2024 have none, and wait for the time-out
    _command = b""
    _heard_s = 0.0

    def encode(self, index: int, ecg_mv: float | None, second_mv: float | None = 0.0) -> bytes:
        leads = [to_count(lead_mv, 500, self.bits) for lead_mv in (ecg_mv, second_mv)]
        return struct.pack(">2sB16HB", _SYNC, index % 256, *leads, *[2048] * 14, _END)

    def obey(self, data: bytes, time_s: float = 0.0) -> bytes:
        commands = []
        if self._command and time_s - self._heard_s >= _READ_TIME_OUT_S:
            commands, self._command = [self._command], b""
        if data:
            self.streaming = False  # its timer stops when input is waiting
            self._command, self._heard_s = self._command[-64:] + data, time_s
        if self.line_end:
            *lines, self._command = self._command.split(self.line_end)
            commands += lines
        return b"".join(self._carry_out(command.strip().upper()) for command in commands)

    def _carry_out(self, command: bytes) -> bytes:
        if command in (b"START", b"STOP"):
            self.streaming = command == b"START"
            return b""
        status = b"RUNNING" if self.streaming else b"STOPPED"
        answers = {b"WHORU": self.name.encode(), b"STATUS": status}
        return answers.get(command, b"UNKNOWN COMMAND") + b"\r\n"


_COMMANDS = Commands(
    ask=b"\nWHORU\n",  # the first newline ends whatever other probes left in its buffer
    answer=rb"[A-Z][A-Z0-9]+(-[A-Z0-9]+)+\r?\n",
    answer_within_s=_READ_TIME_OUT_S + 0.5,
    start=b"START\n",
    stop=b"STOP\n",
)
CHORDS = WireFormat("chords", "Chords", (230_400, 115_200), ChordsDecoder, ChordsBoard, _COMMANDS)
