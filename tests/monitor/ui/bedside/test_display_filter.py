import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.bed.history import Excerpt
from monitor.ui.bedside.display_filter import DisplayFilter
from monitor.ui.bedside.scaling import Scale, fit_scale

KINDS = ("monitor", "bandpass", "raw")


def filtered(samples, fs_hz, kind="monitor", notch_hz=50, span_s=(-1, 99)):
    excerpt = Excerpt(0.0, fs_hz, np.float32(samples)[:, None], ())
    return DisplayFilter(kind, notch_hz, fs_hz).apply(excerpt, 0, *span_s)


def gain_at(hz, fs_hz, notch_hz):
    _, values = filtered(
        np.sin(2 * np.pi * hz * np.arange(24 * fs_hz) / fs_hz), fs_hz, notch_hz=notch_hz
    )
    return np.sqrt(2 * np.mean(values[4 * fs_hz :] ** 2))


@pytest.mark.parametrize("fs_hz", [128, 360, 720])
def test_the_monitor_filter_has_its_band_and_notch(fs_hz):
    assert [gain_at(hz, fs_hz, 0) for hz in (0.5, 10, 40)] == pytest.approx(
        [0.707, 1, 0.707], abs=0.01
    )
    for mains_hz in (50, 60):
        assert gain_at(mains_hz, fs_hz, mains_hz) < 0.01


@pytest.mark.parametrize("kind", ["monitor", "bandpass"])
@pytest.mark.parametrize("fs_hz", [50, 80, 100, 360])
def test_an_offset_leaves_no_mark_at_the_start_or_after_a_gap(kind, fs_hz):
    samples = np.repeat([300.0, np.nan, -120.0], 3 * fs_hz)
    _, values = filtered(samples, fs_hz, kind)
    assert np.array_equal(np.isnan(values), np.isnan(samples))
    assert np.nanmax(np.abs(values)) < 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_a_peak_stays_under_its_label(kind):
    times_s, values = filtered(np.exp(-(((np.arange(2000) / 250 - 4) / 0.015) ** 2)), 250, kind)
    assert times_s[values.argmax()] == pytest.approx(4, abs=0.013)


@given(st.sampled_from(KINDS), st.floats(0, 9), st.floats(0, 1))
def test_any_strip_equals_that_part_of_the_whole(kind, from_s, length_s):
    samples = np.random.default_rng(0).normal(size=2500).cumsum() / 20
    samples[1000:1100] = np.nan
    whole_s, whole = filtered(samples, 250, kind)
    times_s, strip = filtered(samples, 250, kind, span_s=(from_s, from_s + length_s))
    expected = whole[np.searchsorted(whole_s, times_s - 1e-6)]
    np.testing.assert_allclose(strip, expected, atol=2e-3)


def fit(scale, values, beats_s, calibrated=True):
    times_s = np.arange(len(values)) / 100
    return fit_scale(
        scale, times_s, values, beats_s, room_mm=40, fixed_gain=None, calibrated=calibrated
    )


@pytest.mark.parametrize("height", [0.01, 1, 700, 10_000])
def test_an_uncalibrated_trace_of_any_size_fills_its_row_and_then_holds_still(height):
    values = height * (np.arange(2000) % 100 == 50) + 5 * height
    scale = fit(Scale(), values, np.arange(20) + 0.5, calibrated=False)
    assert 0.7 <= scale.mm_per_unit * height / 40 <= 1
    assert scale.centre == pytest.approx(5.5 * height)
    assert fit(scale, values * 1.01, np.arange(20) + 0.5, calibrated=False) == scale


def test_the_noise_of_an_asystole_is_not_magnified():
    values = np.random.default_rng(0).normal(0, 0.01, 2000)
    assert fit(Scale(10), values, []).mm_per_unit == 10
    values[1950] = 3
    assert fit(Scale(10), values, [19.5]).mm_per_unit == 10
