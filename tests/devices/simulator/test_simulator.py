import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices import Gap, SourceError
from devices.simulator import SCENARIOS, Segment, Simulator
from monitor.alarm_catalog import CATALOG

EVERYTHING = (
    Segment(1.3, opening="V"),
    Segment(1.1, rhythm="af", artefact="noise"),
    Segment(0.4, artefact="lead_off"),
    Segment(0.3, artefact="signal_lost"),
    Segment(0.9, rhythm="vf"),
)


def take(source, count, sizes=(65_536,)):
    parts, done, sizes = [], 0, itertools.cycle(sizes)
    while done < count:
        block = source.read(min(next(sizes), count - done))
        assert block.start == done
        parts.append(block.samples)
        done = block.end
    return np.concatenate(parts)


@given(st.lists(st.integers(1, 700), min_size=1, max_size=6))
def test_any_split_gives_the_same_samples(sizes):
    whole = take(Simulator(EVERYTHING), 3000)
    np.testing.assert_array_equal(take(Simulator(EVERYTHING), 3000, sizes), whole)


def test_seeds_differ():
    assert not np.allclose(take(Simulator(seed=1), 999), take(Simulator(seed=2), 999), atol=0.01)


@pytest.mark.parametrize("fs_hz", [125, 360, 511.7, 2000])
def test_true_beats_lie_on_the_peaks(fs_hz):
    source = Simulator("multiform", fs_hz=fs_hz)
    lead = take(source, round(46 * fs_hz))[:, 0]
    beats, reach = source.true_beats(45), round(0.1 * fs_hz)
    assert {beat.shape for beat in beats} == {"N", "V", "W"}
    for beat in beats:
        first = round(beat.time_s * fs_hz) - reach
        peak = first + np.abs(lead[first : first + 2 * reach]).argmax()
        assert peak / fs_hz == pytest.approx(beat.time_s, abs=0.012)
        assert abs(lead[peak]) > 0.9


def test_the_tour_opens_with_sinus_rhythm_and_then_a_pvc_with_its_pause():
    beats = Simulator().true_beats(20)
    index = [beat.label for beat in beats].index("V")
    rr_s = beats[index - 1].time_s - beats[index - 2].time_s
    assert 10 < beats[index].time_s < 15
    assert beats[index].time_s - beats[index - 1].time_s < 0.7 * rr_s
    assert beats[index + 1].time_s - beats[index - 1].time_s == pytest.approx(2 * rr_s, rel=0.06)


@pytest.mark.parametrize("rate_bpm", [30, 72, 180, 250])
def test_the_rate_is_the_one_asked_for(rate_bpm):
    times_s = [beat.time_s for beat in Simulator([Segment(60, rate_bpm)]).true_beats(120)]
    assert 60 / np.diff(times_s).mean() == pytest.approx(rate_bpm, rel=0.005)


def test_gaps_carry_their_reason():
    missing = dict.fromkeys(Gap, 0)
    for block in itertools.islice(Simulator(EVERYTHING, fs_hz=100).blocks(300), 3):
        missing[block.gap] += int(np.isnan(block.samples[:, 0]).sum())
    assert missing == {
        Gap.LEAD_OFF: pytest.approx(40, abs=1),
        Gap.SIGNAL_LOST: pytest.approx(30, abs=1),
    }


def test_asystole_is_quiet_but_never_constant():
    lead = take(Simulator("asystole"), 26 * 360)[16 * 360 :, 0]
    assert np.ptp(lead) < 0.2
    assert np.diff(lead).all()


def test_there_is_a_scenario_for_each_alarm_that_a_signal_can_cause():
    alarms = set(CATALOG) - {"analysis_failed", "storage_failed", "bed_lost", "ward_lost"}
    assert set(SCENARIOS) == alarms | {"tour", "sinus"}


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario_opens_with_sinus_rhythm_and_repeats_without_beats_colliding(name):
    beats = Simulator(name).true_beats(3000)
    assert {beat.label for beat in beats if beat.time_s < 10} == {"N"}
    assert np.diff([beat.time_s for beat in beats]).min() > 0.3


def test_bad_scripts_are_refused():
    with pytest.raises(SourceError, match="choose from tour"):
        Simulator("flutter")
    with pytest.raises(ValueError, match="letters"):
        Segment(5, pattern="NX")
