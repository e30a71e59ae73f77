import math

from devices.simulator import Simulator
from monitor.bed.bed import Bed
from monitor.bed.desk import State
from monitor.events import Action, Alarm, Beat
from monitor.recording.plan import Plan


class Notebook:
    def __init__(self):
        self.samples, self.events, self.ends = 0, [], []

    def receive(self, block, events):
        self.samples += len(block) if block is not None else 0
        self.events += events

    def end(self, error):
        self.ends.append(error)


class Broken:
    def receive(self, block, events):
        raise OSError("no route")

    def end(self, error):
        raise OSError("no route")


def test_a_listener_gets_the_whole_run_even_behind_one_that_fails(until):
    bed, notebook = Bed(Simulator("pvc"), Plan(speed=math.inf, duration_s=30)), Notebook()
    bed.add_listener(Broken())
    bed.add_listener(notebook)
    bed.start()
    until(lambda: bed.status().state == State.DONE)
    assert (notebook.samples, notebook.ends, bed.error) == (30 * bed.info.fs_hz, [None], None)
    assert sum(isinstance(event, Beat) for event in notebook.events) > 25
    messages = [news for news in bed.desk.take_news() if isinstance(news, str)]
    assert messages == ["Broken failed (no route); monitoring goes on"]


def test_a_listener_hears_of_an_acknowledgement(start_bed, gated_patient, until):
    bed, notebook = start_bed(gated_patient("asystole", "demo")), Notebook()
    bed.add_listener(notebook)
    bed.source.allowed_s = 40
    until(lambda: any(each.alarm.name == "asystole" for each in bed.status().announcements))
    bed.acknowledge()
    bed.stop()
    alarms = [event for event in notebook.events if isinstance(event, Alarm)]
    assert any(alarm.name == "asystole" and alarm.acknowledged_s for alarm in alarms)
    assert "acknowledge" in [event.kind for event in notebook.events if isinstance(event, Action)]
