from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import Qt

from monitor.alarms.repeats import fold_repeats
from monitor.events import Action, Alarm, Priority, Quality, Vitals
from monitor.recording.reader import Recording
from monitor.ui.bedside.alarm_list import AlarmList
from monitor.ui.bedside.numerics import quality_bars


def test_the_monitor_searches_then_finds_no_heartbeat_and_advises(nurse, gated_patient):
    bed, page = nurse.watch(gated_patient("no_ecg", "demo")), nurse.page
    nurse.run_to(1.5)
    numbers = page.numerics.content
    assert (numbers.quality, numbers.bars) == ("Searching", 0)
    assert numbers.heart_rate == numbers.pvcs == "---"
    assert page.banner.content.text.startswith("Searching")
    nurse.run_to(13)
    assert (page.numerics.content.quality, page.numerics.content.bars) == ("Signal good", 4)
    for time_s in (30, 31, 32):
        nurse.run_to(time_s)
    numbers = page.numerics.content
    assert (numbers.quality, numbers.heart_rate) == ("No heartbeat", "---")
    assert page.advice.content.startswith("No heartbeat. Check the person")
    rates_bpm = bed.history.trend().heart_rate_bpm
    assert np.isfinite(rates_bpm[12]) and np.isnan(rates_bpm[20:]).all()


@pytest.mark.parametrize(("trust", "bars"), [(1, 4), (0.85, 4), (0.7, 3), (0.5, 2), (0.02, 1)])
def test_the_bars_follow_the_trust(trust, bars):
    vitals = Vitals(1, 60, 0, Quality.GOOD, trust=trust)
    assert (quality_bars(vitals), quality_bars(replace(vitals, analysing=False))) == (bars, 0)


def test_repeats_fold_into_a_row_that_the_keys_unfold(nurse, gated_patient):
    nurse.watch(gated_patient("pvc_pair", "demo"))
    nurse.run_to(90)
    [row] = [row for row in nurse.rows() if "Pair" in row]
    assert "Pair of PVCs  ×3, last at 0:01:2" in row
    nurse.press("J")
    table = nurse.page.alarm_list
    while "Pair" not in table.currentItem().text(2):
        nurse.press("Down")
    nurse.press("Right")
    assert table.currentItem().isExpanded()
    assert nurse.actions() == []


@given(st.lists(st.tuples(st.sampled_from("abc"), st.booleans(), st.integers(1, 20)), max_size=25))
def test_the_list_is_right_however_alarms_come_are_announced_and_drop_out(qtbot, changes):
    table, log = AlarmList(), {}
    for number, (name, announced, late) in enumerate(changes):
        log[number] = Alarm(number, name, Priority.LOW, name, 0, 0, end_s=1, announced=announced)
        if number - late in log:
            log[number - late] = replace(log[number - late], announced=True)
        log = dict(list(log.items())[-8:])
        table.display(dict(log), 0)
        rows = list(map(table.topLevelItem, range(table.topLevelItemCount())))[::-1]
        groups = list(fold_repeats(log.values()).values())
        assert len(rows) == len(groups)
        for row, group in zip(rows, groups, strict=True):
            members = [row, *map(row.child, reversed(range(row.childCount())))]
            assert [m.data(0, Qt.ItemDataRole.UserRole) for m in members] == [a.id for a in group]
            assert (f"×{len(group)}," in row.text(2)) == ("×" in row.text(2)) == (len(group) > 1)


def test_one_key_marks_a_symptom_in_the_recording(nurse, gated_patient):
    bed = nurse.watch(gated_patient("sinus"))
    nurse.run_to(7)
    nurse.press("Y")
    nurse.until(nurse.actions)
    assert "Symptom marked" in nurse.rows()[0]
    assert Recording(bed.recording_folder).actions() == (Action(7, "symptom"),)
