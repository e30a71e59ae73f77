"""The history and the journal: right, and bounded however long the run."""

import tempfile
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.source import Block, SourceInfo
from monitor.bed.desk import Desk
from monitor.bed.history import LOG_ROWS, SIGNAL_KEPT_S, TREND_POINTS, History
from monitor.bed.journal import KEPT_IN_MEMORY, Journal
from monitor.events import Alarm, Beat, Priority, Quality, Vitals


def ramp(start, count):
    return Block(start, np.arange(start, start + count, dtype=float)[:, None])


def pvc(number, time_s):
    return Alarm(number, "pvc", Priority.LOW, "PVC", time_s, time_s, None, time_s)


@given(st.sampled_from([50, 360, 1000, 2500]), st.lists(st.integers(1, 9000), min_size=1))
def test_the_latest_signal_is_right_for_any_rate_and_blocks(fs_hz, sizes):
    history, start = History(SourceInfo("", fs_hz)), 0
    for size in sizes:
        history.add_signal(ramp(start, size))
        start += size
    excerpt = history.latest(2 * SIGNAL_KEPT_S)
    times_s = excerpt.start_s + np.arange(len(excerpt.samples)) / excerpt.fs_hz
    np.testing.assert_allclose(excerpt.samples[:, 0] / fs_hz, times_s, atol=1 / 720)
    assert excerpt.end_s == pytest.approx(start / fs_hz, abs=1 / 300)
    assert excerpt.start_s == pytest.approx(max(excerpt.end_s - SIGNAL_KEPT_S, 0))


def test_a_strip_outlives_the_signal_around_it():
    history, alarm = History(SourceInfo("", 50)), pvc(1, 20.0)
    history.add_signal(ramp(0, 1000))
    history.add_events([Beat(975, 19.5, "V", 20), alarm])
    assert history.strip(alarm).end_s == 20
    for start in range(1000, 40_000, 500):
        history.add_signal(ramp(start, 500))
        history.add_events([])
    strip = history.strip(alarm)
    assert (strip.samples[0, 0], strip.end_s, len(strip.beats)) == (550, 23, 1)


def test_days_of_events_take_no_more_memory_than_hours():
    history = History(SourceInfo("", 50))
    desk, held = Desk(history), []
    lasting = Alarm(0, "af", Priority.MEDIUM, "AF", 0, 0)
    desk.post([lasting], 0)
    tracemalloc.start()
    for step in range(1, 9001):
        time_s = 30.0 * step
        vitals = Vitals(time_s, 60 if step <= 4500 else 90, 2, Quality.GOOD)
        desk.post([pvc(step, time_s), vitals], time_s)
        desk.take_news()
        if step % 3000 == 0:
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[2] < held[0] + 200_000
    assert len(history.log()) == LOG_ROWS
    assert history.log()[0] == lasting
    trend = history.trend()
    assert len(trend.times_s) <= TREND_POINTS
    assert np.interp([1e5, 2e5], trend.times_s, trend.heart_rate_bpm).tolist() == [60, 90]
    assert sorted(desk.alarms(), key=lambda alarm: alarm.id)[1:] == [
        pvc(step, 30.0 * step) for step in range(1, 9001)
    ]
    desk.close()


def test_a_late_report_of_a_filed_alarm_replaces_it():
    journal = Journal()
    for number in range(3 * KEPT_IN_MEMORY):
        journal.put(pvc(number, number))
    journal.put(replace(pvc(0, 0), acknowledged_s=9))
    assert [alarm.acknowledged_s for alarm in journal.alarms() if alarm.id == 0] == [9]
    journal.close()


def test_a_full_disk_loses_no_alarm(monkeypatch):
    def full():
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    journal, alarms = Journal(), [pvc(number, 0) for number in range(2 * KEPT_IN_MEMORY + 9)]
    for alarm in alarms:
        journal.put(alarm)
    assert journal.alarms() == alarms


def shown_after(*events):
    history = History(SourceInfo("", 50))
    history.add_signal(Block(0, np.zeros((50 * 30, 1))))
    history.add_events(events)
    return [(beat.time_s, beat.label) for beat in history.latest(30).beats]


def beat_at(time_s, label="N"):
    return Beat(50 * time_s, time_s, label, time_s)


def verdict(time_s, quality=Quality.GOOD, **state):
    return Vitals(time_s, None, None, quality, **state)


def test_of_the_beats_in_noise_only_pvcs_are_shown():
    first, last = (verdict(time_s, Quality.NOISY, analysing=False) for time_s in (10, 13))
    onset = [beat_at(5), beat_at(7), beat_at(8, "V"), beat_at(9, "S")]
    events = [*onset, first, beat_at(11), beat_at(12, "V"), last, beat_at(14), verdict(15)]
    assert shown_after(*events) == [(5, "N"), (8, "V"), (12, "V"), (14, "N")]


def test_the_beats_that_end_a_search_are_shown_and_a_loose_lead_takes_none_back():
    searching = verdict(2, analysing=False, searching=True)
    found = [searching, beat_at(1), searching, beat_at(2), verdict(3)]
    off = verdict(4, Quality.LEAD_OFF, analysing=False)
    assert shown_after(*found, off) == [(1, "N"), (2, "N")]
