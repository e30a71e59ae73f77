import math
import time
from dataclasses import dataclass, replace

import numpy as np
import pytest

from devices.simulator import Simulator
from devices.source import Block, Source, SourceInfo
from monitor import Alarm, Beat, Pipeline, Vitals
from monitor.bed import watchdog


class GatedPatient(Source):
    """A simulated patient who gives signal only as far as the test has allowed."""

    def __init__(self, scenario, kind="live", *, leads=2, scale=None):
        self._simulator = Simulator(scenario)
        info = self._simulator.info
        self.info = replace(info, kind=kind, leads=info.leads[:leads], calibrated=scale is None)
        self._scale = scale or 1
        self._position = 0
        self.allowed_s = 0
        self.closed = False

    def read(self, max_samples):
        count = min(round(self.allowed_s * self.info.fs_hz) - self._position, max_samples)
        if count <= 0:
            time.sleep(0.005)
            return Block(self._position, np.empty((0, len(self.info.leads))))
        block = self._simulator.read(count)
        self._position = block.end
        return replace(block, samples=block.samples[:, : len(self.info.leads)] * self._scale)

    def close(self):
        self.closed = True


@pytest.fixture
def gated_patient(monkeypatch):
    """The class above. Waiting at its gate does not count as a stall."""
    monkeypatch.setattr(watchdog, "STALL_S", math.inf)
    return GatedPatient


@pytest.fixture
def simulated_record(tmp_path):
    """Write a scenario as a WFDB record with reference labels, and return its path."""

    def write(scenario="tour", seconds=60, leads=("II", "V1")):
        from replay.wfdb_adapter import write_annotations

        simulator, length = Simulator(scenario), round(360 * seconds)
        pieces = simulator.blocks(360)
        samples = np.concatenate([next(pieces).samples for _ in range(math.ceil(seconds))])
        columns = samples[:length, [index % 2 for index in range(len(leads))]]
        np.rint(columns * 1000).astype("<i2").tofile(tmp_path / "patient.dat")
        lines = [f"patient {len(leads)} 360 {length}"]
        lines += [f"patient.dat 16 1000/mV 16 0 0 0 0 {lead}" for lead in leads]
        (tmp_path / "patient.hea").write_text("\n".join(lines) + "\n")
        beats = simulator.true_beats(seconds)
        marks = [round(beat.time_s * 360) for beat in beats], [beat.label for beat in beats]
        write_annotations(tmp_path / "patient.atr", *marks, [""] * len(beats), 360)
        return tmp_path / "patient"

    return write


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
