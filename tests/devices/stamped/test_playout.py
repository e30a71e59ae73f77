"""Stamped batches on a simulated clock."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.stamped.dejitter import Dejitter
from devices.stamped.playout import Batch, Playout


def play(arrivals, fs_hz=130, tick_s=0.05):
    """Return what is given out for (arrival, batch) pairs, and how much of it at each tick."""
    playout, blocks, counts, time_s = Playout(fs_hz, 1), [], [], arrivals[0][0]
    for arrived_s, batch in arrivals:
        while time_s < arrived_s:
            blocks += iter(lambda: playout.take(10**6, time_s) or None, None)  # noqa: B023
            counts.append(blocks[-1].end if blocks else 0)
            time_s += tick_s
        playout.push(batch, arrived_s)
    assert all(early.end == late.start for early, late in itertools.pairwise(blocks))
    return np.concatenate([block.samples[:, 0] for block in blocks]), np.diff(counts)


def strap(seconds, signal=lambda t: t, rate_hz=130.06, clock=lambda t: t + 500, late_s=0.1):
    """An H10 whose signal is, unless told otherwise, the true time of each sample."""
    rows_s = np.arange(int(seconds * rate_hz / 73) * 73).reshape(-1, 73) / rate_hz
    delays_s = np.random.default_rng(0).uniform(0, late_s, len(rows_s))
    return [
        (row_s[-1] + delay_s, Batch(signal(row_s)[:, None], clock(row_s[-1])))
        for row_s, delay_s in zip(rows_s, delays_s, strict=True)
    ]


def time_error_s(samples, fs_hz=130):
    return np.nanmax(np.abs(samples - np.arange(len(samples)) / fs_hz))


def gaps_s(samples, fs_hz=130):
    edges = np.flatnonzero(np.diff(np.isnan(samples), prepend=False, append=False))
    return (edges[1::2] - edges[::2]) / fs_hz


@pytest.mark.parametrize("rate_hz", [124, 130.06, 136])
def test_frames_half_a_second_apart_flow_evenly_at_any_true_rate(rate_hz):
    samples, counts = play(strap(60, rate_hz=rate_hz))
    assert set(counts[20:]) <= {5, 6, 7, 8}
    assert not np.isnan(samples).any()
    assert time_error_s(samples) < 0.1


def test_times_are_right_after_a_day_though_the_straps_clock_is_not():
    # 100 ppm is 9 s a day. A tenth of the rate keeps the test short.
    playout = Playout(13, 1)
    for row_s in np.arange(86_400 * 13 // 73 * 73).reshape(-1, 73) / 13.006:
        playout.push(Batch(row_s[:, None], row_s[-1] * 1.0001), row_s[-1] + 0.03)
        block = playout.take(1000, row_s[-1] + 0.03)
    assert block.samples[-1, 0] == pytest.approx((block.end - 1) / 13, abs=0.02)
    assert block.end / 13 > 86_300


def test_a_sharp_wave_keeps_its_height_as_the_phase_slips():
    samples, _ = play(strap(60, lambda t: np.sin(2 * np.pi * 32.5 * t), late_s=0))
    assert np.hypot(samples[10:-1], samples[11:]) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("lost", [1, 2, 20])
def test_lost_frames_are_a_gap_of_their_length(lost):
    arrivals = strap(60)
    del arrivals[40 : 40 + lost]
    samples, _ = play(arrivals)
    assert gaps_s(samples) == pytest.approx([lost * 73 / 130], abs=0.02)
    assert time_error_s(samples) < 0.1


@pytest.mark.parametrize(("stall_s", "gap_count"), [(1.2, 0), (10, 1)])
def test_a_link_that_stalls_and_catches_up_keeps_the_times(stall_s, gap_count):
    samples, _ = play([(max(t, 20 + stall_s) if t > 20 else t, batch) for t, batch in strap(60)])
    assert len(gaps_s(samples)) == gap_count
    assert time_error_s(samples) < 0.1


@pytest.mark.parametrize("jump_s", [-500, -3, -1.5, -0.8, 0.8, 3, 1e8])
def test_a_clock_that_jumps_costs_a_few_seconds_at_most(jump_s):
    samples, _ = play(strap(90, clock=lambda t: t + 500 + jump_s * (t > 20)))
    assert gaps_s(samples).sum() < 4
    assert samples[-1] == pytest.approx(len(samples) / 130, abs=0.1)


def stream(sent_at=lambda t: t, size=10, rate_hz=250.0, kept=lambda t: True):
    """Play a stream whose sender stamps each chunk as it sends it."""
    dejitter, arrivals = Dejitter(250, 1), []
    for row_s in np.arange(15_000 // size * size).reshape(-1, size) / rate_hz:
        if kept(row_s[0]):
            sent_s = sent_at(row_s[-1])
            stamps_s = 1e9 + sent_s - np.arange(size)[::-1] / 250
            arrivals += [(sent_s, b) for b in dejitter.push(row_s[:, None], stamps_s, sent_s)]
    return play(arrivals, 250)[0]


@pytest.mark.parametrize("rate_hz", [245, 250, 255])
@pytest.mark.parametrize(("size", "jitter_s"), [(5, 0.015), (125, 0.1)])
def test_a_senders_jitter_is_no_gap_and_hardly_moves_an_interval(size, jitter_s, rate_hz):
    random = np.random.default_rng(0)
    samples = stream(lambda t: t + random.uniform(0, jitter_s), size, rate_hz)
    assert not np.isnan(samples).any()
    assert np.diff(samples[2500::250]) == pytest.approx(1, abs=0.03)


def test_a_sender_that_is_held_up_and_catches_up_leaves_no_gap():
    samples = stream(lambda t: 20.6 if 20 < t < 20.6 else t)
    assert not np.isnan(samples).any()
    assert time_error_s(samples, 250) < 0.05


@pytest.mark.parametrize("length_s", [0.04, 0.4, 3])
def test_a_hole_in_a_stream_is_a_gap_of_its_length(length_s):
    samples = stream(kept=lambda t: not 20 <= t + 0.001 < 20 + length_s)
    assert gaps_s(samples, 250) == pytest.approx([length_s], abs=0.01)
    assert time_error_s(samples, 250) < 0.01


@given(st.lists(st.lists(st.floats(0, 5) | st.floats(-1e11, 1e11), min_size=1), max_size=20))
def test_any_stamps_neither_hang_nor_outrun_the_clock(chunks):
    dejitter, playout = Dejitter(250, 1), Playout(250, 1)
    for time_s, stamps_s in enumerate(chunks):
        for batch in dejitter.push(np.ones((len(stamps_s), 1)), np.array(stamps_s), time_s):
            playout.push(batch, time_s)
        while block := playout.take(10**6, time_s):
            assert block.end <= (time_s + 1) * 250
            assert set(np.nan_to_num(block.samples[:, 0], nan=1)) == {1}
