import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.pan_tompkins import LATENCY, PanTompkins

FS = 360
BEATS = np.arange(200, 40 * FS, 290)


def ecg(beats=BEATS, sizes=1.0, seconds=41, p_waves=None):
    """Millivolts, with a P and a T wave to each beat."""
    time = np.arange(seconds * FS)[:, None]

    def bumps(centres, width, size):
        return (size * np.exp(-0.5 * ((time - centres) / width) ** 2)).sum(axis=1)

    waves = bumps(beats, 4, sizes) + bumps(beats + 95, 18, 0.3 * np.asarray(sizes))
    waves += bumps(beats - 60, 8, 0.15 * np.asarray(sizes))
    if p_waves is not None:
        waves += bumps(p_waves, 8, 0.15)
    return waves + np.random.default_rng(0).normal(0, 0.003, len(time))


def steps(millivolts):
    return np.rint(millivolts * 10_000).astype(np.int64)


def peaks(millivolts):
    return np.array([found.r_sample for found in PanTompkins().push(steps(millivolts))])


def assert_finds(millivolts, beats):
    found = peaks(millivolts)
    assert len(found) == len(beats)
    assert np.abs(found - beats).max() <= 1


@pytest.mark.parametrize("gain", [0.01, 1, -1, 800, -10_000])
def test_finds_each_r_peak_at_any_gain_and_polarity(gain):
    assert_finds(gain * (ecg() + 3), BEATS)


@given(st.lists(st.integers(0, 15 * FS), max_size=60), st.floats(0, 0.3))
def test_any_split_gives_the_same_detections(cuts, noise_mv):
    samples = steps(ecg()[: 15 * FS] + np.random.default_rng(2).normal(0, noise_mv, 15 * FS))
    detector, found, arrived = PanTompkins(), [], 0
    for part in np.split(samples, sorted(cuts)):
        new = detector.push(part)
        assert all(arrived < beat.known_at <= arrived + len(part) for beat in new)
        found += new
        arrived += len(part)
    assert found == PanTompkins().push(samples)


def test_a_beat_is_known_within_the_stated_latency():
    found = [beat for beat in PanTompkins().push(steps(ecg())) if not beat.searched_back]
    assert len(found) >= len(BEATS) - 3
    assert max(beat.known_at - beat.r_sample for beat in found) <= LATENCY


def test_search_back_finds_a_small_beat():
    sizes = np.ones(len(BEATS))
    sizes[20] = 0.2
    found = PanTompkins().push(steps(ecg(sizes=sizes)))
    assert len(found) == len(BEATS)
    assert [beat.searched_back for beat in found[19:22]] == [False, True, False]


def test_beats_of_alternating_size_are_all_found():
    assert_finds(ecg(sizes=np.resize([1, 0.3], len(BEATS))), BEATS)


def test_a_huge_artefact_does_not_blind_it():
    signal = ecg()
    signal[3250:3260] += 200
    assert np.abs(peaks(signal)[-30:] - BEATS[-30:]).max() <= 1


def test_recovers_within_seconds_when_the_signal_shrinks():
    found = peaks(ecg(sizes=np.where(BEATS < 15 * FS, 1, 0.06)))
    assert np.abs(found[-26:] - BEATS[-26:]).max() <= 1


def test_never_lowers_its_threshold_onto_p_waves_or_noise():
    beats = BEATS[:12]
    assert_finds(ecg(beats, seconds=120, p_waves=np.arange(beats[-1] + 230, 120 * FS, 290)), beats)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_ten_times_the_ecg_is_ignored(mains_hz):
    hum = 1.5 * np.sin(2 * np.pi * mains_hz * np.arange(41 * FS) / FS)
    found = peaks(ecg() + hum)
    assert np.abs(found[found > 100] - BEATS).max() <= 2


def test_a_constant_gives_no_beats_and_no_delay_afterwards():
    assert not len(peaks(np.full(60 * FS, -1.5)))
    assert_finds(np.append(np.zeros(45 * FS), ecg()), BEATS + 45 * FS)
