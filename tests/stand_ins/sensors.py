"""Bluetooth sensors as their makers describe them. Nothing here comes from the product's side."""

import struct

import numpy as np

from devices.emulator import board_packets
from devices.formats import FORMATS
from devices.simulator import Segment, Simulator

BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"


class Peripheral:
    """A device with nothing to offer. `frames` yields (seconds after the start, bytes)."""

    name, service, control, data = "Kettle", "0000fe95-0000-1000-8000-00805f9b34fb", None, None
    advertises_service = False
    in_range = True
    streaming = False
    battery = None
    connect_error = write_error = None

    def __init__(self, **changes):
        self.flags = {}
        self.written, self.subscribed, self.connected = [], set(), False
        self.tamper = lambda frame: [frame]
        vars(self).update(changes)

    def obey(self, command):
        """Return the notifications that answer a command."""
        return []


def sinus(times_s):
    samples = Simulator([Segment(60, 75)]).read(21_600).samples[:, 0]
    return np.interp(times_s % 60, np.arange(len(samples)) / 360, samples)


class H10(Peripheral):
    name, battery = "Polar H10 0A1B2C3D", 80
    service = "FB005C80-02E7-F387-1CAD-8ACD2D8DF0C8".lower()
    control, data = service.replace("5c80", "5c81"), service.replace("5c80", "5c82")
    START, STOP = bytes.fromhex("0200 00018200 01010E00"), b"\x03\x00"
    rate_hz, status = 130.06, 0

    def __init__(self, **changes):
        super().__init__(**changes)
        self.flags = {self.control: ["read", "write", "indicate"], self.data: ["notify"]}

    def obey(self, command):
        status = {self.START: self.status, self.STOP: 0}.get(command, 5)
        self.streaming = command == self.START and not status
        return [(self.control, bytes([0xF0, command[0], 0, status, 0]))]

    @staticmethod
    def frame(samples_mv, clock_s):
        head = b"\0" + (599_616_000 * 10**9 + round(clock_s * 1e9)).to_bytes(8, "little") + b"\0"
        counts = np.rint(np.asarray(samples_mv) * 1000).astype("<i4")
        return head + counts.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()

    def frames(self):
        for times_s in np.arange(73 * 1000).reshape(-1, 73) / self.rate_hz:
            yield times_s[-1], self.frame(sinus(times_s), times_s[-1])


class Movesense(Peripheral):
    name, battery, status = "Movesense 220330000001", 55, 200
    service = "34802252-7185-4d5d-b431-630e7050e8f0"
    control, data = service.replace("2252", "0001"), service.replace("2252", "0002")

    def __init__(self, **changes):
        super().__init__(**changes)
        self.flags = {self.control: ["write"], self.data: ["notify"]}

    def obey(self, command):
        if command[0] == 1:
            self.reference = command[1]
            self.rate_hz = int(command[2:].removeprefix(b"/Meas/ECG/").removesuffix(b"\0"))
        if command[1] == self.reference:
            self.streaming = command[0] == 1 and self.status == 200
        return [(self.data, struct.pack("<BBH", 1, command[1], self.status))]

    def frames(self):
        times_s = np.arange(16 * 3000) / self.rate_hz
        counts = np.rint(sinus(times_s) * 2621.44).astype("<i4").reshape(-1, 16)
        for first_s, row in zip(times_s[::16], counts, strict=True):
            head = struct.pack("<BBI", 2, self.reference, round(1000 * first_s) + 122_090)
            yield first_s + 15 / self.rate_hz, head + row.tobytes()


class Uart(Peripheral):
    """A serial board's bytes in pieces of 20. `swapped` is a sketch that mixes up RX and TX."""

    name, advertises_service, protocol, swapped = "ESP32 ECG", True, "bedside", False
    service = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"

    def __init__(self, **changes):
        super().__init__(**changes)
        both = [self.service.replace("0001", number) for number in ("0002", "0003")]
        self.control, self.data = both[::-1] if self.swapped else both
        self.flags = {self.control: ["write-without-response"], self.data: ["notify"]}
        self.board = FORMATS[self.protocol].emulated_board()

    @property
    def streaming(self):
        return self.board.streaming

    @streaming.setter
    def streaming(self, _):
        """The board behind the radio does not notice a lost link."""

    def obey(self, command):
        answer = self.board.obey(command)
        return [(self.data, answer)] if answer else []

    def frames(self):
        unsent = b""
        for time_s, packet in board_packets(Simulator([Segment(60, 75)]), self.board):
            unsent += packet
            while len(unsent) >= 20:
                yield time_s, unsent[:20]
                unsent = unsent[20:]
