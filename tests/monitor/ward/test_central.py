"""A central's rules, on a clock and a link that the test drives."""

import csv
import json
import random

import numpy as np
import pytest
from msgspec.structs import asdict

from devices.source import Block, SourceInfo
from monitor.errors import UserError
from monitor.events import Alarm, Priority
from monitor.settings import Settings
from monitor.ward import messages, reports
from monitor.ward.central import Central
from monitor.ward.messages import AlarmChange, BedStatus, LogPage, Report, Shown, Wave
from monitor.ward.seating import MAX_BEDS
from monitor.ward.waves import Waves


class Rig:
    problem = None

    def __init__(self):
        self.now = self.heard_at = 0.0
        self.sequence, self.sent = 0, []
        self.central = Central(Settings(), clock=lambda: self.now)
        self.central.watch(self)

    def open(self, topics, receiver):
        self.topics, self.receive = topics, receiver

    def change_topics(self, topics):
        self.topics = topics

    def publish(self, topic, payload, retain=False):
        self.sent.append((topic, json.loads(payload)))
        return True

    def send(self, bed, message, retained=False):
        self.receive(*messages.encode(bed, message), retained)

    def status(self, bed="a", run="r1", retained=False, **fields):
        self.sequence += 1
        usual = {"state": "running", "time_s": 20, "heart_rate_bpm": 70, "quality": "good"}
        status = BedStatus(bed=bed, run=run, sequence=self.sequence, **usual | fields)
        self.send(bed, status, retained)
        return self.central.look()

    def wait(self, seconds, speaking=(), broker_answers=True):
        for _ in range(round(seconds * 4)):
            self.now += 0.25
            self.heard_at = self.now if broker_answers else self.heard_at
            for bed in speaking:
                self.status(bed)
            view = self.central.look()
        return view

    def log(self):
        return [(entry.bed, entry.report.alarm) for entry in self.central.log.entries()]

    def notices(self):
        return " | ".join(news for news in self.central.take_news() if isinstance(news, str))


@pytest.fixture
def rig():
    rig = Rig()
    yield rig
    rig.central.log.close()


def report(number=1, revision=1, name="asystole", priority=Priority.HIGH, **more):
    alarm = Alarm(number, name, priority, name.title(), 10, 14, **more)
    return Report.of(alarm, revision, f"2026-01-01T00:00:{number % 60:02}+00:00")


def shown(*arguments, sounding=True, **more):
    return Shown(**asdict(report(*arguments, **more)), sounding=sounding)


def change(of, after):
    return AlarmChange(**asdict(of), bed="a", run="r1", after=after)


def names(view):
    return [(bed and bed.label, each.alarm.name) for bed, each in view.alarms]


def test_a_silent_bed_is_lost_and_keeps_its_last_alarm_but_no_number(rig):
    rig.status("a", alarms=(shown(),), revision=1)
    assert names(rig.wait(4, speaking="b")) == [("a", "asystole")]
    view = rig.wait(1, speaking="b")
    assert names(view) == [("a", "asystole"), ("a", "bed_lost")]
    assert [bed.vitals is None for bed in view.beds] == [True, False]
    rig.central.acknowledge(view.beds[0])
    assert not any(each.needs_attention for each in rig.wait(1, speaking="b").audible)
    view = rig.status("a", alarms=(shown(),), revision=1)
    assert [(each.alarm.name, each.needs_attention) for each in view.audible] == [
        ("asystole", True)
    ]
    assert rig.log() == [("a", "asystole"), ("a", "bed_lost")]


def test_a_lost_broker_is_one_alarm_and_a_bed_that_died_meanwhile_is_found(rig):
    rig.wait(1, speaking="abc")
    rig.wait(3, broker_answers=False)
    rig.problem = "no answer"
    view = rig.wait(60, broker_answers=False)
    assert names(view) == [(None, "ward_lost")]
    assert [bed.vitals for bed in view.beds] == [None] * 3
    rig.problem = None
    view = rig.wait(2)
    assert not view.alarms and [bed.vitals for bed in view.beds] == [None] * 3
    assert names(rig.wait(3, speaking="ab")) == [("c", "bed_lost")]


def test_a_retained_status_is_no_proof_of_life(rig):
    rig.status("gone", retained=True, state="stopped")
    (bed,) = rig.status("a", retained=True).beds
    assert (bed.state, bed.vitals) == ("waiting", None)
    rig.wait(3)
    rig.status("a", retained=True)
    view = rig.wait(2)
    assert names(view) == [("a", "bed_lost")]
    rig.central.remove(view.beds[0])
    assert not rig.status("a", retained=True).beds


def test_a_clean_stop_is_no_alarm_and_the_next_run_has_the_same_place(rig):
    rig.wait(1, speaking="ab")
    rig.status("a", state="stopped")
    view = rig.wait(30, speaking="b")
    assert not view.alarms and view.beds[0].state == "stopped" and view.beds[0].vitals is None
    view = rig.status("a", run="r2")
    assert [(bed.label, bed.state) for bed in view.beds] == [("a", "running"), ("b", "running")]


def test_sectors_keep_their_places_until_they_are_sorted(rig):
    rig.wait(1, speaking=("bench10", "x", "bench2"))
    with pytest.raises(UserError, match="still running"):
        rig.central.remove(rig.central.look().beds[1])
    rig.central.remove(rig.status("x", state="stopped").beds[1])
    assert [(b.label, b.place) for b in rig.central.look().beds] == [("bench10", 0), ("bench2", 2)]
    rig.central.sort_by_name()
    assert [(b.label, b.place) for b in rig.central.look().beds] == [("bench2", 0), ("bench10", 1)]


def test_two_beds_of_one_name_are_both_watched(rig):
    for _ in range(3):
        rig.status(run="r1")
        view = rig.status(run="r2", alarms=(shown(),))
    assert [(bed.label, bed.status.run) for bed in view.beds] == [("a", "r1"), ("a (2)", "r2")]
    assert names(view) == [("a (2)", "asystole")]
    assert "Two beds are called a" in rig.notices()


@pytest.mark.parametrize("count", [3, 4, 40])
def test_many_beds_of_one_name_that_speak_in_turn_are_all_watched(rig, count):
    runs = [f"r{number}" for number in range(count)]
    for _ in range(2 + count // 16):
        for run in runs:
            view = rig.status(run=run, alarms=(shown(),) if run == "r1" else ())
            rig.now += 1 / count
            rig.heard_at = rig.now
    assert sorted(bed.status.run for bed in view.beds) == sorted(runs)
    assert names(view) == [("a (2)", "asystole")]


def test_a_bed_that_starts_again_and_again_leaves_no_runs_behind(rig):
    for number in range(10):
        rig.status(run=f"r{number}")
        rig.wait(3)
    (sector,) = rig.central._seating
    assert len(sector.displaced) <= 2


def test_a_hole_in_the_log_is_asked_for_and_nothing_is_logged_twice(rig):
    first, second, third = (report(n, n, "pvc", end_s=15) for n in (1, 2, 3))
    rig.status()
    rig.send("a", change(first, 0))
    rig.send("a", change(third, 2))
    rig.status(revision=3)
    assert rig.sent == [("bedside/v1/a/resend", {"run": "r1", "after": 1})]
    for _ in range(2):
        rig.send("a", LogPage(run="r1", after=1, alarms=[second, third]))
        rig.send("a", change(report(3, 2, "pvc"), 1))
    rig.wait(1)
    assert len(rig.sent) == 1
    assert [entry.report for entry in rig.central.log.entries()] == [first, second, third]


def test_a_log_that_cannot_be_completed_says_so(rig):
    rig.status()
    rig.status(state="stopped", revision=7)
    rig.wait(6)
    assert "may lack alarms of a" in rig.notices()


def test_a_bed_keeps_a_bounded_number_of_reports(monkeypatch):
    monkeypatch.setattr(reports, "KEPT_ALARMS", 3)
    kept = reports.Reports()
    for number in (1, 2, 3, 4, 5, 5):
        kept.put(report(number).to_alarm())
    assert ([each.id for each in kept.after(0)], kept.forgotten_until) == ([3, 4, 5], 2)


def test_what_sounds_is_first_and_an_unknown_alarm_is_shown_by_its_text(rig):
    rig.status("a", alarms=(shown(sounding=False),))
    view = rig.status("b", alarms=(shown(1, 1, "spo2_low", Priority.LOW),))
    assert names(view) == [("b", "spo2_low"), ("a", "asystole")]


def test_a_pause_at_one_bed_or_at_the_central_mutes_only_that(rig):
    rig.status("a", alarms=(shown(),), audio_paused=True)
    assert [e.alarm.name for e in rig.status("b", alarms=(shown(1, 1, "vf"),)).audible] == ["vf"]
    rig.central.toggle_audio_pause()
    assert not rig.central.look().audible
    assert rig.wait(Settings().audio_pause_s + 1, speaking="b").audible


@pytest.mark.parametrize("name", ["=1+1", "a/b/#", "+", "100%2F", "<b>Zoë</b> 床"])
def test_a_name_stays_text(rig, tmp_path, name):
    topic = messages.topic_for(name, "status")
    assert topic.count("/") == 3 and not {"+", "#"} & set(topic)
    assert names(rig.status(name, alarms=(shown(),))) == [(name, "asystole")]
    rig.central.log.write(tmp_path / "log.csv")
    (row,) = csv.DictReader((tmp_path / "log.csv").read_text("utf-8-sig").splitlines())
    assert row["bed"] == "'" * (name[0] in "=+") + name


def test_bad_senders_are_counted_and_the_others_go_on(rig):
    rig.receive("bedside/v1/x/status", b"{", False)
    rig.receive("bedside/v2/x/status", b"{}", False)
    rig.receive("bedside/v1/\x1b[2J/status", b"{}", False)
    rig.receive("bedside/v1/x/status", b" " * 200_000, False)
    rig.status("x", source="\x1b[2J")
    rig.status("noisy")
    for _ in range(1500):
        rig.send("noisy", Wave(run="r1", start=0, leads=[[]]))
    assert rig.central.dropped == {"malformed": 4, "oversized": 1, "flooding": 500}
    assert names(rig.status("noisy", alarms=(shown(),))) == [("noisy", "asystole")]
    assert rig.notices().count("Dropped") == 3


def test_a_flood_that_holds_the_central_up_is_shut_out_for_a_while(rig):
    def flood():
        for _ in range(1200):
            rig.receive("bedside/v1/b/wave", b"{}", False)

    everything = rig.topics
    flood()
    rig.wait(2, speaking="ab")
    assert rig.topics == everything
    rig.now += 1.5
    flood()
    assert not rig.central.look().alarms
    assert {"bedside/v1/a/wave", "bedside/v1/a/status", "bedside/v1/b/status"} <= set(rig.topics)
    assert not [topic for topic in rig.topics if "+" in topic or topic == "bedside/v1/b/wave"]
    rig.wait(31, speaking="ab")
    assert rig.topics == everything


def test_the_number_of_beds_is_bounded(rig):
    for number in range(MAX_BEDS + 5):
        status = BedStatus(bed="", run="r", sequence=1, state="running", time_s=0, fs_hz=50)
        rig.send(str(number), status)
    assert len(rig.central.look().beds) == MAX_BEDS and rig.central.dropped.total() == 5


ODD_VALUES = (None, -1, 0, 2**63, 1e9, 1e308, "", "\n", "x" * 300, [], [[]], {}, True, "9999-12-31")


def spoil(value, rng):
    if isinstance(value, dict | list) and value and rng.random() < 0.9:
        key = rng.choice(list(value)) if isinstance(value, dict) else rng.randrange(len(value))
        value[key] = spoil(value[key], rng)
        return value
    return rng.choice(ODD_VALUES)


def test_fuzzed_messages_are_taken_or_refused_and_spare_the_other_bed(rig, tmp_path, monkeypatch):
    take, surprises, rng = rig.central._take, [], random.Random(19)

    def watched_take(*arguments):
        try:
            take(*arguments)
        except Exception as error:
            surprises.extend([error] * (not isinstance(error, messages.Malformed)))
            raise

    monkeypatch.setattr(rig.central, "_take", watched_take)
    for number in range(4000):
        status = {"bed": "a", "run": "r1", "sequence": number, "state": "running", "time_s": 9}
        valid = (
            BedStatus(**status, quality="good", alarms=(shown(number, number),), limits={"x": 1}),
            Wave(run="r1", start=number, leads=[[0.1, None]], beats=[(number / 250, "V")]),
            LogPage(run="r1", after=0, alarms=[report(number, number)]),
            change(report(number, number), 0),
        )
        topic, payload = messages.encode("a", rng.choice(valid))
        if number % 3:
            payload = json.dumps(spoil(json.loads(payload), rng)).encode()
        else:
            at = rng.randrange(len(payload))
            payload = payload[:at] + rng.choice((rng.randbytes(2), b"[" * 9999)) + payload[at + 1 :]
        rig.now += 0.01
        rig.receive(topic, payload, rng.random() < 0.1)
        if number % 100 == 0:
            view = rig.status("b", alarms=(shown(),))
            assert ("b", "asystole") in names(view)
            assert all(bed.history.latest(10) and bed.history.trend() for bed in view.beds)
    rig.central.log.write(tmp_path / "log.json")
    assert not surprises and 1000 < rig.central.dropped["malformed"] < 3900


@pytest.mark.parametrize("fs_hz", [130, 360, 1000, 2048])
def test_the_signal_arrives_whole_however_it_is_cut(rig, fs_hz):
    rng = np.random.default_rng(fs_hz)
    samples = rng.normal(size=(3000, 2))
    samples[1200:1300] = np.nan
    waves, start = Waves(SourceInfo("", fs_hz, ("II", "V1")), "r1"), 0
    (bed,) = rig.status(fs_hz=waves.fs_hz, leads=("II", "V1")).beds
    for part in np.split(samples, np.cumsum(rng.integers(1, 12, 400))):
        waves.add_block(Block(start, part))
        start += len(part)
        if (rng.random() < 0.6 or start == len(samples)) and (wave := waves.take()):
            rig.send("a", wave)
    expected = samples.reshape(-1, round(fs_hz / waves.fs_hz), 2).mean(axis=1)
    np.testing.assert_allclose(bed.history.latest(60).samples, expected, atol=1e-4)


def test_a_lost_wave_is_a_gap(rig):
    (bed,) = rig.status().beds
    for start in (0, 4):
        rig.send("a", Wave(run="r1", start=start, leads=[[1, 1]]))
    np.testing.assert_equal(bed.history.latest(1).samples[:, 0], [1, 1, np.nan, np.nan, 1, 1])
