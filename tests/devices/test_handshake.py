"""Every probe against every board, on a simulated clock, so that answers can be seconds late."""

import contextlib
import copy
import math
from collections import deque

import pytest

from devices import detection
from devices.detection import Detector, first_baud
from devices.formats import FORMATS
from devices.formats.chords import ChordsBoard
from devices.source import SourceError

STEP_S = 0.05
AUTOMATIC = [each for each in FORMATS.values() if not each.only_by_name]
SETTINGS = (
    *("streaming", "simulating", "rate_hz", "battery_threshold", "digital_outputs"),
    *("analog_output", "logging", "gains", "channels_off", "test_signal"),
)


class ChordsOf2024(ChordsBoard):
    line_end = None


BOARDS = {
    **{name: (each, each.emulated_board) for name, each in FORMATS.items() if each.commands},
    "chords-2024": (FORMATS["chords"], ChordsOf2024),
}


def settings_of(board):
    return copy.deepcopy({name: getattr(board, name, None) for name in SETTINGS})


class Wire:
    """A port with a board behind it, whose bytes take `late_s` to come back."""

    name = "wire"

    def __init__(self, board, late_s):
        self.board, self.late_s = board, late_s
        self.baud, self.time_s, self.written = 115_200, 0.0, b""
        self._coming, self._unread, self._index, self._sampled_s = deque(), b"", 0, 0.0

    def set_baud(self, baud):
        self.baud = baud
        return True

    def write(self, data):
        self.written, self._unread = self.written + data, self._unread + data

    def read(self):
        self.time_s += STEP_S
        data, self._unread = self.board.obey(self._unread, self.time_s), b""
        while self.board.streaming and self._sampled_s < self.time_s:
            data += self.board.encode(self._index, 1.0)
            self._index, self._sampled_s = self._index + 1, self._sampled_s + 0.004
        self._sampled_s = max(self._sampled_s, self.time_s)
        self._coming.append((self.time_s + self.late_s, data))
        return self._coming.popleft()[1] if self._coming[0][0] <= self.time_s else b""

    def settle(self):
        for _ in range(60):
            self.read()


@pytest.fixture
def detect(monkeypatch):
    def run(wire, formats=AUTOMATIC, progress=lambda *_: None):
        monkeypatch.setattr(detection, "now_s", lambda: wire.time_s)
        wire.baud = first_baud(formats)
        return Detector(wire, formats, None, progress).detect()

    return run


@pytest.mark.parametrize("late_s", [0, 0.6, 1, 1.4, 2, 2.6, 3.6])
@pytest.mark.parametrize("name", BOARDS)
def test_a_board_is_found_however_late_it_answers_and_is_left_as_it_was(detect, name, late_s):
    wire_format, board = BOARDS[name][0], BOARDS[name][1]()
    before, wire = settings_of(board), Wire(board, late_s)
    found = detect(wire)
    assert found.wire_format.title == wire_format.title
    assert wire.baud in wire_format.bauds
    layout = found.decoder.layout
    assert (layout.rates_hz[0], layout.rate_is_stated) == (board.rate_hz, True)
    counts = {frame.values[name == "bitalino"] for _, frames in found.arrivals for frame in frames}
    assert counts == {{"bitalino": 853, "chords": 2548}.get(wire_format.name, 44739)}  # 1 mV
    wire.write(wire_format.commands.stop)
    wire.settle()
    assert settings_of(board) == before


@pytest.mark.parametrize("late_s", [0, 1.3])
@pytest.mark.parametrize("name", ["bitalino", "cyton"])
def test_a_board_that_answers_in_time_hears_no_command_of_a_later_one(detect, name, late_s):
    wire = Wire(BOARDS[name][1](), late_s)
    detect(wire)
    assert wire.written == {"bitalino": b"\x07\xc3\x3d", "cyton": b"\x07vb"}[name]


@pytest.mark.parametrize("protocol", [name for name in FORMATS if FORMATS[name].commands])
@pytest.mark.parametrize("name", BOARDS)
def test_each_probe_finds_its_own_board_and_leaves_any_other_as_it_was(detect, name, protocol):
    board, asked = BOARDS[name][1](), FORMATS[protocol]
    before, wire = settings_of(board), Wire(board, 0)
    is_its_own = asked.commands == BOARDS[name][0].commands
    with contextlib.nullcontext() if is_its_own else pytest.raises(SourceError):
        detect(wire, [asked])
        wire.write(asked.commands.stop)
    wire.settle()
    assert settings_of(board) == before


@pytest.mark.parametrize("late_s", [0.5, math.inf])
@pytest.mark.parametrize("cancelled_s", [2.7, 3.3, 4.5, 5.3, 6.5, 8, 12])
@pytest.mark.parametrize("name", BOARDS)
def test_cancelling_at_any_moment_leaves_the_board_as_it_was(detect, name, cancelled_s, late_s):
    board = BOARDS[name][1]()
    before, wire = settings_of(board), Wire(board, late_s)

    def cancel(*_):
        if wire.time_s > cancelled_s:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        wire.write(detect(wire, progress=cancel).wire_format.commands.stop)
    wire.settle()
    assert settings_of(board) == before


@pytest.mark.parametrize("late_s", [0, 3])
def test_a_cyton_left_at_another_gain_is_reset(detect, late_s):
    board = FORMATS["cyton"].emulated_board()
    board.obey(b"x1040110X2")
    assert (board.gains[0], board.channels_off) == (8, {1})
    found = detect(Wire(board, late_s))
    layout, (_, frames) = found.decoder.layout, found.arrivals[-1]
    assert frames[-1].values[0] / layout.counts_per_mv == pytest.approx(1, abs=1e-4)
    assert not layout.scale_is_assumed


def test_a_cyton_that_streams_already_may_have_any_gain(detect):
    wire = Wire(FORMATS["cyton"].emulated_board(), 0)
    wire.board.obey(b"b")
    assert detect(wire).decoder.layout.scale_is_assumed
    assert wire.written == b""


def test_the_emulated_boards_mistake_other_probes_as_the_firmware_does():
    cyton, bitalino = (FORMATS[name].emulated_board() for name in ("cyton", "bitalino"))
    assert cyton.obey(b"\nWHORU\n").endswith(b"$$$")
    assert cyton.logging
    bitalino.obey(b"\nWHORU\n\x3d")
    assert (bitalino.simulating, bitalino.digital_outputs) == (True, 3)
    chords = ChordsOf2024()
    answers = [chords.obey(b"WHORU\n", 0), chords.obey(b"WHORU\n", 0.5), chords.obey(b"", 2)]
    assert answers == [b"", b"", b"UNKNOWN COMMAND\r\n"]
