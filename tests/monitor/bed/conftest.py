import math
import time
from dataclasses import replace

import pytest

from monitor.bed.bed import Bed
from monitor.recording.plan import Plan


@pytest.fixture
def until():
    """Wait for a condition, however loaded the machine is."""

    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.01)

    return wait


@pytest.fixture
def start_bed():
    """Start unpaced beds, and stop them after the test."""
    beds = []

    def start(source, plan=None, **changes):
        beds.append(Bed(source, replace(plan or Plan(), **{"speed": math.inf, **changes})))
        beds[-1].start()
        return beds[-1]

    yield start
    for bed in beds:
        bed.stop()
        bed.desk.close()
