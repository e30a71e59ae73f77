from dataclasses import replace

import pytest

from monitor.alarm_catalog import CATALOG
from monitor.alarms.annunciator import HOLD_CLOCK_S, HOLD_SIGNAL_S, REMINDER_S, Annunciator
from monitor.events import Alarm, Priority


class Ward:
    """An annunciator whose clock and signal run together, at the test's word."""

    def __init__(self):
        self.clock_s = self.signal_s = 0.0
        self.count = 0
        self.annunciator = Annunciator(lambda: self.clock_s)

    def wait(self, seconds, speed=1):
        self.clock_s += seconds / speed
        self.signal_s += seconds
        self.annunciator.update([], self.signal_s)

    def report(self, alarm):
        self.annunciator.update([alarm], self.signal_s)
        return alarm

    def begin(self, name, priority=None):
        self.count += 1
        priority = priority or CATALOG[name].priority
        return self.report(Alarm(self.count, name, priority, name, self.signal_s, self.signal_s))

    def end(self, alarm):
        return self.report(replace(alarm, end_s=self.signal_s))

    def shown(self):
        return [each.alarm.name for each in self.annunciator.announced()]

    def sounding(self):
        return [each.alarm.name for each in self.annunciator.announced() if each.needs_attention]


@pytest.fixture
def ward():
    return Ward()


def test_only_the_most_serious_of_each_chain_is_announced(ward):
    for name in ("pvc", "pvc_rate", "bigeminy", "af", "hr_high", "noise"):
        ward.begin(name)
    assert ward.shown() == ["hr_high", "noise", "bigeminy"]
    ward.begin("vt")
    assert ward.shown() == ["vt", "noise"]


def test_a_raised_priority_is_not_hidden_by_its_chain(ward):
    ward.begin("bigeminy")
    ward.begin("pvc", Priority.HIGH)
    assert ward.shown() == ["pvc", "bigeminy"]


def test_a_short_alarm_stays_long_enough_to_be_seen(ward):
    ward.end(ward.begin("pvc_pair"))
    ward.wait(HOLD_SIGNAL_S - 0.1)
    assert ward.sounding() == ["pvc_pair"]
    ward.wait(0.2)
    assert ward.shown() == []


def test_a_short_alarm_is_also_seen_in_a_fast_replay(ward):
    ward.end(ward.begin("pvc_pair"))
    ward.wait(100, speed=100)
    assert ward.shown() == ["pvc_pair"]
    ward.wait(100 * HOLD_CLOCK_S, speed=100)
    assert ward.shown() == []


@pytest.mark.parametrize("name", [name for name, kind in CATALOG.items() if kind.lethal])
def test_a_lethal_alarm_latches_until_it_is_acknowledged(ward, name):
    ward.end(ward.begin(name))
    ward.wait(86_400)
    assert ward.sounding() == [name]
    [acknowledged] = ward.annunciator.acknowledge()
    assert (acknowledged.end_s, acknowledged.acknowledged_s) == (0, 86_400)
    assert ward.shown() == []


def test_an_acknowledged_alarm_stays_in_view_and_keeps_its_stamp(ward):
    alarm = ward.begin("hr_low")
    ward.wait(3)
    ward.annunciator.acknowledge()
    ward.report(replace(alarm, value=44))
    ward.wait(1000)
    assert (ward.shown(), ward.sounding()) == (["hr_low"], [])
    assert ward.annunciator.stamped(alarm).acknowledged_s == 3
    assert ward.annunciator.acknowledge() == []


@pytest.mark.parametrize(
    ("old", "new"), [("asystole", "vf"), ("vt", "vf"), ("bigeminy", "pvc_pair"), ("vt", "lead_off")]
)
def test_acknowledging_one_alarm_never_silences_a_new_one(ward, old, new):
    ward.begin(old)
    ward.annunciator.acknowledge()
    ward.begin(new)
    assert ward.sounding() == [new]


def test_a_repeat_of_an_acknowledged_alarm_sounds(ward):
    first = ward.begin("vt")
    ward.annunciator.acknowledge()
    ward.end(first)
    ward.begin("vt")
    assert ward.sounding() == ["vt"]


def test_a_present_danger_comes_before_a_latched_one(ward):
    ward.end(ward.begin("asystole"))
    ward.begin("vf")
    assert ward.sounding() == ["vf", "asystole"]


@pytest.mark.parametrize(
    ("past", "present", "shown"),
    [("vf", "hr_low", ["vf", "hr_low"]), ("lead_off", "no_ecg", ["no_ecg", "lead_off"])],
)
def test_the_past_does_not_hide_the_present(ward, past, present, shown):
    ward.end(ward.begin(past))
    ward.begin(present)
    assert ward.shown() == shown


def test_one_acknowledgement_covers_one_emergency_but_not_what_it_hid(ward):
    vt, tachy = ward.begin("vt"), ward.begin("extreme_tachy")
    ward.begin("hr_high")
    ward.annunciator.acknowledge()
    assert (ward.shown(), ward.sounding()) == (["vt"], [])
    ward.end(vt)
    ward.end(tachy)
    assert ward.sounding() == ["hr_high"]


def test_a_lethal_alarm_that_goes_on_sounds_again(ward):
    ward.begin("vf")
    ward.annunciator.acknowledge()
    ward.wait(REMINDER_S + 1)
    assert ward.sounding() == ["vf"]
    assert [alarm.acknowledged_s for alarm in ward.annunciator.acknowledge()] == [0]
    assert ward.sounding() == []


def test_the_audio_pause_counts_down_and_leaves_the_visuals_on(ward):
    ward.begin("vt")
    ward.annunciator.pause_audio(120)
    ward.wait(18)
    assert (ward.annunciator.audio_paused_s, ward.sounding()) == (102, ["vt"])
    ward.wait(103)
    assert ward.annunciator.audio_paused_s == 0


def test_unattended_repeats_do_not_pile_up(ward):
    for _ in range(500):
        last = ward.end(ward.begin("vt"))
    assert [each.alarm for each in ward.annunciator.announced()] == [last]


def held_back(ward, name):
    ward.count += 1
    alarm = Alarm(ward.count, name, CATALOG[name].priority, name, ward.signal_s, ward.signal_s)
    return ward.report(replace(alarm, announced=False))


def test_a_held_back_alarm_is_shown_in_silence_and_only_while_it_lasts(ward):
    alarm = held_back(ward, "hr_high")
    assert (ward.shown(), ward.sounding(), ward.annunciator.acknowledge()) == (["hr_high"], [], [])
    ward.end(alarm)
    assert ward.shown() == []


def test_a_held_back_alarm_hides_no_announced_one(ward):
    held_back(ward, "hr_high")
    ward.begin("af")
    assert ward.sounding() == ["af"]


def test_an_alarm_that_is_announced_late_has_its_whole_time(ward):
    alarm = held_back(ward, "pause")
    ward.wait(60)
    ward.end(replace(alarm, announced=True))
    ward.wait(HOLD_SIGNAL_S - 1)
    assert ward.sounding() == ["pause"]


def test_a_latched_alarm_tells_how_long_it_has_been_over(ward):
    alarm = ward.begin("vf")
    ward.wait(30)
    assert ward.annunciator.announced()[0].over_for_s is None
    ward.end(alarm)
    ward.wait(120)
    assert ward.annunciator.announced()[0].over_for_s == 120


def test_naming_an_alarm_acknowledges_it_and_what_it_hides_but_no_other(ward):
    ward.end(ward.begin("vt"))
    seen = ward.begin("asystole")
    ward.begin("lead_off")
    assert [alarm.name for alarm in ward.annunciator.acknowledge({seen.id})] == ["asystole", "vt"]
    ward.begin("vf")
    assert not ward.annunciator.acknowledge({seen.id})
    assert ward.sounding() == ["vf", "lead_off"]
