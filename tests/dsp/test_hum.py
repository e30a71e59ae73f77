import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.hum import HumFilter


def beats(fs_hz, seconds=12):
    time_s = np.arange(round(seconds * fs_hz)) / fs_hz
    return np.exp(-0.5 * ((time_s % 0.83 - 0.4) / 0.012) ** 2) * 10_000, time_s


def mains(time_s, mains_hz, size):
    parts = ((1, 1), (2, 0.3), (3, 0.2))
    return size * sum(share * np.sin(2 * np.pi * k * mains_hz * time_s + k) for k, share in parts)


def cleaned(samples, fs_hz, cuts=()):
    samples, hum_filter = np.rint(samples).astype(np.int64), HumFilter(fs_hz)
    parts = [part for part in np.split(samples, sorted(cuts)) if len(part)]
    return samples - np.concatenate([hum_filter.push(part) for part in parts])


@pytest.mark.parametrize("fs_hz", [100, 125, 128, 130, 200, 250, 360, 500, 1000])
@pytest.mark.parametrize("mains_hz", [50, 60, 49.8, 57.3])
def test_hum_and_its_harmonics_go_wherever_they_fold_to(fs_hz, mains_hz):
    ecg, time_s = beats(fs_hz)
    hum = mains(time_s, mains_hz, 30_000)
    left = (cleaned(ecg + hum + 10**8, fs_hz) - ecg)[time_s > 4]
    # What folds to within 2.5 Hz of zero is wander, which the analysis bears.
    span = round(0.05 * fs_hz)
    assert (left[span:] - left[:-span]).std() < 0.08 * hum.std()


@pytest.mark.parametrize("fs_hz", [125, 360])
def test_a_signal_without_hum_is_left_as_it_is(fs_hz):
    ecg, time_s = beats(fs_hz)
    flutter = 8000 * np.sin(2 * np.pi * 5 * time_s)  # where 120 Hz folds to at 125 Hz
    for signal in (ecg, flutter):
        noisy = np.rint(signal + np.random.default_rng(0).normal(0, 100, len(ecg)))
        assert (cleaned(noisy, fs_hz) == noisy).all()


@given(st.sampled_from([125, 360]), st.lists(st.integers(0, 3000), max_size=80))
def test_any_split_gives_the_same_samples(fs_hz, cuts):
    ecg, time_s = beats(fs_hz, 8)
    signal = ecg + mains(time_s, 60, 9000) * (time_s < 3) + mains(time_s, 50, 4000) * (time_s > 5)
    assert (cleaned(signal, fs_hz, cuts) == cleaned(signal, fs_hz)).all()
