from dataclasses import replace

import numpy as np
import pytest

from monitor import Beat
from monitor.study.scoring import alarm_stress, alarm_study, beat_study
from monitor.study.scoring.held_out import ModelChoice
from monitor.study.strips import load_strip


def alarm_names(record):
    events = load_strip(record).analyse(ModelChoice().models())
    return {alarm.name for alarm in alarm_study.alarms_of(events)}


def test_record_119_has_every_pvc_marked_and_bigeminy(data_dir):
    score = beat_study.score_record(data_dir / "mitdb/119", beat_study.Protocol(start_s=0))
    assert (score.beats.v.found, score.beats.v.missed, score.beats.v.false) == (444, 0, 0)
    assert score.delay_ms(50) < 470 and score.delay_ms(99) < 1601
    assert "bigeminy" in alarm_names(data_dir / "mitdb/119")


def test_record_122_raises_no_alarm(data_dir):
    assert not alarm_names(data_dir / "mitdb/122")


@pytest.mark.parametrize("record", ["cudb/cu01", "mitdb/207"])
def test_real_fibrillation_and_flutter_raise_vf(data_dir, record):
    assert "vf" in alarm_names(data_dir / record)


@pytest.mark.parametrize(
    ("record", "lead", "change", "expected"),
    [
        ("mitdb/112", 1, alarm_stress.only_p_waves, ["asystole"]),
        ("svdb/857", 0, alarm_stress.only_p_waves, ["asystole"]),
        ("mitdb/109", 0, alarm_stress.shrunken, []),
        ("mitdb/122", 0, alarm_stress.shrunken, []),
    ],
)
def test_real_p_waves_are_told_from_small_beats(data_dir, record, lead, change, expected):
    strip = change(load_strip(data_dir / record).cut(300, 375).lead(lead))
    assert [a.name for a in alarm_study.lethal_alarms(strip, ModelChoice().models())] == expected


def test_a_faint_blip_that_resembles_the_beat_ends_no_asystole(data_dir):
    strip = load_strip(data_dir / "icu-alarms/a604s", annotated=False).lead(0)
    assert alarm_study.gives_icu_alarm(strip, "Asystole", ModelChoice().models())


@pytest.mark.parametrize("record", ["mitdb/112", "svdb/800", "svdb/806"])
def test_beats_that_turn_small_and_of_another_shape_are_still_found(data_dir, record):
    strip = load_strip(data_dir / record).cut(300, 390)
    leads, turn = strip.samples - np.median(strip.samples, axis=0), round(45 * strip.fs_hz)
    leads = 2 * leads / np.ptp(leads[: turn // 4], axis=0)
    turned = replace(strip, samples=np.append(leads[:turn, 0], 0.18 * leads[turn:, 1])[:, None])
    events = turned.analyse(ModelChoice().models())
    found = sum(isinstance(event, Beat) and event.time_s > 45 for event in events)
    assert found >= 0.9 * np.count_nonzero(strip.beat_times_s > 45)
