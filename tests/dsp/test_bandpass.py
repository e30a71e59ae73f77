import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.bandpass import IntegerBandpass

FULL_SCALE = 2**23


def by_difference_equations(samples):
    """The paper's two transfer functions as recursions, in unbounded integers, from rest."""
    rest = [0] * 256
    x, low, baseline = rest + [int(sample) for sample in samples], rest[:], rest[:]
    for n in range(256, len(x)):
        low.append(2 * low[-1] - low[-2] + x[n] - 2 * x[n - 6] + x[n - 12])
        baseline.append(2 * baseline[-1] - baseline[-2] + low[n] - 2 * low[n - 128] + low[n - 256])
    return [low[n - 127] - baseline[n] // 2**14 for n in range(256, len(x))]


@given(st.integers(0, 2**32 - 1), st.lists(st.integers(0, 900), max_size=12))
def test_is_bit_exact_for_any_split(seed, cuts):
    samples = np.random.default_rng(seed).integers(-FULL_SCALE, FULL_SCALE, 900)
    samples[0] = 0
    bandpass = IntegerBandpass()
    output = np.concatenate([bandpass.push(part) for part in np.split(samples, sorted(cuts))])
    assert output.tolist() == by_difference_equations(samples)


def test_an_offset_gives_no_transient():
    assert not IntegerBandpass().push(np.full(1000, FULL_SCALE - 1)).any()


def test_totals_that_wrap_around_64_bits_leave_no_trace():
    # This offset overflows the running totals as weeks of 24-bit input in one block would.
    signal = np.random.default_rng(0).integers(-FULL_SCALE, FULL_SCALE, 200_000)
    worn, fresh = IntegerBandpass(), IntegerBandpass()
    assert np.array_equal(worn.push(signal + 2**39), fresh.push(signal))
    assert not worn.push(np.full(600, 2**39))[300:].any()


@pytest.mark.parametrize(("frequency_hz", "gain_db"), [(1, -9.1), (1.6, -3), (50, -28)])
def test_frequency_response(frequency_hz, gain_db):
    wave = np.rint(1e6 * np.sin(2 * np.pi * frequency_hz * np.arange(7200) / 360)).astype(int)
    gain = IntegerBandpass().push(wave)[3600:].std() / (IntegerBandpass.GAIN * wave.std())
    assert 20 * np.log10(gain) == pytest.approx(gain_db, abs=0.3)


def test_the_stated_delay_is_true():
    impulse = np.zeros(400, int)
    impulse[10] = 1000
    assert IntegerBandpass().push(impulse).argmax() == 10 + IntegerBandpass.DELAY_SAMPLES
