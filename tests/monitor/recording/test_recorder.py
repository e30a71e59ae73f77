import errno
import gc
import os
import shutil
import sqlite3
import stat
import sys
import threading
import time
import tracemalloc
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from devices import Block, SourceInfo
from dsp.units import quantise
from monitor.errors import UserError
from monitor.events import Action, Alarm, Beat, Priority, Quality, Vitals
from monitor.folders import recordings_dir
from monitor.recording import backlog, recorder
from monitor.recording.plan import Plan, plan_run
from monitor.recording.reader import Recording
from monitor.recording.recorder import Recorder
from monitor.recording.signal_file import SignalWriter
from monitor.recording.store import Store
from monitor.settings import Settings
from replay import open_record

INFO = SourceInfo("board", 100.0, ("II", "V1"), "live")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


def ramp(first, end):
    return np.column_stack([np.arange(first, end), -np.arange(first, end)]) / 1000


def alarm(number, at_s=1.0):
    return Alarm(number, "vt", Priority.HIGH, "VT", at_s, at_s)


class Run:
    """Feeds a recorder a ramp, so that each sample tells where it belongs."""

    def __init__(self, folder):
        self.recorder = Recorder(folder, INFO, Settings(), "model", "adaptive")
        self.folder, self.end = self.recorder.folder, 0

    def second(self, *events):
        self.end += 100
        return self.recorder.write(Block(self.end - 100, ramp(self.end - 100, self.end)), events)

    def until(self, failing):
        for _ in range(500):
            if ((fault := self.second()) is not None) == failing:
                return fault
            time.sleep(0.01)
        raise AssertionError(f"the recorder never changed from {fault!r}")

    def finish(self):
        assert self.recorder.close() is None
        return wfdb.rdrecord(str(self.folder / "signal")).p_signal

    def alarm_ids(self):
        return [each.id for each in Recording(self.folder).alarms()]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "RETRY_EVERY_S", 0)
    started = Run(tmp_path / "run")
    yield started
    started.recorder.close()


@given(
    values=st.lists(st.floats(), min_size=1, max_size=300),
    size=st.integers(1, 150),
    fs_hz=st.sampled_from([100.0, 360.0, 511.9873046875]),
    calibrated=st.booleans(),
)
def test_a_replay_sees_exactly_the_steps_of_the_run(
    tmp_path_factory, values, size, fs_hz, calibrated
):
    folder = tmp_path_factory.mktemp("steps") / "run"
    samples = np.array(values)[:, None]
    info = SourceInfo("board", fs_hz, ("A0 µ\n",), "live", calibrated)
    writer = Recorder(folder, info, Settings(), "model", "adaptive")
    for first in range(0, len(samples), size):
        writer.write(Block(first, samples[first : first + size]), [])
    writer.close()
    with open_record(folder) as source:
        assert (source.info.fs_hz, source.info.calibrated) == (fs_hz, calibrated)
        np.testing.assert_array_equal(quantise(source.read(999).samples), quantise(samples))


def test_wfdb_opens_it_during_and_after_the_run(run):
    run.second()
    run.recorder.write(Block(100, np.full((100, 2), np.nan)), [])
    expected = np.vstack([ramp(0, 100), np.full((100, 2), np.nan)])
    np.testing.assert_allclose(wfdb.rdrecord(str(run.folder / "signal")).p_signal, expected)
    assert Recording(run.folder).state() != "closed"
    np.testing.assert_allclose(run.finish(), expected)
    record = wfdb.rdrecord(str(run.folder / "signal"), physical=False)
    assert [total % 2**16 for total in record.checksum] == record.calc_checksum()
    assert (record.sig_name, record.units) == (["II", "V1"], ["mV", "mV"])
    assert Recording(run.folder).state() == "closed"
    assert {file.name for file in run.folder.iterdir()} == {
        "signal.hea",
        "signal.dat",
        "events.sqlite",
    }


def test_an_alarm_is_on_disk_when_write_returns_and_its_newest_report_counts(run):
    run.recorder.write(None, [alarm(7)])
    assert Recording(run.folder).alarms() == [alarm(7)]
    later = replace(alarm(7), end_s=5.0, acknowledged_s=4.0, value=np.float32(170))
    run.recorder.write(None, [later])
    assert Recording(run.folder).alarms() == [later]


def test_beats_and_the_setup_come_back(run):
    beat = Beat(np.int64(50), 0.5, "V", 0.9, 0.41, "fusion", np.int64(3), np.True_)
    actions = (Action(0.1 + 0.2, "relearn"), Action(0.7, "settings", "{}"))
    run.second(beat, *actions)
    run.finish()
    assert list(Recording(run.folder).beats()) == [beat]
    for path in (run.folder, run.folder / "signal", run.folder / "signal.hea"):
        assert plan_run(Settings(hr_low=40), path) == Plan(Settings(), "adaptive", actions, True)
    assert not plan_run(Settings(), run.folder.parent).from_recording


@posix_only
def test_only_the_owner_can_read_it(run):
    run.second(alarm(1))
    for _ in ("running", "closed"):
        for path in (run.folder, *run.folder.iterdir()):
            assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path
        run.finish()


def test_it_never_overwrites(run):
    with pytest.raises(UserError, match="exists already"):
        Run(run.folder)
    twins = [Run(None), Run(None)]
    assert twins[0].folder != twins[1].folder
    assert {twin.folder.parent for twin in twins} == {recordings_dir()}
    assert [twin.recorder.close() for twin in twins] == [None, None]


def test_a_named_place_that_cannot_be_made_is_an_error_but_the_usual_one_is_a_fault(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(recorder, "RETRY_EVERY_S", 0)
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match="cannot record to"):
        Run(tmp_path / "file" / "run")
    recordings_dir().touch()
    run = Run(None)
    assert run.second(alarm(1)) is not None
    recordings_dir().unlink()
    run.until(failing=False)
    np.testing.assert_allclose(run.finish(), ramp(0, run.end))
    assert run.alarm_ids() == [1]


@posix_only
def test_when_the_system_refuses_writes_nothing_is_lost(run):
    import resource

    run.second()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1203, limits[1]))  # ends within a frame
    try:
        faults = [run.second(alarm(number)) for number in range(5)]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert all(faults)
    run.until(failing=False)
    np.testing.assert_allclose(run.finish(), ramp(0, run.end))
    assert run.alarm_ids() == [0, 1, 2, 3, 4]
    assert not run.recorder.has_lost_data


def test_a_disk_that_stays_full_leaves_a_gap_with_the_times_still_right(run, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(backlog, "MAX_SIGNAL_BYTES", 4000)
    run.second()
    with monkeypatch.context() as full:
        full.setattr(SignalWriter, "_write_all", refuse)
        assert {run.second(alarm(number)) for number in range(30)} == {"the disk is full"}
    with monkeypatch.context() as nearly_full:
        nearly_full.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=2**30, free=4096))
        assert {run.second() for _ in range(5)} == {"the disk is full"}
    run.until(failing=False)
    signal = run.finish()
    kept = ~np.isnan(signal[:, 0])
    assert kept[:100].all() and not kept[100:1500].any() and kept[-400:].all()
    np.testing.assert_allclose(signal[kept], ramp(0, run.end)[kept])
    assert run.alarm_ids() == list(range(30))
    assert run.recorder.has_lost_data


@posix_only
def test_a_folder_that_vanishes_and_returns_loses_nothing(run, tmp_path):
    run.second(alarm(1))
    run.folder.rename(tmp_path / "away")
    assert {run.second(alarm(2)) for _ in range(4)} == {"its folder has gone"}
    assert not run.folder.exists()
    (tmp_path / "away").rename(run.folder)
    run.until(failing=False)
    np.testing.assert_allclose(run.finish(), ramp(0, run.end))
    assert run.alarm_ids() == [1, 2]


@posix_only
def test_a_deleted_folder_is_reported_and_begun_again(run):
    run.second(alarm(1))
    shutil.rmtree(run.folder)
    assert run.second(alarm(2)) == "its folder has gone"
    run.until(failing=False)
    signal = run.finish()
    assert np.isnan(signal[:100]).all()
    np.testing.assert_allclose(signal[100:], ramp(100, run.end))
    assert run.alarm_ids() == [2]


@posix_only
def test_another_recording_in_its_place_is_left_alone(run, tmp_path):
    run.second()
    run.folder.rename(tmp_path / "away")
    other = Run(run.folder)
    other.second()
    other.finish()
    assert all(run.second(alarm(9)) for _ in range(4))
    assert run.recorder.close() == "another recording has taken its place"
    assert (other.alarm_ids(), Recording(other.folder).length_samples()) == ([], 100)


def test_a_disk_that_hangs_does_not_stop_the_monitor(run, monkeypatch):
    answers, save = threading.Event(), Store.save
    monkeypatch.setattr(recorder, "PATIENCE_S", 0.01)
    monkeypatch.setattr(recorder, "MAX_STALL_S", 0)
    monkeypatch.setattr(Store, "save", lambda *args: answers.wait(60) and save(*args))
    assert {run.second(alarm(number)) for number in range(9)} == {"the disk does not answer"}
    monkeypatch.setattr(recorder, "PATIENCE_S", 60)
    monkeypatch.setattr(recorder, "MAX_STALL_S", 60)
    answers.set()
    run.until(failing=False)
    np.testing.assert_allclose(run.finish(), ramp(0, run.end))
    assert run.alarm_ids() == list(range(9))


@pytest.fixture
def stalled(run, monkeypatch):
    """Hold up the disk until `answers` is set, under a clock that reads `now`."""
    disk, save = SimpleNamespace(answers=threading.Event(), now=0.0), Store.save
    monkeypatch.setattr(recorder, "PATIENCE_S", 0.01)
    monkeypatch.setattr(recorder, "time", SimpleNamespace(monotonic=lambda: disk.now))
    monkeypatch.setattr(Store, "save", lambda *args: disk.answers.wait(60) and save(*args))
    yield disk
    disk.answers.set()


def test_a_stall_is_a_fault_only_after_ten_seconds(run, stalled):
    faults = []
    for stalled.now in range(12):
        faults.append(run.second(alarm(stalled.now)))
    assert faults == [None] * 10 + ["the disk does not answer"] * 2
    stalled.answers.set()
    run.until(failing=False)
    np.testing.assert_allclose(run.finish(), ramp(0, run.end))
    assert run.alarm_ids() == list(range(12))


def test_a_stalled_write_that_fails_does_not_wait_for_that(run, stalled, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(SignalWriter, "_write_all", refuse)
    assert run.second() is None
    stalled.answers.set()
    assert run.until(failing=True) == "the disk is full"


def test_a_stall_at_the_close_is_reported(run, stalled, monkeypatch):
    monkeypatch.setattr(recorder, "_CLOSING_PATIENCE_S", 0.01)
    assert run.second() is None
    assert run.recorder.close() == "the disk does not answer"
    stalled.answers.set()
    run.recorder._threads.shutdown()
    run.recorder._store._release()


@posix_only
def test_a_deleted_database_is_reported_and_the_signal_goes_on(run):
    run.second()
    (run.folder / "events.sqlite").unlink()
    assert run.second(alarm(1)) == run.recorder.close() == "its events.sqlite has gone"
    np.testing.assert_allclose(wfdb.rdrecord(str(run.folder / "signal")).p_signal, ramp(0, 200))


def test_a_paused_run_is_not_taken_for_a_crashed_one(run):
    run.second()
    os.utime(run.folder / "signal.dat", (1e9, 1e9))
    run.recorder.write(None, [Action(1.0, "pause")])
    assert (run.folder / "signal.dat").stat().st_mtime > 1e9


def test_a_reader_in_the_way_does_not_spoil_the_close(run):
    run.second(alarm(1))
    with closing(sqlite3.connect(run.folder / "events.sqlite")) as reader:
        reader.execute("SELECT * FROM alarms").fetchall()
        run.finish()
    assert Recording(run.folder).state() == "closed"


def test_a_seek_is_spliced_in_after_a_gap(run):
    run.second()
    run.second(alarm(1, 1.5))
    ended = replace(alarm(1, 1.5), end_s=2.0)
    beats = [Beat(190, 1.9, "N", 2.0), Beat(50, 0.5, "V", 0.9)]
    run.recorder.write(Block(0, ramp(0, 100)), [ended, *beats, alarm(2, 0.5)])
    run.recorder.write(None, [replace(ended, acknowledged_s=1.0)])
    np.testing.assert_allclose(
        run.finish(), np.vstack([ramp(0, 200), np.full((200, 2), np.nan), ramp(0, 100)])
    )
    recording = Recording(run.folder)
    assert [(beat.sample, beat.time_s) for beat in recording.beats()] == [(190, 1.9), (450, 4.5)]
    assert recording.alarms() == [replace(ended, acknowledged_s=5.0), alarm(2, 4.5)]


def test_memory_does_not_grow_with_the_run(run):
    def held_after(seconds):
        for _ in range(seconds):
            now_s = run.end / 100
            beat, vitals = Beat(run.end, now_s, "N", now_s), Vitals(now_s, 60, 0, Quality.GOOD)
            run.second(beat, vitals, alarm(run.end, now_s))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        settled = held_after(2200)
        assert held_after(800) - settled < 40_000
    finally:
        tracemalloc.stop()


def test_a_flush_that_hangs_is_a_failure_for_as_long_as_it_hangs(run, monkeypatch):
    clock, answers = SimpleNamespace(now=0.0), threading.Event()
    monkeypatch.setattr(recorder, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(os, "fsync", lambda _: answers.wait(60))
    faults = []
    for clock.now in range(15):
        faults.append(run.second(alarm(clock.now)))
    assert faults == [None] * 10 + ["the disk does not answer"] * 5
    assert run.alarm_ids() == list(range(15))
    answers.set()
    run.until(failing=False)
    np.testing.assert_array_equal(run.finish(), ramp(0, run.end))


def test_the_search_the_trust_and_what_was_announced_are_kept(run):
    held = replace(alarm(2), announced=False)
    run.second(alarm(1), held, Vitals(1, None, None, Quality.NO_ECG, searching=True, trust=0.25))
    run.finish()
    assert Recording(run.folder).alarms() == [alarm(1), held]
    with closing(sqlite3.connect(run.folder / "events.sqlite")) as database:
        rows = database.execute("SELECT quality, searching, trust FROM vitals").fetchall()
    assert rows == [("no_ecg", 1, 0.25)]
