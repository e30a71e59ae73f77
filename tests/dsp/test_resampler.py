import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.resampler import Clock, Resampler

RATES_HZ = [100, 125, 128, 191.7, 250, 360, 500, 720, 1000, 2000]


def sine(frequency_hz, fs_hz, count, start=0):
    return 1e5 * np.sin(2 * np.pi * frequency_hz * (start + np.arange(count)) / fs_hz)


@pytest.mark.parametrize("fs_hz", RATES_HZ)
@pytest.mark.parametrize("start", [0, 10**9 + 7])
def test_a_wave_keeps_its_size_and_its_timing(fs_hz, start):
    resampler = Resampler(fs_hz, start)
    output = resampler.push(np.rint(sine(17, fs_hz, round(3 * fs_hz), start)).astype(int))
    expected = sine(17, 360, len(output), resampler.clock.first_output(start))
    assert len(output) > 1050
    assert np.abs(output - expected)[30:].max() < 1000


def test_what_360_hz_cannot_hold_does_not_alias():
    output = Resampler(1000).push(np.rint(sine(350, 1000, 3000)).astype(int))
    assert np.abs(output[30:]).max() < 500


@given(st.floats(100, 2000), st.lists(st.integers(0, 600), max_size=30))
def test_any_split_gives_the_same_samples(fs_hz, cuts):
    samples = np.random.default_rng(1).integers(-(2**31), 2**31, 600)
    resampler = Resampler(fs_hz)
    parts = [resampler.push(part) for part in np.split(samples, sorted(cuts))]
    assert np.array_equal(np.concatenate(parts), Resampler(fs_hz).push(samples))


@given(st.floats(100, 2000))
def test_a_constant_passes_unchanged(fs_hz):
    assert set(Resampler(fs_hz).push(np.full(300, -12345))) == {-12345}


@given(st.floats(100, 2000), st.integers(1, 10**10))
def test_the_clock_knows_when_each_output_is_ready(fs_hz, count):
    clock = Clock(fs_hz)
    needed = clock.sources_for(count)
    assert clock.outputs_from(needed - 1) < count <= clock.outputs_from(needed)
