"""Movement, knocks, rails and breathing are no arrhythmia, and hide none that is plain."""

from collections import Counter

import numpy as np
import pytest

from devices.simulator import Segment, Simulator
from monitor import Beat, Quality
from monitor.alarm_catalog import CATALOG
from monitor.study.harvest import run_source
from monitor.study.scoring.alarm_study import alarms_of
from monitor.study.scoring.held_out import ModelChoice
from monitor.study.strips import load_strip
from replay import open_record

LETHAL = {name for name, kind in CATALOG.items() if kind.lethal}


def labels_and_alarms(path):
    if not path.exists():
        pytest.skip(f"needs {path.parent.name} beside BEDSIDE_DATA")
    with open_record(path) as source:
        events = list(run_source(source, ModelChoice().models()))
    labels = Counter(event.label for event in events if isinstance(event, Beat))
    return labels, {alarm.name for alarm in alarms_of(events)}


@pytest.mark.parametrize(
    ("name", "normal_beats", "alarms"),
    [
        ("blind-after-overload", range(32, 36), {"lead_off"}),
        ("small-qrs-under-hum", range(28, 34), {"hr_low", "no_ecg"}),  # found after 10 s
        ("hum-only", [0], {"no_ecg"}),
        ("clipped-hum", [0], {"lead_off"}),
        ("strap-not-on-yet", [24], {"no_ecg", "signal_lost"}),
        ("movement", range(12, 61), {"noise"}),
        ("rail-swings", range(38, 51), {"noise", "lead_off"}),
        ("short-artefacts", [50], set()),
        ("sinus-arrhythmia", [106], set()),
    ],
)
def test_a_cheap_boards_faults_give_no_ectopy(data_dir, name, normal_beats, alarms):
    labels, raised = labels_and_alarms(data_dir.parent / "failing-inputs" / f"{name}.csv")
    assert labels["N"] in normal_beats
    assert set(labels) <= {"N", "Q"}
    assert raised <= alarms


@pytest.mark.parametrize("name", ["sitting", "sitting-small-qrs", "moving-1", "moving-2"])
def test_a_real_hobby_board_raises_no_lethal_alarm(data_dir, name):
    labels, raised = labels_and_alarms(data_dir / "hobby-board" / f"{name}.csv")
    assert not raised & LETHAL
    assert "moving" in name or labels["N"] > 45


@pytest.mark.parametrize("name", ["moving-1", "moving-2"])
def test_small_beats_after_movement_are_no_asystole(data_dir, analyse, name):
    moving, still = (
        load_strip(data_dir / "hobby-board" / f"{each}.csv", annotated=False)
        for each in (name, "sitting-small-qrs")
    )
    outcome = analyse(np.vstack((moving.samples, still.samples)), fs_hz=moving.fs_hz)
    assert not outcome.names & LETHAL
    assert sum(beat.time_s > moving.duration_s for beat in outcome.beats) > 15


@pytest.mark.parametrize(("breath_s", "depth"), [(4, 0.1), (6, 0.2), (10, 0.2)])
def test_a_rate_that_swings_with_breathing_is_normal(simulate, analyse, breath_s, depth):
    steady = simulate([Segment(100, 62)], 70)[:, 0]
    peaks = [round(beat.time_s * 360) for beat in Simulator([Segment(100, 62)]).true_beats(68)]
    pieces, time_s = [], 0.0
    for peak in peaks[1:]:
        rr_s = 0.9 * (1 + depth * np.sin(2 * np.pi * time_s / breath_s))
        beat = steady[peak - 95 : peak + 155]
        beat = beat - np.linspace(beat[0], beat[-1], len(beat))
        pieces.append(np.pad(beat, (0, round(rr_s * 360) - len(beat))))
        time_s += rr_s
    signal = np.concatenate(pieces)
    outcome = analyse((signal + np.random.default_rng(0).normal(0, 0.01, len(signal)))[:, None])
    assert [beat.label for beat in outcome.beats] == ["N"] * len(pieces)
    assert not outcome.names


@pytest.mark.parametrize("bpm", [70, 110])
def test_af_is_found_within_a_strip_of_30_s(simulate, analyse, bpm):
    assert "af" in analyse(simulate([Segment(40, bpm, rhythm="af")], 30)).names


def test_a_supraventricular_run_is_s_and_svt(simulate, analyse):
    outcome = analyse(simulate("svt", 40))
    run = [beat.label for beat in outcome.beats if 16 < beat.time_s < 29]
    assert set(run) == {"S"}
    assert outcome.alarm("svt").value == pytest.approx(150, abs=2)
    assert not outcome.names & LETHAL


@pytest.mark.parametrize("fault", ["lead_off", "signal_lost"])
def test_a_clean_signal_after_a_fault_is_not_called_movement(simulate, analyse, fault):
    assert Quality.MOVEMENT not in {
        vitals.quality for vitals in analyse(simulate(fault, 38)).vitals
    }
