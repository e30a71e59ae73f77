"""The ward on this computer's loopback: a real broker, and each central a process of its own."""

from __future__ import annotations

import csv
import itertools
import json
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from monitor.errors import UserError
from monitor.study.bench.mosquitto import HOST, Mosquitto
from monitor.study.bench.played_beds import PROBE, PlayedBed, analyse_tour
from monitor.ward.broker import Broker
from monitor.ward.mqtt import MqttLink
from monitor.ward.publisher import WAVE_EVERY_S, Publisher

Report = dict[str, Any]

# Only these have their own publishing thread. Hundreds in one process would measure Python's lock.
_PROBED_BEDS = 10
_WINDOW = (sys.executable, "-m", "monitor.study.bench.ward_window")


def measure_ward(port: int, seconds: float = 60.0, restarts: int = 20, beds: int = 200) -> Report:
    report: Report = {"load_average": psutil.getloadavg()[0]}
    with tempfile.TemporaryDirectory() as scratch:
        for title, measure, count, size in (
            ("window", _window, 32, seconds),
            ("headless", _headless, beds, seconds),
            ("restarts", _restarts, 8, restarts),
        ):
            with Mosquitto(Path(scratch), port) as broker, _Beds(port, count) as played:
                report[title] = {"beds": count} | measure(broker, played, size)
    return report


class _Beds(ExitStack):
    """Plays the beds in real time, out of step with each other."""

    def __init__(self, port: int, count: int) -> None:
        super().__init__()
        tour = analyse_tour(WAVE_EVERY_S)
        self.beds = [PlayedBed(tour, number * 53 % len(tour)) for number in range(count)]
        self.links = [MqttLink(Broker(HOST, port)) for _ in self.beds]
        self._driven: dict[PlayedBed, Publisher] = {}
        for number, (bed, link) in enumerate(zip(self.beds, self.links, strict=True), 1):
            self.callback(bed.desk.close)
            publisher = Publisher(bed, f"Bed {number}", link)
            if number <= _PROBED_BEDS:
                publisher.start()
                self.callback(publisher.end, None)
            else:
                publisher.listen()
                self.callback(link.close)
                self._driven[bed] = publisher
        self._stopping, player = threading.Event(), threading.Thread(target=self._play)
        player.start()
        self.callback(player.join)
        self.callback(self._stopping.set)

    def _play(self) -> None:
        due = began_at = time.monotonic()
        beds = itertools.cycle(self.beds)
        while not self._stopping.wait(max(due - time.monotonic(), 0)):
            due += WAVE_EVERY_S / len(self.beds)
            (bed := next(beds)).step()
            if publisher := self._driven.get(bed):
                publisher.take_turn(due + 1e-3 * (due - began_at))  # never just short of its time

    def probe_for(self, seconds: float, rng: random.Random) -> None:
        """Raise ten alarms a second, at beds and moments that are drawn by lot."""
        ends_at = time.monotonic() + seconds
        while time.monotonic() < ends_at:
            rng.choice(self.beds[:_PROBED_BEDS]).probe()
            time.sleep(rng.uniform(0, 0.2))

    def probes(self) -> list[str]:
        return [words for bed in self.beds for words in bed.probes]


class _Printout:
    """What a headless central prints, and when."""

    def __init__(self, process: psutil.Popen) -> None:
        self.process = process
        self.lines: list[tuple[float, str]] = []

    def read(self) -> None:
        for line in self.process.stdout:
            self.lines.append((time.time(), line))

    def times(self, pattern: str) -> list[float]:
        return [at for at, line in list(self.lines) if re.search(pattern, line)]

    def probes(self) -> list[tuple[float, float]]:
        """Return when each was raised, and when it was printed."""
        found = ((re.search(rf"\* {PROBE} ([\d.]+)", line), at) for at, line in list(self.lines))
        return [(float(match[1]), at) for match, at in found if match]

    def wait(self, condition: Callable[[], object], seconds: float = 60.0) -> None:
        give_up_at = time.monotonic() + seconds
        while not condition() and time.monotonic() < give_up_at:
            if self.process.poll() is not None:
                raise UserError("the benchmark's central failed; try `bedside central --headless`")
            time.sleep(0.2)


@contextmanager
def _central(broker: Mosquitto, beds: _Beds, log: Path) -> Iterator[_Printout]:
    words = ("central", broker.url, "--headless", "--alarm-log", str(log))
    command = (sys.executable, "-m", "monitor", *words)
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        printout = _Printout(process)
        reader = threading.Thread(target=printout.read)
        reader.start()
        try:
            printout.wait(lambda: len(printout.times("has joined")) >= len(beds.beds))
            yield printout
            printout.wait(lambda: len(printout.probes()) >= len(beds.probes()), 10)
            time.sleep(2)  # for the log, which Windows gives no last chance to write
        finally:
            process.terminate()
            reader.join()


def _losses(beds: _Beds, printout: _Printout, log: Path) -> Report:
    with log.open(encoding="utf-8-sig", newline="") as file:
        logged = Counter(row["message"] for row in csv.DictReader(file))
    printed, raised = Counter(at for at, _ in printout.probes()), beds.probes()
    return {
        "alarms": len(raised),
        "alarms_lost": sum(not logged[words] for words in raised),
        "alarms_doubled": sum(logged[words] > 1 for words in raised)
        + sum(count > 1 for count in printed.values()),
    }


def _cpu_s(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


def _headless(broker: Mosquitto, beds: _Beds, seconds: float) -> Report:
    assert broker.process
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch) / "log.csv"
        with _central(broker, beds, log) as printout:
            time.sleep(3)
            both = {"central": printout.process, "broker": psutil.Process(broker.process.pid)}
            before_s = {name: _cpu_s(process) for name, process in both.items()}
            beds.probe_for(seconds, random.Random(0))
            report: Report = {}
            for name, process in both.items():
                report[f"{name}_cpu_percent"] = 100 * (_cpu_s(process) - before_s[name]) / seconds
                report[f"{name}_memory_mb"] = process.memory_info().rss / 1e6
            report["false_bed_lost"] = len(printout.times(r"bed_lost +\*"))
            printout.wait(lambda: len(printout.probes()) >= len(beds.probes()), 10)
            cut_at = time.time()
            for link in beds.links[:_PROBED_BEDS]:
                link.close()
            printout.wait(lambda: len(printout.times(r"bed_lost +\*")) >= _PROBED_BEDS)
            report["bed_lost_after_s"] = max(printout.times(r"bed_lost +\*")) - cut_at
        delays_ms = [1000 * (printed - raised) for raised, printed in printout.probes()]
        median_ms, p99_ms = np.percentile(delays_ms, (50, 99)).tolist()
        delays = {"alarm_median_ms": median_ms, "alarm_p99_ms": p99_ms}
        return report | _losses(beds, printout, log) | delays


def _restarts(broker: Mosquitto, beds: _Beds, restarts: float) -> Report:
    rng, breaks = random.Random(0), []
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch) / "log.csv"
        with _central(broker, beds, log) as printout:
            for _ in range(int(restarts)):
                broker.kill()
                killed_at = time.time()
                beds.probe_for(rng.uniform(0.2, 5), rng)
                broker.start()
                breaks.append((killed_at, time.time()))
                beds.probe_for(2.5, rng)
        waits_s = [
            printed - back_at
            for raised, printed in printout.probes()
            for killed_at, back_at in breaks
            if killed_at <= raised <= back_at
        ]
        return {
            "restarts": len(breaks),
            **_losses(beds, printout, log),
            "caught_up_after_s": max(waits_s),
            "false_bed_lost": len(printout.times(r"bed_lost +\*")),
        }


def _window(broker: Mosquitto, beds: _Beds, seconds: float) -> Report:
    return run_window("--url", broker.url, "--seconds", str(seconds))


def run_window(*arguments: str) -> Report:
    done = subprocess.run((*_WINDOW, *arguments), capture_output=True, text=True, check=False)
    if done.returncode:
        raise UserError(f"the central's window failed: {done.stderr.strip().splitlines()[-1:]}")
    return dict(json.loads(done.stdout))
