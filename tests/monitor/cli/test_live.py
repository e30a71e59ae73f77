"""`bedside live`, `ports` and `emulate`, from the port to the alarm log."""

import csv
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from devices.formats import FORMATS
from devices.simulator import Segment, Simulator
from monitor.cli.main import main
from monitor.study.bench.serial_cost import emulated_port
from monitor.study.serial_agreement import agreement
from replay import open_record
from tests.stand_ins.sensors import H10


def alarms_in(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_ports_lists_the_likely_ones_first(listed_ports, capsys):
    assert main(["ports"]) == 0
    assert "No board found" in capsys.readouterr().out
    listed_ports += [
        SimpleNamespace(device="A", description="n/a", vid=None, pid=None, serial_number=None),
        SimpleNamespace(device="B", description="Uno", vid=0x2341, pid=0x43, serial_number="1"),
    ]
    main(["ports"])
    assert capsys.readouterr().out == "B  Uno, USB 2341:0043, likely a board\nA\n"


def test_live_without_a_port_takes_the_only_likely_one(plug, listed_ports, capsys):
    command = ["live", "--headless", "--duration", "2"]
    assert main(command) == 1
    assert "no board found" in capsys.readouterr().err
    listed_ports.append(plug(speed=10).listing())
    assert main(command) == 0
    assert "bedside firmware, 115200 baud, 360 Hz" in capsys.readouterr().err
    listed_ports.append(plug(port="other").listing("B2"))
    assert main(command) == 1
    assert "name one of" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["bedside", "olimex", "protocentral", "cyton"])
def test_leads_off_by_flag_rail_or_zeros_is_lead_off_and_never_asystole(plug, tmp_path, name):
    script = [Segment(15, 75), Segment(10, 75, artefact="lead_off"), Segment(60, 75)]
    log, port = tmp_path / "log.csv", plug(name, script=script, speed=15).name
    options = ["--protocol", name, "--headless", "--duration", "40", "--alarm-log", str(log)]
    assert main(["live", port, *options]) == 0
    (alarm,) = alarms_in(log)
    assert alarm["alarm"] == "lead_off"
    assert float(alarm["start_s"]) == pytest.approx(15, abs=1)
    assert 25 <= float(alarm["end_s"]) <= 28


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_suspended_monitor_logs_a_gap_of_that_length_and_no_asystole(tmp_path):
    log = tmp_path / "log.csv"
    with emulated_port("demo:sinus", "--socket") as port:
        command = [sys.executable, "-m", "monitor", "live", port, "--headless"]
        command += ["--duration", "14", "--alarm-log", log, "--record", tmp_path / "run"]
        with subprocess.Popen(command, stderr=subprocess.PIPE) as monitor:
            monitor.stderr.readline()
            time.sleep(3)
            monitor.send_signal(signal.SIGSTOP)
            stopped_s = time.monotonic()
            time.sleep(5)
            monitor.send_signal(signal.SIGCONT)
            stopped_s = time.monotonic() - stopped_s
    assert monitor.returncode == 0
    (alarm,) = alarms_in(log)
    assert alarm["alarm"] == "signal_lost"
    with open_record(tmp_path / "run") as recorded:
        missing = sum(np.isnan(block.samples).sum() for block in recorded.blocks())
    assert missing / 360 == pytest.approx(stopped_s + 0.25, abs=1)  # the backlog is dropped too


def test_a_second_lead_is_recorded_with_the_first(plug, tmp_path):
    options = ["--protocol", "cyton", "--second-lead", "ch2", "--headless", "--duration", "5"]
    port = plug("cyton", speed=10).name
    assert main(["live", port, *options, "--record", str(tmp_path / "run")]) == 0
    with open_record(tmp_path / "run") as recorded:
        assert recorded.info.leads == ("ch1", "ch2")
        got = next(recorded.blocks()).samples
    sent = Simulator([Segment(60, 75)], fs_hz=250).read(len(got)).samples
    assert all(np.corrcoef(got[:, k], sent[:, k])[0, 1] > 0.98 for k in (0, 1))


def test_a_strap_is_listed_monitored_recorded_and_stopped(bluez, tmp_path, capsys):
    strap = bluez.add(H10(battery=10))
    assert main(["ports", "--bluetooth"]) == 0
    assert capsys.readouterr().out == f"ble:{strap.address}  {strap.name}\n"
    options = ["--headless", "--duration", "2", "--record", str(tmp_path / "run")]
    assert main(["live", "ble:Polar", *options]) == 0
    assert capsys.readouterr().err.count(f"battery of {strap.name} is low (10%)") == 1
    assert strap.written == [H10.START, H10.STOP]
    with open_record(tmp_path / "run") as recorded:
        assert (recorded.info.fs_hz, recorded.info.length_samples) == (130, 260)


def test_neither_wireless_library_is_imported_until_it_is_used():
    script = (
        "import sys, monitor.cli.live, monitor.cli.ports, monitor.ui.sources.connect_dialog;"
        "sys.exit(any(name in sys.modules for name in ('bleak', 'pylsl')))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (["live", "lsl:ecg"], "pip install -U pylsl"),
        (["demo", "--lsl-out", "bed"], "pip install -U pylsl"),
        (["demo", "--lsl-out", " "], "cannot name a stream"),
        (["live", "lsl:ecg", "--lsl-out", "ecg"], "give another"),
        (["live", "ble:"], "bedside ports --bluetooth"),
    ],
)
def test_a_missing_library_or_a_bad_name_gets_one_line(command, words, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert main([*command, "--headless"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_emulate_names_the_scenarios_it_has(capsys):
    assert main(["emulate", "demo:nonsense"]) == 1
    assert "use one of" in capsys.readouterr().err


@pytest.mark.parametrize("name", FORMATS)
def test_record_119_gives_the_beats_and_labels_of_the_file(data_dir, name):
    result = agreement(data_dir / "mitdb/119", name, seconds=14.8 if name == "text" else 60)
    assert result.beats > 12
    assert result.same_label >= 0.99 * result.beats
    assert (result.extra, result.heart_rate_error_percent < 2) == (0, True)
