import math
import socket
import time
from contextlib import ExitStack

import pytest

from monitor.bed.bed import Bed
from monitor.recording.plan import Plan
from monitor.settings import Settings
from monitor.study.bench.mosquitto import HOST, Mosquitto, find_mosquitto
from monitor.ward.broker import find_broker
from monitor.ward.mqtt import MqttLink
from monitor.ward.publisher import Publisher
from monitor.ward.station import Station


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start_broker(tmp_path, cleanup):
    if not find_mosquitto():
        pytest.skip("needs a broker: apt install mosquitto")

    def start(*lines):
        with socket.create_server((HOST, 0)) as free:
            port = free.getsockname()[1]
        return cleanup.enter_context(Mosquitto(tmp_path, port, lines or ["allow_anonymous true"]))

    return start


@pytest.fixture
def broker(start_broker):
    return start_broker()


class Watcher:
    """A central, and someone who looks at it."""

    def __init__(self, station):
        self.station, self.central, self.notices = station, station.central, []

    def until(self, condition):
        """Return the first view for which `condition` holds, however loaded the machine is."""
        deadline = time.monotonic() + 60
        while not condition(view := self.central.look()):
            assert time.monotonic() < deadline, (view, self.notices)
            self.notices += [news for news in self.central.take_news() if isinstance(news, str)]
            time.sleep(0.02)
        return view

    def until_shown(self, *names):
        return self.until(lambda view: [a.alarm.name for _, a in view.alarms] == [*names])

    def logged(self, name=None):
        return [e.report for e in self.central.log.entries() if name in (None, e.report.alarm)]


@pytest.fixture
def open_central(cleanup):
    def open_(url=None, *login):
        station = Station(Settings())
        cleanup.callback(station.central.log.close)
        cleanup.callback(station.stop)
        if url:
            station.join(find_broker(url, "central", *login))
        return Watcher(station)

    return open_


@pytest.fixture
def open_bed(cleanup, gated_patient):
    """Start a bed in a ward. It gives signal up to `bed.source.allowed_s`."""

    def open_(url, name, scenario="sinus", *login, allow_acknowledge=False):
        bed = Bed(gated_patient(scenario, "demo"), Plan(speed=math.inf))
        link = MqttLink(find_broker(url, name, *login))
        Publisher(bed, name, link, allow_acknowledge=allow_acknowledge).start()
        bed.start()
        cleanup.callback(bed.desk.close)
        cleanup.callback(bed.stop)
        return bed

    return open_
