"""A second lead helps to label beats, and a useless one does no harm."""

from dataclasses import replace

import numpy as np
import pytest

from devices.simulator import Segment, Simulator
from monitor import Beat
from monitor.study.scoring.alarm_study import alarms_of
from monitor.study.scoring.ec57 import MATCH_WINDOW_S
from monitor.study.scoring.held_out import ModelChoice
from monitor.study.strips import load_strip

SCRIPT = [Segment(15), Segment(20, pattern="NNVNNW"), Segment(4), Segment(6, opening="S")]
USELESS = {
    "flat": lambda first, random: 0 * first,
    "missing": lambda first, random: np.nan * first,
    "hiss": lambda first, random: random.normal(0, 0.5, first.shape),
    "wander": lambda first, random: random.normal(0, 0.1, first.shape).cumsum(axis=0),
    "copy": lambda first, random: first,
    "inverted copy": lambda first, random: -2 * first,
}


def labels(outcome):
    return [(beat.sample, beat.label) for beat in outcome.beats]


@pytest.mark.parametrize("kind", USELESS)
def test_a_useless_second_lead_changes_no_label(simulate, analyse, kind):
    first = simulate(SCRIPT, 45)
    both = np.hstack((first, USELESS[kind](first, np.random.default_rng(0))))
    assert labels(analyse(both)) == labels(analyse(first))


def test_two_leads_label_the_script_as_it_was_played(simulate, analyse):
    found = [beat.label for beat in analyse(simulate(SCRIPT, 45, leads=2)).beats]
    truth = [beat.label for beat in Simulator(SCRIPT).true_beats(44)]
    assert found[: len(truth)] == truth


def test_pvcs_that_hide_in_the_first_lead_are_found_in_the_second(simulate, analyse):
    script = [Segment(20), Segment(40, pattern="NNNNV")]
    samples = simulate(script, 60, leads=2)
    beats = Simulator(script).true_beats(59)
    peaks = [round(beat.time_s * 360) for beat in beats if beat.label == "V"]
    normal = round(beats[5].time_s * 360)
    for peak in peaks:  # the first lead shows a normal QRS and T wave in each PVC's place
        wave = samples[normal - 30 : normal + 170, 0]
        samples[peak - 30 : peak + 170, 0] = wave - wave[0] + samples[peak - 30, 0]

    def pvcs(signal):
        return sum(beat.label == "V" for beat in analyse(signal).beats)

    assert pvcs(samples) >= len(peaks) - 1 > 2 * pvcs(samples[:, :1])


def test_a_noisy_second_lead_costs_a_real_record_nothing(data_dir):
    strip = load_strip(data_dir / "mitdb/119").cut(0, 240)
    noise = load_strip(data_dir / "nstdb/em", annotated=False).samples[: len(strip.samples), 0]
    spoilt = replace(strip, samples=strip.samples + np.outer(noise, (0, 2)))
    events = spoilt.analyse(ModelChoice().models())
    found_s = [event.time_s for event in events if isinstance(event, Beat) and event.label == "V"]
    assert found_s == pytest.approx(
        strip.beat_times_s[strip.beat_classes == "V"], abs=MATCH_WINDOW_S
    )


def test_a_fast_atrial_run_that_distorts_one_leads_st_segment_is_no_vt(data_dir):
    strip = load_strip(data_dir / "svdb/865").cut(600, 800)
    events = list(strip.analyse(ModelChoice().models()))
    run = [e.label for e in events if isinstance(e, Beat) and 105 < e.time_s < 195]
    assert run.count("S") > 0.9 * len(run) > 150
    assert "svt" in {alarm.name for alarm in alarms_of(events)}


def test_vt_that_both_leads_show_stays_vt(simulate, analyse):
    script = [Segment(20), Segment(10, 160, pattern="V")]
    assert "vt" in analyse(simulate(script, 30, leads=2)).names
