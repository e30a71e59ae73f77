import pytest

from monitor.study import alarm_study, beat_study
from monitor.study.held_out import ModelChoice
from monitor.study.strips import load_strip


def alarm_names(record):
    events = load_strip(record).analyse(ModelChoice().models())
    return {alarm.name for alarm in alarm_study.alarms_of(events)}


def test_record_119_has_every_pvc_marked_and_bigeminy(data_dir):
    score = beat_study.score_record(data_dir / "mitdb/119", beat_study.Protocol(start_s=0))
    assert (score.beats.v.found, score.beats.v.missed, score.beats.v.false) == (444, 0, 0)
    assert score.delay_ms(99) < 780
    assert "bigeminy" in alarm_names(data_dir / "mitdb/119")


def test_record_122_raises_no_alarm(data_dir):
    assert not alarm_names(data_dir / "mitdb/122")


@pytest.mark.parametrize("record", ["cudb/cu01", "mitdb/207"])
def test_real_fibrillation_and_flutter_raise_vf(data_dir, record):
    assert "vf" in alarm_names(data_dir / record)
