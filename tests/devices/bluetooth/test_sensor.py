"""The real bleak, against a stand-in BlueZ."""

import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import resample_poly

from devices.bluetooth import link, scanning, sensor
from devices.bluetooth.scanning import find_sensors
from devices.receiver import BoardOptions
from devices.source import Block, Gap, SourceError
from devices.stamped import source as stamped
from monitor import Alarm, Beat, Pipeline
from monitor.bed.connecting import open_live
from monitor.study.serial_agreement import beats_of, compare
from replay import open_record
from tests.stand_ins.sensors import H10, Movesense, Peripheral, Uart, sinus
from tests.stand_ins.waiting import is_gap, is_signal, read_until, wait_until


def connect(name, **options):
    return open_live(f"ble:{name}", BoardOptions(**options))


@pytest.mark.parametrize(
    ("kind", "changes", "fs_hz", "words"),
    [
        (H10, {}, 130, "Polar H10, over Bluetooth"),
        (Movesense, {}, 250, "battery 55%"),
        (Uart, {}, 360, "bedside firmware, over Bluetooth"),
        (Uart, {"swapped": True, "protocol": "bitalino"}, 1000, "BITalino, over Bluetooth"),
    ],
)
def test_each_kind_gives_its_millivolts_and_is_stopped(bluez, kind, changes, fs_hz, words):
    device = bluez.add(kind(**changes))
    with connect(device.name, protocol=changes.get("protocol")) as source:
        blocks = read_until(source, lambda block: block.end >= 2 * fs_hz)
        assert words in source.status
    assert (source.info.name, source.info.fs_hz, source.info.calibrated) == (device.name, fs_hz, 1)
    got = np.concatenate([block.samples[:, 0] for block in blocks])
    sent = sinus(np.arange(len(got)) / fs_hz)
    assert np.ptp(got) == pytest.approx(np.ptp(sent), rel=0.1)
    assert np.corrcoef(got, sent)[0, 1] > 0.9
    assert not device.connected
    stops = {H10: [H10.STOP], Movesense: [b"\x02\xec"], Uart: [b"\0"] if changes else []}
    assert device.written[-1:] == stops[kind]


def test_out_of_range_is_a_gap_and_only_the_same_strap_ends_it(bluez):
    strap, namesake = bluez.add(H10()), bluez.add(H10(in_range=False))
    with connect("polar") as source:
        read_until(source, is_signal)
        strap.in_range, namesake.in_range = False, True
        start = read_until(source, is_gap)[-1]
        read_until(source, lambda block: block.end > start.start + 130)
        assert (start.gap, "out of range" in source.status) == (Gap.SIGNAL_LOST, True)
        strap.in_range = True
        read_until(source, is_signal)
    assert (namesake.written, strap.written) == ([], [H10.START, H10.START, H10.STOP])


@pytest.mark.parametrize("kind", [Movesense, Uart])
def test_bluetooth_that_is_switched_off_is_named_until_it_is_back(bluez, kind):
    with connect(bluez.add(kind()).address.lower()) as source:
        bluez.switch(False)
        read_until(source, lambda block: is_gap(block) and "Bluetooth is off" in source.status)
        assert "switch it on" in source.warning
        bluez.switch(True)
        read_until(source, is_signal)
        assert source.warning == ""


def test_a_strap_that_stops_by_itself_is_started_again(bluez, monkeypatch):
    monkeypatch.setattr(link, "RESTART_S", 1.5)
    strap = bluez.add(H10())
    with connect(strap.address) as source:
        strap.streaming = False
        read_until(source, is_gap)
        read_until(source, is_signal)


def test_a_suspension_of_ours_does_not_restart_the_strap(bluez, monkeypatch):
    strap = bluez.add(H10())
    with connect(strap.address) as source:
        later = SimpleNamespace(monotonic=lambda: time.monotonic() + 60)
        monkeypatch.setattr(link, "time", later)
        read_until(source, lambda block: block.end > 2 * 73)
    assert strap.written == [H10.START, H10.STOP]


def test_the_battery_is_read_again_and_warns_when_low(bluez, monkeypatch):
    monkeypatch.setattr(link, "BATTERY_EVERY_S", 0.1)
    strap = bluez.add(H10())
    with connect(strap.address) as source:
        assert (source.battery_text, source.warning) == ("80%", "")
        strap.battery = 10
        wait_until(lambda: "battery 10%, low" in source.status)
        assert "replace or charge" in source.warning


def test_cancelling_while_it_starts_still_stops_it(bluez):
    strap = bluez.add(H10())

    def cancel(*_):
        if strap.streaming:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        open_live(f"ble:{strap.address}", BoardOptions(), cancel)
    assert (strap.written[-1], strap.connected) == (H10.STOP, False)
    assert "bluetooth" not in [thread.name for thread in threading.enumerate()]


def test_a_scan_lists_only_sensors_and_connects_to_none(bluez):
    devices = [bluez.add(kind()) for kind in (H10, Peripheral, Uart, Movesense)]
    bluez.add(H10(in_range=False))
    assert [(entry.device, entry.description) for entry in find_sensors()] == [
        (f"ble:{devices[index].address}", devices[index].name) for index in (2, 3, 0)
    ]
    assert not any(device.written for device in devices)


def test_a_name_that_two_sensors_have_is_refused_with_their_addresses(bluez):
    first, second = bluez.add(H10()), bluez.add(H10(name="Polar H10 FFFF"))
    with pytest.raises(SourceError, match=f"several.*{first.address}.*{second.address}"):
        connect("Polar H10")
    with connect("ffff") as source:
        assert source.info.name == second.name


ATT_5 = ("org.bluez.Error.Failed", "Operation failed with ATT error: 0x05")


@pytest.mark.parametrize(
    ("kind", "changes", "words"),
    [
        (H10, {"in_range": False}, "no sensor .* is nearby; put it on"),
        (H10, {"write_error": ATT_5}, "0A1B2C3D wants pairing; pair it"),
        (H10, {"connect_error": ("org.bluez.Error.InProgress", "")}, "is busy.*other app"),
        (H10, {"connect_error": ("org.bluez.Error.Odd", "a\nb")}, r"a b\); switch Bluetooth off"),
        (H10, {"status": 12}, "is busy; close"),
        (H10, {"status": 6}, "sends no ECG; close any other app"),
        (H10, {"status": 10}, "longer packets.*4.2"),
        (Movesense, {"status": 503}, "error 503.*other app"),
        (Peripheral, {}, "Kettle offers no ECG"),
    ],
)
def test_each_fault_of_a_sensor_names_its_remedy(bluez, monkeypatch, kind, changes, words):
    if "in_range" in changes or changes.get("status") == 6:
        monkeypatch.setattr(scanning, "FIND_S", 1.5)
        monkeypatch.setattr(sensor, "FIRST_FRAME_S", 0.5)
    device = bluez.add(kind(**changes))
    with pytest.raises(SourceError, match=words):
        connect(device.address)
    assert not device.connected


def test_options_that_a_strap_would_ignore_are_refused(bluez):
    with pytest.raises(SourceError, match="leave out every option but --invert"):
        connect(bluez.add(H10()).address, fs_hz=250)


@pytest.mark.parametrize("use", [find_sensors, lambda: connect("Polar")], ids=["scan", "connect"])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"has_adapter": False}, "no Bluetooth LE adapter; plug"),
        ({"powered": False}, "Bluetooth is off; switch"),
        ({"scan_error": ("org.freedesktop.DBus.Error.AccessDenied", "")}, "no permission.*usermod"),
    ],
)
def test_each_fault_of_the_computer_names_its_remedy(bluez, use, changes, words):
    vars(bluez).update(changes)
    with pytest.raises(SourceError, match=words):
        use()


def test_without_bluez_or_a_bus_or_bleak_there_is_one_line(system_bus, monkeypatch):
    for address in (system_bus, "unix:path=/nonexistent/bus"):
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        with pytest.raises(SourceError, match=r"service is not running.*install bluez"):
            connect("Polar")
    monkeypatch.setitem(sys.modules, "bleak", None)
    with pytest.raises(SourceError, match="pip install -U bleak"):
        connect("Polar")


@pytest.fixture
def receive(bluez, monkeypatch):
    """Send an H10's (arrival, frame) pairs through bleak on a simulated clock, and analyse them."""
    clock = SimpleNamespace(now_s=0.0)
    for module in (link, stamped):
        monkeypatch.setattr(module, "now_s", lambda: clock.now_s)
    monkeypatch.setattr(stamped, "TICK_S", 0)
    monkeypatch.setattr(link, "RESTART_S", 300)

    def run(arrivals):
        clock.now_s = arrivals[0][0]
        strap, blocks = bluez.add(H10(frames=lambda: [(0, arrivals[0][1])])), []
        with connect(strap.address) as source:
            for arrived_s, frame in [*arrivals[1:], (arrivals[-1][0] + 1, b"")]:
                clock.now_s = arrived_s
                blocks += iter(lambda: source.read(1000) or None, None)
                bluez.send(strap, frame)
                wait_until(lambda: source._link.notifications)
        samples, pipeline = np.concatenate([b.samples for b in blocks]), Pipeline(source.info)
        return samples[:, 0], pipeline.push(Block(0, samples)) + pipeline.finish()

    return run


def test_lost_late_and_repeated_frames_and_a_reset_clock_raise_no_alarm(receive):
    rows_s = np.arange(73 * 100).reshape(-1, 73) / H10.rate_hz
    arrivals = [
        (row_s[-1] + 0.02, H10.frame(sinus(row_s), row_s[-1] + 900 * (index < 80)))
        for index, row_s in enumerate(rows_s)
    ]
    arrivals[60:62] = [(arrivals[62][0], frame) for _, frame in arrivals[60:62]]
    arrivals[50:50] = [(arrivals[49][0], frame) for _, frame in arrivals[47:50]]
    del arrivals[30]
    samples, events = receive(arrivals)
    missing = np.flatnonzero(np.isnan(samples))
    assert missing == pytest.approx(np.arange(30 * 73, 31 * 73) - 1, abs=1)
    assert len(samples) / 130 == pytest.approx(rows_s[-1, -1], abs=0.05)
    assert [event for event in events if isinstance(event, Alarm)] == []


def test_record_119_as_an_h10_gives_the_labels_of_the_file(data_dir, receive):
    with open_record(data_dir / "mitdb/119") as source:
        signal = np.concatenate([block.samples[:, 0] for block in source.blocks()])
    with open_record(data_dir / "mitdb/119") as source:
        expected = beats_of(source, len(signal) / 360)
    sent = resample_poly(signal - signal.mean(), 289, 800)  # 130.05 Hz
    rows = sent[: len(sent) // 73 * 73].reshape(-1, 73)
    ends_s = (np.arange(len(rows)) * 73 + 72) / 130.05
    late_s = np.random.default_rng(0).exponential(0.03, len(rows))
    frames = map(H10.frame, rows, ends_s)
    _, events = receive(list(zip(ends_s + late_s, frames, strict=True)))
    result = compare(expected, [event for event in events if isinstance(event, Beat)])
    print(result)
    assert result.same_label >= 0.99 * result.beats > 1900
    assert result.extra <= 0.01 * result.beats
