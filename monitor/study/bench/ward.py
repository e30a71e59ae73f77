"""The ward on this computer's loopback: a real broker, and each central a process of its own."""

from __future__ import annotations

import csv
import itertools
import math
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil

from monitor.errors import UserError
from monitor.study.bench.mosquitto import HOST, Mosquitto
from monitor.study.bench.parts import Report, run_module
from monitor.study.bench.played_beds import PROBE, PlayedBed, analyse_tour
from monitor.ward.broker import Broker
from monitor.ward.link import Receiver
from monitor.ward.messages import ROOT, VERSION
from monitor.ward.mqtt import MqttLink
from monitor.ward.publisher import STATUS_EVERY_S, WAVE_EVERY_S, Publisher

# Only these have their own threads and connection. Hundreds in a process would jam Python's lock.
_PROBED_BEDS = 10


def measure_ward(port: int, seconds: float = 60.0, restarts: int = 20, beds: int = 200) -> Report:
    report: Report = {"load_average": psutil.getloadavg()[0]}
    with tempfile.TemporaryDirectory() as scratch:
        for title, measure, count, step_s, size in (
            ("window", _window, 32, WAVE_EVERY_S, seconds),
            # A headless central takes no signal, so its beds may send theirs in longer pieces.
            ("headless", _headless, beds, STATUS_EVERY_S, seconds),
            ("restarts", _restarts, 8, WAVE_EVERY_S, restarts),
        ):
            with Mosquitto(Path(scratch), port) as broker, _Beds(port, count, step_s) as played:
                log = Path(scratch, f"{title}.csv")
                report[title] = {"beds": count} | measure(broker, played, log, size)
                # If this is seconds, the computer was too busy for the figures to mean much.
                report[title]["beds_behind_s"] = played.behind_s
    return report


class _SharedLink(MqttLink):
    """One connection for many beds."""

    def __init__(self, broker: Broker) -> None:
        super().__init__(broker)
        self._receivers: dict[str, Receiver] = {}
        super().open([f"{ROOT}/{VERSION}/+/resend"], self._pass_on)

    def open(self, topics: Sequence[str], receiver: Receiver) -> None:
        self._receivers |= dict.fromkeys(topics, receiver)

    def _pass_on(self, topic: str, payload: bytes, retained: bool) -> None:
        if receiver := self._receivers.get(topic):
            receiver(topic, payload, retained)


class _Beds(ExitStack):
    """Plays the beds in real time, out of step with each other."""

    def __init__(self, port: int, count: int, step_s: float) -> None:
        super().__init__()
        self.behind_s, self._step_s = 0.0, step_s
        tour = analyse_tour(step_s)
        self.beds = [PlayedBed(tour, number * 53 % len(tour)) for number in range(count)]
        self.links = [MqttLink(Broker(HOST, port)) for _ in self.beds[:_PROBED_BEDS]]
        shared = _SharedLink(Broker(HOST, port))
        self.callback(shared.close)
        self._driven: dict[PlayedBed, Publisher] = {}
        for number, (bed, link) in enumerate(itertools.zip_longest(self.beds, self.links), 1):
            self.callback(bed.desk.close)
            publisher = Publisher(bed, f"Bed {number}", link or shared)
            if link:
                publisher.start()
                self.callback(publisher.end, None)
            else:
                publisher.listen()
                self._driven[bed] = publisher
        self._stopping, player = threading.Event(), threading.Thread(target=self._play)
        player.start()
        self.callback(player.join)
        self.callback(self._stopping.set)

    def _play(self) -> None:
        due = began_at = time.monotonic()
        beds = itertools.cycle(self.beds)
        while not self._stopping.wait(max(due - time.monotonic(), 0)):
            self.behind_s = max(self.behind_s, time.monotonic() - due)
            due += self._step_s / len(self.beds)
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


def _headless(broker: Mosquitto, beds: _Beds, log: Path, seconds: float) -> Report:
    assert broker.process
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
        printout.wait(lambda: len(printout.probes()) >= len(beds.probes()))
        cut_at = time.time()
        for link in beds.links:
            link.close()

        def missed_at() -> list[float]:
            return [at for at in printout.times(r"bed_lost +\*") if at > cut_at]

        printout.wait(lambda: len(missed_at()) >= len(beds.links))
        report["bed_lost_after_s"] = max(missed_at(), default=math.inf) - cut_at
    delays_ms = [1000 * (printed - raised) for raised, printed in printout.probes()]
    median_ms, p99_ms = np.percentile(delays_ms, (50, 99)).tolist()
    delays = {"alarm_median_ms": median_ms, "alarm_p99_ms": p99_ms}
    return report | _losses(beds, printout, log) | delays


def _restarts(broker: Mosquitto, beds: _Beds, log: Path, restarts: float) -> Report:
    rng, breaks = random.Random(0), []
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


def _window(broker: Mosquitto, beds: _Beds, log: Path, seconds: float) -> Report:
    return run_module("monitor.study.bench.ward_window", "--url", broker.url, "--seconds", seconds)
