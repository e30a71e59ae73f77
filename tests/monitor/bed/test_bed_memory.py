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
