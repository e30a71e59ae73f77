from dataclasses import dataclass, replace

import numpy as np
import pytest

from devices import Block, SourceInfo
from devices.simulator import Simulator
from monitor import Alarm, Beat, Pipeline, Vitals


@dataclass
class Outcome:
    events: list

    @property
    def beats(self):
        return [event for event in self.events if isinstance(event, Beat)]

    @property
    def vitals(self):
        return [event for event in self.events if isinstance(event, Vitals)]

    @property
    def names(self):
        return {alarm.name for alarm in self.alarms()}

    def alarms(self, name=None):
        latest = {event.id: event for event in self.events if isinstance(event, Alarm)}
        return [alarm for alarm in latest.values() if name in (None, alarm.name)]

    def alarm(self, name):
        (only,) = self.alarms(name)
        return only


@pytest.fixture(scope="session")
def simulate():
    """The samples of a scenario or of a script of segments, one column a lead."""

    def samples(script, seconds, *, leads=1, fs_hz=360):
        blocks = Simulator(script, fs_hz=fs_hz).blocks(fs_hz)
        return np.concatenate([next(blocks).samples for _ in range(seconds)])[:, :leads]

    return samples


@pytest.fixture(scope="session")
def analyse():
    """Run samples through a pipeline, cut at `cuts`."""

    def run(samples, *, fs_hz=360, cuts=(), finish=True, block=None, calibrated=True, **options):
        info = SourceInfo("test", fs_hz, ("II", "V1")[: samples.shape[1]], calibrated=calibrated)
        pipeline = Pipeline(info, **{"strict": True, **options})
        events, start = [], 0
        for part in np.split(samples, sorted(cuts)):
            events += pipeline.push(replace(Block(start, part), **(block or {})))
            start += len(part)
        return Outcome(events + (pipeline.finish() if finish else []))

    return run
