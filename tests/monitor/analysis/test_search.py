"""Whether there is an ECG, and finding it again after a fault."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from classifiers.adaptive.judge import Chances
from devices.simulator import Segment, Simulator
from monitor import Quality
from monitor.alarm_catalog import CATALOG
from monitor.analysis.models import load_models

LETHAL = {name for name, kind in CATALOG.items() if kind.lethal}


def hum(seconds, fs_hz, mains_hz=50):
    phase = 2 * np.pi * mains_hz * np.arange(seconds * fs_hz) / fs_hz
    return (np.sin(phase) + 0.2 * np.sin(2 * phase + 1) + 0.1 * np.sin(3 * phase))[:, None]


def hiss(seconds, fs_hz, size):
    return np.random.default_rng(0).normal(0, size, (seconds * fs_hz, 1))


@pytest.mark.parametrize(("fs_hz", "mains_hz"), [(125, 60), (128, 50), (250, 60.1), (500, 49.9)])
@pytest.mark.parametrize("kind", ["hum", "clipped hum", "noise"])
def test_an_input_with_nobody_on_it_gives_no_beats_no_rate_and_a_technical_alarm(
    analyse, kind, fs_hz, mains_hz
):
    signal = hiss(25, fs_hz, 0.02) + (kind != "noise") * hum(25, fs_hz, mains_hz)
    outcome = (
        analyse(signal.clip(-0.2, 0.3), fs_hz=fs_hz)
        if "clip" in kind
        else analyse(signal, fs_hz=fs_hz)
    )
    assert not outcome.beats
    assert outcome.names == {"lead_off" if "clip" in kind else "no_ecg"}
    assert not any(v.analysing or v.heart_rate_bpm is not None or v.trust for v in outcome.vitals)


def test_the_first_beats_are_labelled_once_the_heartbeat_is_found(simulate, analyse):
    script = [Segment(20, opening="NV")]
    outcome, truth = analyse(simulate(script, 15)), Simulator(script).true_beats(14)
    assert outcome.vitals[0].searching and not outcome.vitals[7].searching
    assert [beat.label for beat in outcome.beats][: len(truth)] == [beat.label for beat in truth]


@pytest.mark.parametrize(("then", "expected"), [("quiet", "asystole"), ("hum", "no_ecg")])
def test_after_the_leads_were_off_a_clean_baseline_is_asystole_and_hum_is_not(
    simulate, analyse, then, expected
):
    after = hiss(15, 360, 0.007) + (then == "hum") * hum(15, 360)
    outcome = analyse(np.vstack((simulate("sinus", 15), np.full((3 * 360, 1), np.nan), after)))
    assert outcome.names == {"signal_lost", expected}
    assert (outcome.vitals[-1].quality == Quality.NO_ECG) == (then == "hum")


def test_beats_that_give_way_to_hum_are_no_asystole(simulate, analyse):
    outcome = analyse(np.vstack((simulate("sinus", 15), hiss(50, 360, 0.007) + hum(50, 360))))
    assert outcome.names == {"noise", "no_ecg"}


def test_asystole_under_hum_that_was_there_before_is_raised(simulate, analyse):
    outcome = analyse(simulate("asystole", 25) + hum(25, 360))
    assert outcome.alarm("asystole").raised_s < 21


@pytest.mark.parametrize("gain", [0.3, 1, 4])
def test_fibrillation_from_the_first_second_alarms(simulate, analyse, gain):
    signal = simulate([Segment(30, rhythm="vf")], 15)[360:] * gain
    outcome = analyse(signal)
    assert outcome.alarm("vf").raised_s <= 10
    assert "no_ecg" not in outcome.names


def fault(kind, time_s, size):
    """Each is over at time 0."""
    random = np.random.default_rng(0)

    def bumps(centres_s, width_s):
        sizes = random.normal(1, 0.6, len(centres_s))
        return np.exp(-0.5 * ((time_s[:, None] - centres_s) / width_s) ** 2) @ sizes

    shapes = {
        "spike": bumps(np.array([-0.03]), 0.008),
        "spikes": bumps(random.uniform(-3, 0, 7), 0.008),
        "step": 1.0 * (time_s > 0),
        "overload": 1.0 * (abs(time_s + 1) < 1),
        "shaking": bumps(random.uniform(-3, 0, 60), 0.02),
    }
    return size * shapes[kind]


@settings(max_examples=40)
@given(
    st.sampled_from(["spike", "spikes", "step", "overload", "shaking"]),
    st.sampled_from([0.4, 3.5, 12.1, 12.5]),
    st.sampled_from([-300, -8, 3, 40]),
    st.sampled_from([(125, 50), (130, 0), (250, 60), (360, 0), (500, 50)]),
    st.sampled_from([0.2, 1, 5]),
    st.sampled_from([50, 72, 110]),
)
def test_clear_beats_are_found_again_within_2_s_of_any_fault(
    simulate, analyse, kind, end_s, size, source, gain, bpm
):
    (fs_hz, mains_hz), script = source, [Segment(30, bpm)]
    signal = simulate(script, 22, fs_hz=fs_hz) + bool(mains_hz) * 0.5 * hum(22, fs_hz, mains_hz)
    signal[:, 0] += fault(kind, np.arange(len(signal)) / fs_hz - end_s, size)
    outcome = analyse(gain * signal, fs_hz=fs_hz)
    found_s = np.array([beat.time_s for beat in outcome.beats])
    for beat in Simulator(script).true_beats(21):
        assert beat.time_s < end_s + 2 or np.abs(found_s - beat.time_s).min() < 0.05
    assert not outcome.names & LETHAL


def test_artefact_that_was_taken_for_the_first_beats_is_unlearned(simulate, analyse):
    script, time_s = [Segment(30, 110)], np.arange(22 * 360) / 360
    shaking = 40 * np.sin(2 * np.pi * 11 * time_s) * np.sin(7 * time_s) * (time_s < 3.6)
    outcome = analyse(simulate(script, 22) + shaking[:, None])
    assert "asystole" not in outcome.names
    late = [beat for beat in Simulator(script).true_beats(21) if beat.time_s > 5.6]
    assert sum(5.6 < beat.time_s < 21 for beat in outcome.beats) == len(late)


class Fickle:
    """Takes three detections for beats and the next three for none, in turn."""

    feature_set, skips_familiar = 1, False
    asked = 0

    def normality(self, profile, r_sample):
        return 0.9

    def chances(self, features, r_sample):
        self.asked += 1
        assert self.asked < 500, "the same detections are judged again and again"
        false = float((self.asked - 1) % 6 >= 3)
        return Chances(1 - false, 0, 0, 0, false)


def test_a_judge_that_keeps_changing_its_mind_cannot_hang_the_search(simulate, analyse):
    models = replace(load_models("adaptive"), beats=Fickle())
    assert len(analyse(simulate("sinus", 15), classifier=models).vitals) == 15
