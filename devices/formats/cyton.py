"""OpenBCI Cyton, alone or with the Daisy board, whose channels take every other packet."""

from __future__ import annotations

import re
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
# Every reply ends in $$$, and only this one shows that the board has been reset.
_BANNER = re.compile(rb"OpenBCI[^$]*\$\$\$")
_RESET_S = 0.5
_GAINS = (1, 2, 4, 6, 8, 12, 24)
_CHANNELS_OFF, _CHANNELS_ON = "12345678qwertyui", "!@#$%^&*QWERTYUI"
_LONG_COMMAND_BYTES = {"x": 9, "z": 5, "~": 2, "/": 2, "`": 2}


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
        super().__init__()
        self.layout = _WITH_DAISY if daisy else _ALONE
        self._daisy = daisy
        self._was_reset = False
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
            self._was_reset = bool(_BANNER.search(self.preamble))
            self._describe()

    def _describe(self) -> None:
        layout = _WITH_DAISY if self._daisy else _ALONE
        self.layout = replace(layout, scale_is_assumed=not self._was_reset)

    def feed(self, data: bytes) -> list[Frame]:
        frames = super().feed(data)
        if self._daisy is None:
            self._unjudged += frames
            if len(self._unjudged) < _PACKETS_TO_JUDGE:
                return []
            frames, self._unjudged = self._unjudged, []
            self._daisy = b"On Daisy" in self.preamble or _alternates(frames[:_PACKETS_TO_JUDGE])
            self._describe()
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
    """With an SD card in its slot. Most letters are commands, and opening the port resets none."""

    rate_hz = 250.0
    streaming = False
    banner = b"OpenBCI V3 8-16 channel\n$$$"

    def __init__(self) -> None:
        self.logs_begun = 0
        self.logging = False
        self.gains = [_GAINS[-1]] * 8
        self.channels_off: set[int] = set()
        self.test_signal = False
        self._unread = bytearray()
        self._reset_ends_s: float | None = None

    def encode(self, index: int, ecg_mv: float | None, second_mv: float | None = 0.0) -> bytes:
        counts = []
        for channel, lead_mv in enumerate((ecg_mv, second_mv)):
            input_mv = 1.875 * (index // 125 % 2) if self.test_signal else lead_mv
            input_mv = 0.0 if channel in self.channels_off else input_mv
            counts_per_mv = _COUNTS_PER_MV * self.gains[channel] / _GAINS[-1]
            counts.append((to_count(input_mv, counts_per_mv, 24) - 2**23).to_bytes(3, signed=True))
        return _SYNC + bytes([index % 256]) + b"".join(counts) + bytes(24) + b"\xc0"

    def obey(self, data: bytes, time_s: float = 0.0) -> bytes:
        answer = b""
        self._unread += data
        if self._reset_ends_s is not None and time_s >= self._reset_ends_s:
            answer, self._reset_ends_s = self.banner, None
        while self._unread and self._reset_ends_s is None:
            size_bytes = _LONG_COMMAND_BYTES.get(chr(self._unread[0]), 1)
            if len(self._unread) < size_bytes:
                break
            command = self._unread[:size_bytes].decode("latin-1")
            del self._unread[:size_bytes]
            answer += b"".join(map(self._obey_card, command))
            self._obey_converter(command, time_s)
        return answer

    def _obey_card(self, letter: str) -> bytes:
        if letter in "ASFGHJKLa":
            self.logging, self.logs_begun = True, self.logs_begun + 1
            return b"Corresponding SD file OBCI_%02X.TXT\r\n$$$" % self.logs_begun
        if letter == "j" and self.logging:
            self.logging = False
            return b"Total Elapsed Time: 0mS\r\n$$$"
        return b""

    def _obey_converter(self, command: str, time_s: float) -> None:
        if command in "bsv":
            self.streaming = command == "b"
        if command in "dv":
            self.gains, self.channels_off, self.test_signal = [_GAINS[-1]] * 8, set(), False
            self._reset_ends_s = time_s + _RESET_S if command == "v" else None
        elif command in "0-=p[]":
            self.test_signal = True
        elif len(command) == 1 and command in _CHANNELS_OFF:
            self.channels_off.add(_CHANNELS_OFF.index(command))
        elif len(command) == 1 and command in _CHANNELS_ON:
            self.channels_off.discard(_CHANNELS_ON.index(command))
        elif setting := re.fullmatch("x([1-8]).([0-6])....X", command):
            self.gains[int(setting[1]) - 1] = _GAINS[int(setting[2])]


class DaisyBoard(CytonBoard):
    rate_hz = 125.0
    banner = b"OpenBCI V3 8-16 channel\nOn Daisy ADS1299 Device ID: 0x3E\n$$$"

    def encode(self, index: int, ecg_mv: float | None, second_mv: float | None = 0.0) -> bytes:
        return super().encode(2 * index + 1, ecg_mv, second_mv) + super().encode(2 * index + 2, 0.0)


_COMMANDS = Commands(
    ask=b"v",
    answer=_BANNER.pattern,
    answer_within_s=2.0,
    start=b"b",
    stop=b"s",
    undo=b"j",  # close the log on the SD card
)
CYTON = WireFormat("cyton", "OpenBCI Cyton", (115_200,), CytonDecoder, CytonBoard, _COMMANDS)
CYTON_DAISY = replace(
    CYTON,
    name="cyton-daisy",
    decoder=partial(CytonDecoder, daisy=True),
    emulated_board=DaisyBoard,
    only_by_name=True,
)
