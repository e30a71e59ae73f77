"""SerialBoard through real pyserial, on pseudo-terminals and loopback sockets."""

import errno
import os
import threading
import time
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import psutil
import pytest
import serial
from serial.tools import list_ports

from devices import board as board_module
from devices import detection
from devices.board import SerialBoard
from devices.emulator import board_packets
from devices.formats import FORMATS
from devices.port import Port, PortFinder, find_ports, now_s
from devices.receiver import BoardOptions
from devices.simulator import Segment, Simulator
from devices.source import Gap, SourceError
from tests.stand_ins.waiting import is_gap, is_signal, read_until

termios = pytest.importorskip("termios", reason="needs pseudo-terminals")


@pytest.mark.parametrize("socket", [False, True], ids=["pty", "socket"])
@pytest.mark.parametrize("name", sorted(FORMATS.keys() - {"text"}))
def test_each_format_is_found_and_gives_the_signal_that_was_sent(plug, monkeypatch, name, socket):
    monkeypatch.setattr(detection, "BOOT_S", 0.8)
    plugged = plug(name, speed=4, socket=socket)
    # Asking one board after the other takes seconds, and the handshake's own tests do that.
    options = BoardOptions(protocol=name if socket and FORMATS[name].commands else None)
    with SerialBoard(plugged.name, options) as source:
        fs_hz = source.info.fs_hz
        blocks = read_until(source, lambda block: block.end >= 4 * fs_hz)
    assert source.wire_format.title == FORMATS[name].title
    assert (fs_hz, source.info.kind) == (plugged.board.rate_hz, "live")
    assert source.info.calibrated == (name in ("bedside", "cyton", "cyton-daisy", "bitalino"))
    times_s = np.arange(round(4 * fs_hz)) / fs_hz
    sent = Simulator([Segment(60, 75)]).read(2000).samples[:, 0]
    got = np.concatenate([block.samples[:, 0] for block in blocks])[: len(times_s)]
    assert np.corrcoef(got, np.interp(times_s, np.arange(len(sent)) / 360, sent))[0, 1] > 0.99


@pytest.mark.parametrize(("name", "baud"), [("text", 9600), ("olimex", 57_600)])
def test_the_baud_rate_is_found_without_sending_a_byte(plug, name, baud):
    plugged, random = plug(name), np.random.default_rng(0)

    def garble_at_other_rates(data):
        right = termios.tcgetattr(plugged.endpoint.descriptor)[5] == getattr(termios, f"B{baud}")
        return data if right else random.bytes(len(data))

    plugged.tamper = garble_at_other_rates
    with SerialBoard(plugged.name) as source:
        assert (source.wire_format.name, source.baud) == (name, baud)
        assert "Hz measured" in source.status
    assert plugged.commands == b""


def test_a_board_that_streams_already_is_not_probed_but_is_stopped_at_the_end(plug):
    board = FORMATS["chords"].emulated_board()
    board.streaming = True
    plugged = plug(board=board)
    with SerialBoard(plugged.name) as source:
        assert (source.info.fs_hz, plugged.commands) == (500, b"")
    deadline_s = time.monotonic() + 10
    while board.streaming and time.monotonic() < deadline_s:
        time.sleep(0.01)
    assert plugged.commands == b"STOP\n"


@pytest.mark.parametrize("name", ["text", "bedside", "olimex"])
def test_a_board_with_its_leads_off_connects_and_then_gives_signal(plug, name):
    plugged = plug(name, script=[Segment(2, 75, artefact="lead_off"), Segment(60, 75)])
    with SerialBoard(plugged.name) as source:
        assert read_until(source, is_gap)[-1].gap == Gap.LEAD_OFF
        read_until(source, lambda block: is_signal(block) and np.ptp(block.samples) > 0.2)


def test_a_flat_line_connects(plug):
    plugged = plug("text")
    plugged.tamper = lambda data: b"512\r\n" * data.count(b"\n")
    with SerialBoard(plugged.name) as source:
        assert not read_until(source, is_signal)[-1].samples.any()


@pytest.mark.parametrize("name", ["bedside", "chords"])
def test_a_replugged_board_is_found_under_its_new_name_and_started(plug, listed_ports, name):
    first, twin = plug(name), plug(name, port="twin")
    listed_ports += [twin.listing(serial_number=None), first.listing(serial_number=None)]
    with SerialBoard(first.name, BoardOptions(protocol=name)) as source:
        read_until(source, is_signal)
        first.unplug()
        listed_ports.pop()
        start = read_until(source, is_gap)[-1]
        assert (start.gap, "unplugged" in source.status) == (Gap.SIGNAL_LOST, True)
        read_until(source, lambda block: block.end > start.start + 1.5 * source.info.fs_hz)
        assert "unplugged" in source.status  # the twin is another patient's
        listed_ports.append(plug(name, port="renamed").listing(serial_number=None))
        read_until(source, is_signal)


def test_silence_and_noise_are_a_gap_until_the_board_is_back(plug):
    plugged, random = plug("olimex"), np.random.default_rng(0)
    with SerialBoard(plugged.name, BoardOptions(fs_hz=250)) as source:
        for fault in (lambda data: b"", lambda data: random.bytes(1000)):
            plugged.tamper = fault
            assert read_until(source, is_gap)[-1].gap == Gap.SIGNAL_LOST
            plugged.tamper = lambda data: data
            read_until(source, is_signal)


def test_termios_error_is_an_unplugging_like_any_other(plug, monkeypatch):
    with SerialBoard(plug().name) as source:
        with monkeypatch.context() as patch:

            def fail(*_):
                raise termios.error(errno.EIO, "Input/output error")

            patch.setattr(serial.Serial, "read", fail)
            read_until(source, is_gap)
        read_until(source, is_signal)


def test_a_night_of_sleep_is_one_gap_of_that_length(plug, monkeypatch):
    with SerialBoard(plug().name) as source:
        monkeypatch.setattr(board_module, "now_s", lambda: now_s() + 8 * 3600)
        start = read_until(source, is_gap)[-1].start
        end = read_until(source, is_signal)[-1].start
    assert (end - start) / 360 == pytest.approx(8 * 3600, abs=2)


def test_a_reader_that_is_held_up_loses_nothing(plug):
    with SerialBoard(plug(speed=2).name) as source:
        time.sleep(2.5)
        assert all(map(is_signal, read_until(source, lambda block: block.end > 6 * 360)))


def test_a_reading_thread_that_is_starved_keeps_its_backlog(plug, monkeypatch):
    with SerialBoard(plug(socket=True).name) as source:
        read = Port.read

        def read_late(port):
            monkeypatch.setattr(Port, "read", read)
            until_cpu_s = time.process_time() + 0.1
            while time.process_time() < until_cpu_s:
                pass
            time.sleep(2.2)
            return read(port)

        monkeypatch.setattr(Port, "read", read_late)
        assert all(map(is_signal, read_until(source, lambda block: block.end > 3 * 360)))


def test_opening_and_closing_a_hundred_times_leaks_nothing(plug, monkeypatch):
    monkeypatch.setattr("devices.emulator._BOOT_S", 0)
    plugged, process = plug(speed=10), psutil.Process()
    before = (threading.active_count(), process.num_fds())
    for _ in range(100):
        with SerialBoard(plugged.name, BoardOptions(protocol="bedside")) as source:
            read_until(source, len)
        assert source.read(1) is None
    assert (threading.active_count(), process.num_fds()) == before


def test_a_url_without_a_file_descriptor_is_read_in_blocks():
    port = Port("loop://", 9600)
    port.write(b"x" * 500)
    received = b""
    while len(received) < 500:
        received += port.read()
    port.close()
    assert received == b"x" * 500


@pytest.mark.parametrize(
    ("typed", "listed"),
    [("com12", "COM12"), (r"\\.\COM12", "COM12"), ("/dev/tty.usbmodem1", "/dev/cu.usbmodem1")],
)
def test_a_board_is_known_again_by_whichever_name_it_was_opened(typed, listed, listed_ports):
    board = SimpleNamespace(device=listed, description="", vid=1, pid=2, serial_number="A")
    listed_ports.append(board)
    finder = PortFinder(typed)
    board.device = "replugged"
    assert finder.names() == ["replugged"]


@pytest.mark.parametrize(("failures", "found"), [(1, ["COM3"]), (99, [])])
def test_an_unplugging_during_the_listing_is_no_error(failures, found, monkeypatch):
    board = SimpleNamespace(device="COM3", description="", vid=1, pid=2, serial_number="A")
    listing = Mock(side_effect=[*[TypeError] * failures, [board]])
    monkeypatch.setattr(list_ports, "comports", listing)
    assert [entry.device for entry in find_ports()] == found


def test_a_terminal_that_took_the_boards_name_is_left_alone():
    master, slave = os.openpty()
    name = os.ttyname(slave)
    finder = PortFinder(name)
    assert finder.names() == [name]
    script = f"exec 3<>{name}; echo ready; read line"
    with psutil.Popen(["sh", "-c", script], stdin=-1, stdout=-1, start_new_session=True) as shell:
        shell.stdout.readline()
        names = finder.names()
    os.close(master)
    os.close(slave)
    assert names == []


def test_each_fault_in_opening_names_its_remedy(plug, tmp_path, monkeypatch):
    (tmp_path / "file").write_text("512\n")
    gone = plug(socket=True, port="gone")
    gone.unplug()
    busy = plug()
    with SerialBoard(busy.name):
        for name, words in [
            (busy.name, "is busy; close"),
            (str(tmp_path / "missing"), "no such port; plug"),
            (str(tmp_path / "file"), "not a serial port"),
            (str(tmp_path), "not a serial port"),
            (gone.name, "refused.*server is running"),
            ("nonsense://", "check the address"),
        ]:
            with pytest.raises(SourceError, match=words):
                SerialBoard(name)

    def deny(self):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", deny)
    with pytest.raises(SourceError, match=r"permission denied.*dialout"):
        SerialBoard(busy.name)


@pytest.mark.parametrize(
    ("instead", "words"),
    [
        (b"", "sent nothing.*power"),
        (b"hello\r\n", "nothing decodable.*hello"),
        (b"7" * 2000, "nothing decodable.*777"),
        (b"\x80\x00\xfe", "nothing decodable.*80 00 fe.*--baud"),
    ],
    ids=["silence", "words", "endless line", "junk"],
)
def test_a_port_without_a_board_is_given_up_and_released(plug, monkeypatch, instead, words):
    monkeypatch.setattr(detection, "GIVE_UP_S", 1.5)
    plugged = plug()
    plugged.tamper = lambda data: instead
    with pytest.raises(SourceError, match=words):
        SerialBoard(plugged.name)
    Port(plugged.name, 9600).close()


def test_a_sketch_that_is_too_slow_for_an_ecg_is_refused(plug):
    with pytest.raises(SourceError, match="needs at least 50"):
        SerialBoard(plug("text", speed=0.15).name)


def test_the_emulated_sketch_is_paced_by_its_digits():
    script = [Segment(1, 75), Segment(60, 75, artefact="lead_off")]
    packets = board_packets(Simulator(script), FORMATS["text"].emulated_board())
    seconds = [int(time_s + 1e-9) for (time_s, _), _ in zip(packets, range(900), strict=False)]
    assert (seconds.count(0), seconds.count(2)) == (192, 320)
