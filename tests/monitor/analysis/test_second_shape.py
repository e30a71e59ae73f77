"""A wide beat that comes on time is conducted if it follows its P wave, and ventricular if not."""

import numpy as np
import pytest

from devices.simulator import Simulator
from monitor import Alarm, Beat
from monitor.study.scoring.held_out import ModelChoice
from monitor.study.strips import Strip, load_strip
from monitor.study.training import graft
from monitor.study.training.splice import TIME_S, bump

WIDE = bump(0, 0.03) - 0.4 * bump(0.07, 0.025) - 0.3 * bump(0.26, 0.05)


@pytest.fixture(params=["simulated", "mitdb/115", "svdb/871"])
def sinus(request, simulate):
    if request.param != "simulated":
        return load_strip(request.getfixturevalue("data_dir") / request.param).cut(300, 480).lead(0)
    times_s = np.array([beat.time_s for beat in Simulator("sinus").true_beats(179)])
    return Strip(simulate("sinus", 180), 360, times_s, np.full(len(times_s), "N"))


def changed_beats(before, after):
    peaks = (before.beat_times_s * before.fs_hz).astype(int)
    return (before.samples != after.samples)[peaks, 0]


def called_v(strip):
    events = list(strip.analyse(ModelChoice().models()))
    times_s = [each.time_s for each in events if isinstance(each, Beat) and each.label == "V"]
    alarms = {each.name for each in events if isinstance(each, Alarm)}
    return (np.abs(strip.beat_times_s[:, None] - times_s) < 0.15).any(axis=1), alarms


@pytest.mark.parametrize("seed", range(3))
def test_a_block_that_comes_and_goes_is_conducted(sinus, seed):
    strip = graft.with_block(sinus, [WIDE], np.random.default_rng(seed))
    blocked = changed_beats(sinus, strip)
    assert 10 < blocked.sum() < len(blocked)
    called, alarms = called_v(strip)
    assert called[blocked].mean() < 0.05
    assert "vt" not in alarms


@pytest.mark.parametrize("seed", range(3))
def test_the_same_shape_and_pace_with_no_p_wave_is_ventricular(sinus, seed):
    strip = graft.with_ventricular_rhythm(sinus, [WIDE], np.random.default_rng(seed))
    taken = strip.beat_classes != sinus.beat_classes
    assert taken.any()
    assert called_v(strip)[0][taken].mean() > 0.8


def test_a_block_leaves_the_p_waves_as_they_were(sinus):
    strip = graft.with_block(sinus, [WIDE], np.random.default_rng(0))
    clear_of_t_wave = np.diff(sinus.beat_times_s, prepend=sinus.beat_times_s[0]) > 0.7
    p_waves_s = (
        sinus.beat_times_s[clear_of_t_wave, None] + TIME_S[(TIME_S > -0.17) & (TIME_S < -0.12)]
    )
    samples = (p_waves_s * sinus.fs_hz).astype(int)
    assert strip.samples[samples] == pytest.approx(sinus.samples[samples], abs=0.01)
