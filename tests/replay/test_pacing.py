import math

import numpy as np
import pytest

from devices.source import Block, Source, SourceInfo
from replay.pacing import PacedSource

FS_HZ = 360


class Ramp(Source):
    info = SourceInfo("ramp", FS_HZ, length_samples=10**7)
    position = 0

    def read(self, max_samples):
        start, self.position = self.position, min(self.position + max_samples, 10**7)
        return Block(start, np.zeros((self.position - start, 1))) if start < 10**7 else None

    def seek(self, sample):
        self.position = sample


class Clock:
    """Oversleeps, as real ones do."""

    now_s = 0.0

    def sleep(self, seconds):
        assert 0 < seconds <= 0.1
        self.now_s += seconds + 0.003


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def paced(clock):
    return PacedSource(Ramp(), clock=lambda: clock.now_s, sleep=clock.sleep)


def play(paced, clock, seconds):
    until_s, count = clock.now_s + seconds, 0
    while clock.now_s < until_s:
        count += len(paced.read(4096))
        clock.now_s += 0.001
    return count


@pytest.mark.parametrize("speed", [0.01, 1, 60])
def test_late_wake_ups_do_not_add_up(paced, clock, speed):
    paced.speed = speed
    assert play(paced, clock, 100) == pytest.approx(100 * FS_HZ * speed, abs=1 + 12 * speed)


def test_blocks_last_about_20_ms(paced):
    assert {len(paced.read(4096)) for _ in range(100)} <= {7, 8, 9}


def test_a_short_stall_is_caught_up(paced, clock):
    played = play(paced, clock, 1)
    clock.now_s += 0.5
    assert played + play(paced, clock, 1) == pytest.approx(clock.now_s * FS_HZ, abs=2)


def test_a_suspend_brings_no_flood(paced, clock):
    play(paced, clock, 1)
    clock.now_s += 3600
    assert play(paced, clock, 1) == pytest.approx(FS_HZ, abs=20)


def test_a_pause_or_a_new_speed_owes_nothing(paced, clock):
    play(paced, clock, 5)
    paced.paused = True
    assert play(paced, clock, 0.8) == 0
    paced.paused = False
    assert play(paced, clock, 1) == pytest.approx(FS_HZ, abs=10)
    paced.speed = 4
    assert play(paced, clock, 1) == pytest.approx(4 * FS_HZ, abs=40)


def test_seeking_to_the_end_and_back(paced):
    paced.seek(10**9)
    assert paced.read(4096) is None
    paced.seek(1000)
    assert paced.read(4096).start == 1000


def test_unpaced_never_waits(paced, clock):
    paced.speed = math.inf
    assert (len(paced.read(4096)), clock.now_s) == (4096, 0)
