from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.simulator import Segment
from monitor import Alarm, Priority, Settings
from monitor.alarm_catalog import CATALOG
from monitor.alarms.active import ActiveAlarms
from monitor.alarms.repeats import fold_repeats
from monitor.study.scoring.announced_study import tally


class Night:
    def __init__(self, *assignments):
        self.events = []
        self.alarms = ActiveAlarms(Settings().assigned(assignments), self.events)

    def at(self, time_s):
        self.alarms.now_s = time_s
        self.alarms.announce_overdue()
        return self.alarms

    def announces(self, time_s, name, value=None):
        self.at(time_s).flash(name, time_s, value)
        return self.events[-1].announced


@pytest.mark.parametrize(("name", "hold_s"), [("pvc_pair", 300), ("bigeminy", 900)])
def test_a_repeat_is_held_back_for_its_priority_s_time(name, hold_s):
    night = Night()
    announced = [night.announces(t, name) for t in (0, 10, hold_s - 1, hold_s, hold_s + 1)]
    assert announced == [True, False, False, True, False]


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("pvc_pair", "repeat_medium_s=0"),
        ("pvc", "repeat_low_s=0"),
        ("pvc_pair", "pvc_pair.priority=high"),
    ],
)
def test_the_user_can_have_every_repeat(name, setting):
    night = Night(setting)
    night.announces(0, "nsvt", 3)
    assert all(night.announces(time_s, name) for time_s in range(1, 4))


@pytest.mark.parametrize(
    ("name", "first", "alike", "worse"),
    [
        ("nsvt", 3, 4, 5),
        ("pause", 2.1, 2.4, 2.6),
        ("hr_high", 125, 135, 140),
        ("hr_low", 48, 45, 43),
        ("pvc_rate", 12, 17, 18),
    ],
)
def test_a_markedly_worse_value_breaks_through(name, first, alike, worse):
    night, values = Night(), (first, alike, worse, worse)
    assert [night.announces(t, name, v) for t, v in enumerate(values)] == [True, False, True, False]


def test_a_pause_that_grows_breaks_through_before_it_ends():
    night = Night("asystole_s=10")
    night.announces(0, "pause", 2.5)
    night.at(22).hold("pause", 20)
    assert [night.at(time_s).get("pause").announced for time_s in (22, 23)] == [False, True]


def test_a_repeat_that_lasts_is_announced_when_its_time_is_up():
    night = Night()
    night.announces(0, "af")
    night.at(100).hold("af", 100)
    assert [night.at(time_s).get("af").announced for time_s in (299, 300)] == [False, True]


def test_a_worse_alarm_breaks_through_and_holds_only_low_repeats_back():
    night = Night()
    assert night.announces(0, "pvc") and night.announces(0, "pvc_pair")
    assert night.announces(1000, "nsvt", 3)
    names = ("pvc", "pvc_pair", "bigeminy")
    assert [night.announces(1001, name) for name in names] == [False, True, True]
    assert night.announces(1302 + 900, "pvc")


def test_an_alarm_behind_a_worse_one_is_announced_when_that_ends():
    night = Night()
    night.at(0).hold("vt", 0, 170)
    night.at(1).hold("hr_high", 1, 170)
    assert not night.at(50).get("hr_high").announced
    night.alarms.release("vt")
    assert night.at(51).get("hr_high").announced


def test_new_limits_and_a_seek_make_the_next_alarm_news():
    night = Night()
    night.announces(0, "pvc_pair")
    night.alarms.apply(Settings(hr_low=45))
    assert night.announces(1, "pvc_pair")
    night.alarms.restart(keep=())
    assert night.announces(2, "pvc_pair")


@given(st.lists(st.tuples(st.sampled_from(list(CATALOG)), st.booleans()), min_size=30))
def test_nothing_lethal_technical_or_worst_so_far_is_ever_held_back(changes):
    night = Night("noise.priority=low", "lead_off.priority=low", "analysis_failed.priority=low")
    for time_s, (name, begins) in enumerate(changes):
        alarms = night.at(time_s)
        alarms.hold(name, time_s) if begins else alarms.release(name)
    for alarm in night.events:
        assert alarm.announced or not (CATALOG[alarm.name].lethal or CATALOG[alarm.name].technical)
    log = list({alarm.id: alarm for alarm in night.events}.values())
    assert tally([log])["worst_so_far_held_back"] == 0


def test_the_study_would_see_an_alarm_that_was_wrongly_held_back():
    def held(name):
        return Alarm(2, name, CATALOG[name].priority, "", 5, 5, announced=False)

    pair = Alarm(1, "pvc_pair", Priority.MEDIUM, "", 0, 0)
    report = tally([[pair, held(name)] for name in ("pvc", "nsvt", "vt", "lead_off")])
    counts = [report[f"{kind}_held_back"] for kind in ("lethal", "technical", "worst_so_far")]
    assert (report["logged"], report["announced"], counts) == (8, 4, [1, 1, 3])


def test_the_pipeline_logs_every_pair_and_announces_the_first(simulate, analyse):
    signal = simulate([Segment(12), *[Segment(8, opening="VV", ventricular_bpm=135)] * 3], 36)
    pairs = analyse(signal).alarms("pvc_pair")
    assert [pair.announced for pair in pairs] == [True, False, False]
    later = replace(pairs[0], id=99)
    assert list(fold_repeats([*pairs, later]).values()) == [pairs, [later]]
