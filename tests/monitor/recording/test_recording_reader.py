import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from monitor.errors import UserError
from monitor.folders import recordings_dir
from monitor.recording import library, reader
from monitor.recording.reader import Recording
from monitor.recording.recorder import Recorder
from monitor.settings import Settings
from replay import open_record


def change(recording, statement):
    with closing(sqlite3.connect(recording.folder / "events.sqlite")) as database, database:
        database.execute(statement)


def test_remarks_leave_the_log_as_it_was(scripted_recording):
    recording = scripted_recording()
    alarms = recording.alarms()
    recording.mark_false(3)
    recording.mark_false(2)
    recording.mark_false(2, False)
    recording.add_note(12.0, "'); DROP TABLE alarms; --")
    recording.set_label("Bett 4 · Müller")
    again = Recording(recording.folder)
    assert again.alarms() == alarms
    assert again.false_alarm_ids() == {3}
    assert [(note.time_s, note.text) for note in again.notes()] == [
        (12.0, "'); DROP TABLE alarms; --")
    ]
    assert again.label() == "Bett 4 · Müller"


def test_samples_beyond_the_ends_are_missing(scripted_recording):
    recording = scripted_recording()
    assert np.isnan(recording.samples_mv(-2, 2)[:, 0]).tolist() == [True, True, False, False]
    assert np.isnan(recording.samples_mv(14_399, 14_401)[:, 0]).tolist() == [False, True]
    assert np.isnan(recording.samples_mv(-9, -5)).all()


def test_beats_come_in_pages(scripted_recording, monkeypatch):
    recording = scripted_recording()
    whole = list(recording.beats())
    monkeypatch.setattr(reader, "_BEAT_PAGE", 7)
    assert len(whole) > 40
    assert list(recording.beats()) == whole


def test_a_newer_format_is_refused(scripted_recording):
    recording = scripted_recording()
    change(recording, "PRAGMA user_version = 9")
    with pytest.raises(UserError, match=r"format 9.*upgrade bedside"):
        Recording(recording.folder)


@pytest.mark.parametrize(
    "damage",
    [
        b"",
        b"not a database" * 99,
        9000,
        "DELETE FROM recording",
        "UPDATE recording SET source = CAST(x'f2ff' AS TEXT)",
        "UPDATE recording SET leads = '[]'",
        "UPDATE recording SET fs_hz = 0",
        "UPDATE recording SET settings = '[1]'",
        "UPDATE recording SET start_time = 'noon'",
        "UPDATE alarms SET priority = 'urgent'",
    ],
)
def test_damage_gets_one_line(scripted_recording, damage):
    recording = scripted_recording()
    file = recording.folder / "events.sqlite"
    if isinstance(damage, str):
        change(recording, damage)
    else:
        file.write_bytes(file.read_bytes()[:damage] if isinstance(damage, int) else damage)
    with pytest.raises(UserError, match=r"events\.sqlite cannot be read .*analyze"):
        Recording(recording.folder).alarms()


def test_what_is_no_recording_says_so(tmp_path):
    with pytest.raises(UserError, match="is not a recording"):
        Recording(tmp_path)
    with pytest.raises(UserError, match="does not exist"):
        Recording(tmp_path / "none")


def test_the_library_lists_all_and_deletes_only_what_has_ended(scripted_recording, monkeypatch):
    monkeypatch.setattr(reader, "_STILL_RUNNING_S", 600)
    done = scripted_recording()
    running = Recorder(None, done.info, Settings(), "model", "adaptive")
    for name in ("done", "newer"):
        shutil.copytree(done.folder, recordings_dir() / name)
    change(Recording(recordings_dir() / "newer"), "PRAGMA user_version = 9")
    (recordings_dir() / "holiday photos").mkdir()
    entries = {entry.state: entry for entry in library.list_recordings()}
    assert set(entries) == {"closed", "running", "unreadable"}
    assert entries["closed"].size_bytes == sum(f.stat().st_size for f in done.folder.iterdir())
    for folder, reason in (
        (running.folder, "still being"),
        (recordings_dir() / "holiday photos", "left"),
    ):
        with pytest.raises(UserError, match=reason):
            library.delete_recording(folder)
    library.delete_recording(entries["closed"].folder)
    running.close()
    assert {f.name for f in recordings_dir().iterdir()} == {
        running.folder.name,
        "newer",
        "holiday photos",
    }


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE beats SET time_s = 'x'",
        "UPDATE beats SET label = 'Z'",
        "UPDATE alarms SET raised_s = 1e300",
        "UPDATE alarms SET message = x'00'",
        "UPDATE vitals SET heart_rate_bpm = 'x'",
        "UPDATE utc_offsets SET offset_s = 999999",
        "UPDATE actions SET kind = 'settings'",
        "UPDATE actions SET kind = 'lead', detail = 'II'",
        "UPDATE actions SET kind = 'seek', detail = '1x.5'",
        "UPDATE actions SET kind = 'seek', detail = '1e999'",
    ],
)
def test_a_damaged_cell_is_named_with_the_remedy(scripted_recording, damage):
    recording = scripted_recording()
    change(recording, damage)
    with pytest.raises(UserError, match=r"events\.sqlite cannot be read .* analyze them"):
        list(recording.beats())
        for read in (recording.alarms, recording.trends, recording.clock, recording.actions):
            read()


def test_a_cut_or_missing_signal_is_not_passed_off_as_whole(scripted_recording):
    recording = scripted_recording()
    signal = recording.folder / "signal.dat"
    signal.write_bytes(signal.read_bytes()[: signal.stat().st_size // 2])
    with pytest.raises(UserError, match="holds 7200 of its 14400 samples"):
        recording.signal_length()
    assert len(recording.alarms()) == 5
    signal.unlink()
    with pytest.raises(UserError, match=r"lacks its signal\.dat"):
        Recording(recording.folder)


@pytest.mark.parametrize("file", ["", "signal", "signal.hea", "signal.dat"])
def test_by_any_name_it_replays_the_lead_that_was_analysed(scripted_recording, file):
    recording = scripted_recording("night #1 100% é", leads=("V5", "II"))
    with open_record(recording.folder / file) as source:
        assert (source.info.name, source.info.leads) == ("night #1 100% é", ("V5", "II"))
