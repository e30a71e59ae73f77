"""BITalino (r)evolution. Its frames have no sync byte, only a 4-bit sequence and a 4-bit CRC."""

from __future__ import annotations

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

_COUNTS_PER_MV = 1024 * 1100 / 3300
_FRAME_BYTES = {1: 3, 2: 4, 3: 6, 4: 7, 5: 8, 6: 8}  # by the number of channels
_CHANNEL_BITS = (10, 10, 10, 10, 6, 6)
_HEADER_BITS = 12  # sequence, CRC and digital lines
_RATES_HZ = (1.0, 10.0, 100.0, 1000.0)
_VERSION = b"BITalino_v5.2\n"


def _remainder(number: int) -> int:
    """Divide by x^4 + x + 1."""
    while number > 15:
        number ^= 0b10011 << (number.bit_length() - 5)
    return number


_REMAINDERS = bytes(_remainder(number) for number in range(4096))


def _crc(raw: bytes) -> int:
    crc = 0
    for byte in raw[:-1]:
        crc = _REMAINDERS[crc << 8 | byte]
    return _REMAINDERS[crc << 8 | raw[-1] & 0xF0]


class BitalinoDecoder(PacketDecoder):
    counter_modulus = 16
    packets_to_lock = 5  # one misaligned frame in 16 passes the CRC
    _channel_count = 0

    def lock(self, buffer: bytes, start: int) -> Packet | None:
        for self._channel_count in (1, 2, 3, 4, 6):
            if packet := super().lock(buffer, start):
                return packet
        return None

    def parse(self, buffer: bytes, start: int) -> Packet | None:
        raw = take(buffer, start, _FRAME_BYTES[self._channel_count])
        if _crc(raw) != raw[-1] & 0x0F:
            return None
        number, shift = int.from_bytes(raw, "little"), 8 * len(raw) - _HEADER_BITS
        values = []
        for bits in _CHANNEL_BITS[: self._channel_count]:
            shift -= bits
            values.append((number >> shift) % 2**bits << (10 - bits))
        return Packet(len(raw), raw[-1] >> 4, (Frame(tuple(values)),))

    def on_lock(self, packet: Packet) -> None:
        we_set_the_rate = b"BITalino" in self.preamble
        self.layout = Layout(
            name_channels("A", self._channel_count, first=1),
            (1000.0,) if we_set_the_rate else (1000.0, 100.0),
            we_set_the_rate,
            counter_modulus=16,
            limits=(0, 1023),
            counts_per_mv=_COUNTS_PER_MV,
            ecg_channel=None,
        )


class BitalinoBoard(EmulatedBoard):
    """With the ECG sensor on A2, as on the one-piece board. Nearly every byte is a command."""

    rate_hz = 1000.0
    streaming = False
    simulating = False  # it sends a test signal instead of its inputs
    battery_threshold = digital_outputs = analog_output = 0
    _inputs: tuple[int, ...] = (1,)
    _awaits_analog_output = False

    def encode(self, index: int, ecg_mv: float | None, second_mv: float | None = 0.0) -> bytes:
        inputs_mv = {1: ecg_mv, 2: second_mv}
        if self.simulating:
            inputs_mv = dict.fromkeys(self._inputs, index * 37 % 101 / 50 - 1)
        size_bytes = _FRAME_BYTES.get(len(self._inputs), 2)
        number, shift = index % 16 << (8 * size_bytes - 4), 8 * size_bytes - _HEADER_BITS
        for analog_input, bits in zip(self._inputs, _CHANNEL_BITS, strict=False):
            shift -= bits
            count = to_count(inputs_mv.get(analog_input, 0.0), _COUNTS_PER_MV, 10)
            number |= count >> (10 - bits) << shift
        raw = number.to_bytes(size_bytes, "little")
        return raw[:-1] + bytes([raw[-1] | _crc(raw)])

    def obey(self, data: bytes, time_s: float = 0.0) -> bytes:
        answer = b""
        for command in data:
            if self._awaits_analog_output:
                self.analog_output, self._awaits_analog_output = command, False
            elif command & 0xA3 == 0xA3 and command != 0xFF:
                self._awaits_analog_output = command == 0xA3
                if command & 0xF3 == 0xB3:
                    self.digital_outputs = command >> 2 & 3
            elif not self.streaming:
                answer += self._obey_when_idle(command)
            elif command in (0x00, 0xFF):
                self.streaming = self.simulating = False
            elif command & 3 == 3:
                self.digital_outputs = command >> 2 & 3
        return answer

    def _obey_when_idle(self, command: int) -> bytes:
        if command & 3 == 0:
            self.battery_threshold = command >> 2
        elif command & 3 != 3:
            self._inputs = tuple(k for k in range(6) if command >> (2 + k) & 1)
            self.streaming, self.simulating = True, command & 3 == 2
        elif command & 0x3F == 0x03:
            self.rate_hz = _RATES_HZ[command >> 6]
        return _VERSION if command in (0x07, 0x0F) else b""


_COMMANDS = Commands(
    ask=b"\x07",
    answer=rb"BITalino",
    answer_within_s=1.5,  # it is behind a Bluetooth link
    start=b"\xc3\x3d",  # at 1000 Hz with A1 to A4, the inputs that have ten bits
    stop=b"\x00",
    undo=b"\x00\xb3",  # stop the test signal, and switch the digital outputs off
)
BITALINO = WireFormat("bitalino", "BITalino", (115_200,), BitalinoDecoder, BitalinoBoard, _COMMANDS)
