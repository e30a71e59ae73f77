import threading
from dataclasses import replace

import pytest

from devices.simulator import Simulator
from devices.source import SourceError
from monitor.bed import watchdog
from monitor.bed.desk import State
from monitor.bed.log_file import AlarmLogFile
from monitor.events import Action
from monitor.folders import recordings_dir
from monitor.recording.plan import plan_run
from monitor.recording.reader import Recording
from monitor.recording.recorder import Recorder
from monitor.settings import Settings
from replay import open_record


def announced(bed):
    return [each.alarm.name for each in bed.status().announcements]


def actions(bed):
    return [entry.kind for entry in bed.history.log().values() if isinstance(entry, Action)]


@pytest.fixture
def advance(until):
    def run_to(bed, time_s):
        bed.source.allowed_s = time_s
        until(lambda: bed.status().time_s >= time_s)

    return run_to


def test_the_duration_is_exact_and_all_of_it_is_recorded(start_bed, until, tmp_path):
    bed = start_bed(Simulator("pvc"), duration_s=23.45, record_folder=tmp_path / "run")
    until(lambda: bed.status().state == State.DONE)
    assert bed.status().time_s == pytest.approx(23.45, abs=1e-9)
    recording = Recording(tmp_path / "run")
    assert (recording.length_samples(), recording.state()) == (8442, "closed")


def test_a_live_run_is_recorded_unasked_and_a_demo_is_not(start_bed, gated_patient):
    assert start_bed(gated_patient("sinus", "demo")).recording_folder is None
    bed = start_bed(gated_patient("sinus"))
    assert bed.recording_folder.parent == recordings_dir()
    bed.stop()
    assert bed.source.closed


def test_an_alarm_is_in_the_recording_before_it_shows(start_bed, gated_patient, until):
    bed = start_bed(gated_patient("asystole"))
    bed.source.allowed_s = 24
    until(lambda: "asystole" in announced(bed))
    assert "asystole" in [alarm.name for alarm in Recording(bed.recording_folder).alarms()]


def test_actions_are_logged_and_an_acknowledgement_outlasts_later_reports(
    start_bed, gated_patient, advance, until
):
    bed = start_bed(gated_patient("asystole"))
    advance(bed, 24)
    bed.acknowledge()
    bed.toggle_audio_pause()
    bed.toggle_audio_pause()
    until(lambda: len(actions(bed)) == 3)
    advance(bed, 40)
    bed.stop()
    recording = Recording(bed.recording_folder)
    logged = [(action.time_s, action.kind) for action in recording.actions()]
    assert logged == [(24, "acknowledge"), (24, "audio_pause"), (24, "audio_resume")]
    for alarms in (recording.alarms(), bed.desk.alarms()):
        [asystole] = [alarm for alarm in alarms if alarm.name == "asystole"]
        assert asystole.acknowledged_s == 24 < asystole.end_s


def test_a_replay_repeats_a_live_run_with_its_changes(start_bed, gated_patient, advance, until):
    live = start_bed(gated_patient("tour"))
    changes = (("settings", Settings(hr_low=80).to_json()), ("lead", "1"), ("relearn", ""))
    for number, change in enumerate(changes, 1):
        advance(live, 15 * number)
        live.perform(*change)
        until(lambda number=number: len(actions(live)) == number)
    advance(live, 80)
    live.stop()
    folder = live.recording_folder
    again = start_bed(open_record(folder), plan_run(Settings(hr_high=60), folder))
    until(lambda: again.status().state == State.ENDED)
    assert "hr_low" in [alarm.name for alarm in live.desk.alarms()]
    assert again.desk.alarms() == live.desk.alarms()
    assert again.history.latest(99).beats == live.history.latest(99).beats
    assert (actions(again), again.lead) == (["settings", "lead", "relearn"], 1)

    overruled = plan_run(Settings(), folder, assignments=["hr_low=40"])
    assert Settings.from_json(overruled.script[0].detail).hr_low == overruled.settings.hr_low == 40


def test_a_bad_classifier_is_told_and_the_run_goes_on(start_bed, gated_patient, advance, until):
    bed, news = start_bed(gated_patient("sinus", "demo")), []
    bed.use_classifier("nonesuch")
    until(lambda: news.extend(bed.desk.take_news()) or news)
    assert "no classifier or model file 'nonesuch'" in news[0]
    advance(bed, 12)
    assert (bed.classifier, actions(bed), announced(bed)) == ("adaptive", [], [])


def test_analysis_goes_on_while_a_classifier_loads(
    start_bed, gated_patient, advance, until, monkeypatch
):
    bed, loaded = start_bed(gated_patient("sinus", "demo")), threading.Event()
    monkeypatch.setattr("monitor.bed.bed.load_models", lambda _: loaded.wait())
    bed.use_classifier("qrs-mlp")
    advance(bed, 3)
    assert bed.classifier == "adaptive"
    loaded.set()
    until(lambda: bed.model_identity.startswith("qrs-mlp"))


@pytest.mark.parametrize("error", [ZeroDivisionError("boom"), SourceError("boom")])
def test_a_dead_source_is_an_alarm_without_numbers(start_bed, gated_patient, advance, until, error):
    bed = start_bed(gated_patient("sinus"))
    advance(bed, 12)
    assert bed.status().vitals.heart_rate_bpm == pytest.approx(72, abs=4)

    def read(_):
        raise error

    bed.source.read = read
    until(lambda: bed.status().state == State.FAILED)
    assert (announced(bed), bed.status().vitals) == (["analysis_failed"], None)
    bed.acknowledge()
    bed.stop()
    [alarm] = Recording(bed.recording_folder).alarms()
    assert "boom" in alarm.message
    assert alarm.acknowledged_s == 12


def test_a_stall_is_an_alarm_until_it_is_over(
    start_bed, gated_patient, advance, until, monkeypatch
):
    bed = start_bed(gated_patient("sinus"))
    advance(bed, 12)
    released, read = threading.Event(), bed.source.read
    bed.source.read = lambda count: released.wait() and read(count)
    monkeypatch.setattr(watchdog, "STALL_S", 0.2)
    until(lambda: announced(bed) == ["analysis_failed"])
    assert bed.status().vitals is None
    bed.acknowledge()
    assert not bed.status().announcements[0].needs_attention
    monkeypatch.setattr(watchdog, "STALL_S", 1e9)
    released.set()
    advance(bed, 14)
    until(lambda: bed.status().vitals)
    bed.stop()
    [alarm] = Recording(bed.recording_folder).alarms()
    assert (alarm.name, alarm.raised_s, alarm.end_s) == ("analysis_failed", 12, 14)


def test_a_suspended_process_is_not_a_stall():
    times_s = iter([0, 0.1, 3600, *(3600 + tenth / 10 for tenth in range(1, 60))])
    dog = watchdog.Watchdog(lambda: next(times_s))
    assert [dog.has_stalled() for _ in range(61)] == [False] * 46 + [True] * 15


def test_a_failing_disk_is_an_alarm_while_monitoring_goes_on(
    start_bed, gated_patient, advance, monkeypatch
):
    bed = start_bed(gated_patient("sinus"))
    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "write", lambda *_: "the disk is full")
        advance(bed, 12)
        [shown] = bed.status().announcements
        assert (shown.alarm.name, shown.alarm.end_s) == ("storage_failed", None)
        assert "the disk is full" in shown.alarm.message
        assert bed.status().vitals.heart_rate_bpm
    advance(bed, 15)
    assert [alarm.end_s for alarm in bed.desk.alarms()] == [15]


def test_a_seek_shows_while_paused_and_drops_what_was_latched(start_bed, simulated_record, until):
    bed = start_bed(open_record(simulated_record("asystole", 40)))
    until(lambda: bed.status().state == State.ENDED)
    assert (announced(bed)[0], bed.status().vitals) == ("asystole", None)
    before = bed.desk.alarms()
    bed.set_paused(True)
    bed.seek(29)
    until(lambda: bed.status().state == State.PAUSED and not announced(bed))
    assert bed.status().time_s == pytest.approx(29, abs=0.01)
    bed.set_paused(False)
    until(lambda: bed.status().state == State.ENDED)
    assert [alarm.id for alarm in bed.desk.alarms()] == [alarm.id for alarm in before]
    assert bed.history.latest(99).start_s == 29


def test_a_recorded_replay_keeps_both_sides_of_a_seek(start_bed, simulated_record, until, tmp_path):
    bed = start_bed(open_record(simulated_record("pvc", 25)), record_folder=tmp_path / "run")
    until(lambda: bed.status().state == State.ENDED)
    bed.seek(0)
    until(lambda: actions(bed) and len(bed.desk.alarms()) == 2)
    bed.stop()
    first, second = Recording(tmp_path / "run").alarms()
    assert first.raised_s < 25 < second.raised_s


def test_the_log_file_is_current_during_the_run(start_bed, gated_patient, advance, until, tmp_path):
    bed, path = start_bed(gated_patient("asystole", "demo")), tmp_path / "log.csv"
    log = AlarmLogFile(path, bed)
    until(path.exists)
    advance(bed, 24)
    until(lambda: ",asystole," in path.read_text(encoding="utf-8-sig"))
    assert bed.status().state == State.RUNNING
    log.close()


def test_two_beds_share_nothing(start_bed, until):
    plan = replace(plan_run(Settings()), duration_s=25)
    beds = [start_bed(Simulator(name), plan) for name in ("asystole", "sinus")]
    until(lambda: all(bed.status().state == State.DONE for bed in beds))
    assert [announced(bed) for bed in beds] == [["asystole"], []]
