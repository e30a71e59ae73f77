import json
import warnings
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.events import Action, Alarm, Priority
from monitor.export.summary import write_json
from monitor.recording.clock import Clock
from monitor.recording.edition import Edition
from monitor.recording.stretches import Stretches
from monitor.recording.summary import Findings, summarise, words
from monitor.recording.summary.variability import variability
from monitor.recording.tables import BeatTable, Trends
from monitor.settings import Settings


def table(labels, rr_s):
    """A | before a label is a gap of 10 s."""
    rows, time_s, intervals = [], 0.0, iter(np.broadcast_to(rr_s, len(labels.replace("|", ""))))
    for stretch in labels.split("|"):
        for index, label in enumerate(stretch):
            time_s += (interval_s := next(intervals))
            rows.append((round(360 * time_s), time_s, label, interval_s if index else None, ""))
        time_s += 10
    return BeatTable.of_rows(rows)


def findings(beats, duration_s=None, off=(0, 0), **more):
    duration_s = duration_s or float(np.ceil(beats.time_s[-1]) + 1)
    times_s = np.arange(1.0, duration_s + 1)
    is_on = (times_s <= off[0]) | (times_s > off[1])
    trends = Trends(times_s, np.where(is_on, 60.0, np.nan), np.zeros(len(times_s)), is_on * 1.0)
    plain = Findings(beats, trends, (), (), Settings(), duration_s, Clock(None))
    return replace(plain, **more)


def alarm(name, start_s, end_s, number=1):
    return Alarm(number, name, Priority.MEDIUM, "", start_s, start_s + 1, None, end_s)


def test_a_scripted_recording(scripted_recording):
    summary = Edition(scripted_recording().folder).whole_summary()
    pvcs = summary.ventricular
    assert (pvcs.beats, len(pvcs.singles_s), len(pvcs.pairs_s), len(pvcs.runs_s)) == (9, 1, 1, 1)
    assert (pvcs.longest_run.beats, pvcs.longest_run.rate_bpm) == (6, pytest.approx(170, abs=3))
    assert (summary.heart_rate.lowest.value, summary.heart_rate.highest) == (72, (170, 22))
    assert summary.analysed_percent == 90
    [pause] = summary.pauses  # the longer stretch without leads is none
    assert pause == (pytest.approx(29.5, abs=0.5), pytest.approx(2.5, abs=0.1))
    assert [shape.beats for shape in summary.pvc_shapes] == [9]


def test_singles_pairs_runs_and_patterns_end_at_a_gap():
    labels = "VNNNVNVNVNNNVVNVVVVNVV|VNSNSSSNVNNVNNVNNVQQ"
    rr_s = np.full(len(labels) - 1, 0.8)
    rr_s[15:19], rr_s[27:29] = 0.5, 0.4
    summary = summarise(findings(table(labels, rr_s)))
    pvcs, early = summary.ventricular, summary.supraventricular
    assert (pvcs.beats, len(pvcs.singles_s), len(pvcs.pairs_s), len(pvcs.runs_s)) == (17, 9, 2, 1)
    assert (pvcs.in_bigeminy, pvcs.in_trigeminy) == (3, 4)
    assert (pvcs.longest_run.beats, pvcs.fastest_run.rate_bpm) == (4, pytest.approx(120))
    assert (early.beats, early.fastest_run.rate_bpm) == (4, pytest.approx(150))
    assert pvcs.burden_percent == summary.whole.figures["pvc_burden_percent"] == 100 * 17 / 40


def test_variability_takes_no_difference_across_another_beat_or_a_gap():
    rr_s = np.r_[[0.8] * 12, 0.5, 1.1, [0.9] * 12, [0.7] * 12]
    found = variability(table("N" * 12 + "VN" + "N" * 12 + "|" + "N" * 12, rr_s), Stretches())
    assert (found.intervals, found.pnn50_percent) == (34, 0)
    assert found.rmssd_ms == pytest.approx(0)
    assert found.sdnn_ms == pytest.approx(np.std([800] * 11 + [900] * 12 + [700] * 11, ddof=1))


def test_variability_equals_neurokit():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pytest.importorskip("neurokit2")
    from monitor.study.scoring.holter_study import by_neurokit

    random = np.random.default_rng(3)
    labels = "".join(random.choice(list("NVS"), 3000, p=[0.94, 0.04, 0.02]))
    samples = np.rint(290 + 30 * np.sin(np.arange(3000) / 150) + random.normal(0, 12, 3000))
    beats = table(labels, samples / 360)
    ours = variability(beats, Stretches())
    for name, value in by_neurokit(beats, Stretches()).items():
        assert getattr(ours, name) == pytest.approx(value, rel=1e-6)


def test_af_counts_only_analysed_time_and_is_left_out_of_the_variability():
    rr_s = np.ones(400)
    rr_s[100:300] += np.tile([0.2, -0.2], 100)
    plain = findings(table("N" * 400, rr_s), 500, off=(200, 300), alarms=[alarm("af", 100, 301)])
    summary = summarise(plain)
    assert (summary.af.episodes, summary.af.burden_percent) == ([(100, 101)], 100 * 101 / 400)
    assert summary.variability.sdnn_ms == pytest.approx(0)
    assert summarise(replace(plain, false_ids=frozenset({1}))).af.burden_percent == 0
    off = Settings().assigned(["af.enabled=off"])
    assert summarise(replace(plain, actions=[Action(9, "settings", off.to_json())])).af is None


def test_an_asystole_is_one_pause_whether_or_not_a_beat_ends_it():
    beats = table("N" * 6, [1, 1, 1, 6, 1, 1])
    plain = findings(beats, 30, alarms=[alarm("asystole", 3, 9), alarm("asystole", 11, None, 2)])
    assert summarise(plain).pauses == [(3, 6), (11, 19)]
    assert summarise(replace(plain, false_ids=frozenset({1, 2}))).pauses == []


def test_hours_follow_the_clock_and_one_without_signal_is_a_dash():
    start = datetime(2026, 3, 1, 22, 30, tzinfo=timezone(timedelta(hours=5.5)))
    beats = table("NNNV" * 2700, 1.0)
    beats = beats[np.flatnonzero((beats.time_s < 1800) | (beats.time_s >= 5400))]
    summary = summarise(findings(beats, 10_800, off=(1800, 5400), clock=Clock(start)))
    rows = [words.period_cells(hour, summary.findings.clock) for hour in summary.hours]
    assert [row[:3] for row in rows] == [
        ["Sun 22:30", "30", "1,799"],
        ["Sun 23:00", "0", "---"],
        ["Mon 00:00", "60", "3,600"],
        ["Mon 01:00", "30", "1,801"],
    ]
    assert set(rows[1][2:]) == {"---"}
    assert words.total_cells(summary)[:3] == ["Total", "120", "7,200"]
    assert (summary.days, summary.analysed_s) == ([], 7200)


def test_days_end_at_midnight_also_when_the_clocks_change():
    start = datetime(2026, 3, 28, 12, tzinfo=ZoneInfo("Europe/Berlin"))
    summary = summarise(findings(table("NN", 1.0), 48 * 3600, clock=Clock(start)))
    assert [day.analysed_s / 3600 for day in summary.days] == [12, 23, 13]


@pytest.mark.parametrize("duration_s", [0, 5])
def test_what_is_not_known_is_null(tmp_path, duration_s):
    empty = BeatTable.of_rows(), Trends.of_rows(), (), [Action(1, "symptom")]
    summary = summarise(Findings(*empty, Settings(), duration_s, Clock(None)))
    write_json(tmp_path / "x.json", summary, {})
    found = json.loads((tmp_path / "x.json").read_text())
    assert (found["beats"], found["not_analysed_s"]) == (0, duration_s)
    unknown = ("pvc_burden_percent", "sdnn_ms", "rmssd_ms", "mean_bpm", "af_s", "pauses")
    assert {found[name] for name in unknown} == {None}
    assert found["symptoms"][0]["rhythm"] == "not analysed"
    assert {fact.value for fact in words.sections(summary)["ventricular"].facts} == {"---"}
