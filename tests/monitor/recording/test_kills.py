"""Whole runs of the command: killed, ended by a signal, and replayed."""

import csv
import random
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import wfdb

from devices.simulator import Simulator
from dsp.units import quantise
from monitor.alarm_catalog import CATALOG
from monitor.cli.main import main
from monitor.recording.reader import Recording

DEMO = [sys.executable, "-m", "monitor", "demo", "--headless", "--record"]

# Records as fast as it can, and reports each write only once it has returned.
WRITER = """
import itertools, os, sys
from devices.simulator import Simulator
from monitor.events import Alarm
from monitor.events import Priority
from monitor.recording import recorder
from monitor.settings import Settings

recorder.PATIENCE_S = 60  # a loaded machine is not a failing disk
source = Simulator("sinus")
os.write(1, b"0 0\\n")
writer = recorder.Recorder(sys.argv[1], source.info, Settings(), "model", "adaptive")
alarms = 0
for count in itertools.count(1):
    block = source.read(7)
    events = [Alarm(alarms, "pvc", Priority.LOW, "PVC", count, count)] if count % 173 == 0 else []
    assert writer.write(block, events) is None
    alarms += len(events)
    if events or count % 20 == 0:
        os.write(1, b"%d %d\\n" % (block.end, alarms))
"""


def simulated(scenario, length):
    source, parts = Simulator(scenario), []
    while length:
        parts.append(source.read(length).samples)
        length -= len(parts[-1])
    return quantise(np.concatenate(parts))


def check_signal(recording, scenario):
    by_wfdb = wfdb.rdrecord(str(recording.folder / "signal")).p_signal
    assert len(by_wfdb) == recording.length_samples()
    np.testing.assert_array_equal(quantise(by_wfdb), simulated(scenario, len(by_wfdb)))


@pytest.mark.parametrize("seed", range(8))
def test_a_kill_at_any_moment_keeps_every_alarm_and_all_but_2_s(tmp_path, seed):
    folder, rng = tmp_path / "run", random.Random(seed)
    with subprocess.Popen([sys.executable, "-c", WRITER, folder], stdout=subprocess.PIPE) as run:
        # Some kills fall while the folder is being made.
        lines = [run.stdout.readline() for _ in range(1 if seed < 2 else rng.randrange(2, 400))]
        time.sleep(rng.uniform(0, 0.02))
        run.kill()
        lines += run.stdout.readlines()
    written, shown = map(int, lines[-1].split())
    if not written and not folder.exists():
        return
    recording = Recording(folder)
    assert [alarm.id for alarm in recording.alarms()][:shown] == list(range(shown))
    assert recording.length_samples() >= written - 2 * 360
    assert recording.state() != "closed"
    if written:
        check_signal(recording, "sinus")


def test_a_killed_demo_keeps_what_it_showed_and_exports(tmp_path):
    folder = tmp_path / "run"
    with subprocess.Popen(
        [*DEMO, folder, "--speed", "20"], stdout=subprocess.PIPE, text=True
    ) as run:
        lines = []
        for line in run.stdout:
            lines.append(line)
            if "bigeminy" in line:
                run.kill()
    recording = Recording(folder)
    shown = {
        name for name, kind in CATALOG.items() if re.search(rf"\* {kind.title}\b", "".join(lines))
    }
    assert {"pvc", "bigeminy"} <= shown <= {alarm.name for alarm in recording.alarms()}
    assert recording.duration_s() >= max(alarm.raised_s for alarm in recording.alarms()) - 2
    check_signal(recording, "tour")
    assert main(["export", str(folder), "--to", str(tmp_path / "night.edf")]) == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_recording_cleanly(tmp_path, number):
    folder = tmp_path / "run"
    with subprocess.Popen(
        [*DEMO, folder, "--speed", "20"], stdout=subprocess.PIPE, text=True
    ) as run:
        next(line for line in run.stdout if "PVC" in line)
        run.send_signal(number)
        run.communicate()
    assert (run.returncode, Recording(folder).state()) == (0, "closed")
    check_signal(Recording(folder), "tour")


def test_a_replay_gives_the_beats_and_alarms_of_the_run(tmp_path):
    def physiological(path):
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = [row for row in csv.DictReader(file) if not CATALOG[row["alarm"]].technical]
        return [
            [row[c] for c in ("alarm", "message", "start_s", "raised_s", "end_s")] for row in rows
        ]

    run, again = tmp_path / "run", tmp_path / "again"
    unpaced = ["--headless", "--speed", "max", "--record"]
    assert main(["demo", "--duration", "375", "--set", "hr_high=90", *unpaced, str(run)]) == 0
    assert main(["replay", str(run), *unpaced, str(again)]) == 0
    assert main(["analyze", str(run), "--out", str(tmp_path), "--block", "997"]) == 0
    for folder in (run, again):
        assert main(["export", str(folder), "--to", f"{folder}.csv"]) == 0

    beats = list(Recording(run).beats())
    assert len(beats) > 350
    assert list(Recording(again).beats()) == beats
    analysed = wfdb.rdann(str(run), "beats")
    assert list(zip(analysed.sample, analysed.symbol, strict=True)) == [
        (b.sample, b.label) for b in beats
    ]
    alarms = physiological(tmp_path / "run.csv")
    assert {"pvc", "hr_high", "vt", "asystole"} <= {row[0] for row in alarms}
    assert (
        physiological(tmp_path / "again.csv")
        == physiological(tmp_path / "run.alarms.csv")
        == alarms
    )
