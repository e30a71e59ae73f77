import numpy as np
import pytest

from devices.source import Block
from monitor.bed.lsl.stamps import Stamps


def block(start, length=10):
    return Block(start, np.zeros((length, 1)))


def test_stamps_stay_even_and_near_the_clock_though_the_board_is_slow_and_the_reader_jittery():
    stamps, random = Stamps(250, 5), np.random.default_rng(0)
    true_s = 1000 + np.arange(150_000) / 249
    got_s = np.concatenate(
        [
            stamps.add(block(start), true_s[start + 9] + random.uniform(0, 0.03))
            for start in range(0, len(true_s), 10)
        ]
    )
    assert np.abs(got_s - true_s).max() < 0.03
    assert np.abs(np.diff(got_s) * 249 - 1).max() < 0.01
    assert stamps.of(149_003) == pytest.approx(got_s[149_003], abs=1e-9)


def test_a_pause_is_a_jump_and_a_seek_or_no_pacing_never_turns_time_back():
    stamps = Stamps(250, 0.25)
    assert stamps.of(0) is None
    got_s = [
        stamps.add(block(0), 100),
        stamps.add(block(10), 160),
        stamps.add(block(0), 160.04),
        stamps.add(block(10, 2500), 160.05, np.inf),
    ]
    assert [each[-1] for each in got_s] == pytest.approx([100, 160, 160.04, 160.05])
    assert np.diff(np.concatenate(got_s)).min() > 0
    assert stamps.of(9) == pytest.approx(160.04)
