from inspect import signature
from pkgutil import resolve_name

from monitor.cli.bench import _PARTS
from monitor.recording import recorder
from monitor.recording.reader import Recording
from monitor.study.bench import beds, hung_disk, kills

HARMLESS = {"kills", "alarms_shown", "edits_made", "files_found", "most_signal_lost_ms"}


def harm(report):
    return {name for tally in report.values() for name in +tally if name not in HARMLESS}


def test_every_part_of_the_command_has_its_function():
    for function, *options in _PARTS.values():
        signature(resolve_name(f"monitor.study.bench.{function}")).bind(*options)


def test_kills_do_no_harm():
    report = kills.kill_at_random(6)
    assert [tally["kills"] for tally in report.values()] == [2, 2, 2]
    assert report["recording"]["alarms_shown"] and report["correcting"]["edits_made"]
    assert harm(report) == set()


def test_the_kills_would_see_harm(monkeypatch):
    monkeypatch.setattr(Recording, "alarms", lambda _: [])
    monkeypatch.setattr(Recording, "corrections", lambda _: [])
    monkeypatch.setattr(kills, "quantise", lambda samples: samples)
    assert harm(kills.kill_at_random(2)) == {
        "alarms_lost",
        "edits_lost",
        "wrong_signals",
        "with_an_edit_lost_or_torn",
    }


def test_a_hung_flush_raises_the_alarm_and_loses_nothing(monkeypatch):
    monkeypatch.setattr(recorder, "MAX_STALL_S", 0.5)
    report = hung_disk.hang_fsync()
    assert report["alarm_after_s"] + report["alarm_ends_after_recovery_s"] < float("inf")
    assert report["signal_analysed_meanwhile_s"] > 0
    assert report["signal_lost_s"] == 0


def test_each_of_many_beds_records():
    report = beds.run_beds(3, seconds=1.5)
    assert report["shortest_recording_s"] > 0
    assert (report["beds"], report["failures"]) == (3, 0)
