import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import wfdb

from monitor.cli.main import main
from monitor.errors import UserError
from monitor.export.marks import Mark, alarm_and_note_marks
from monitor.recording import reader
from monitor.recording.corrections import ARTEFACT, NO_ARTEFACT, NO_BEAT, Correction
from monitor.recording.edition import Edition
from monitor.recording.reader import Recording
from monitor.study import databases
from monitor.study.strips import load_strip


@pytest.fixture
def edition(scripted_recording):
    return Edition(scripted_recording().folder)


def correct(edition, kind, *samples):
    edition.add_correction(Correction(kind, np.array(samples)))


def test_a_relabelled_shape_changes_counts_and_trends_but_not_the_monitors_labels(edition):
    own = list(Recording(edition.folder).beats())
    [shape] = edition.whole_summary().pvc_shapes
    correct(edition, "S", *edition.members(shape.shape).sample)
    for each in (edition, Edition(edition.folder)):
        assert (each.summary.ventricular.beats, each.summary.supraventricular.beats) == (0, 9)
        assert np.nanmax(each.findings.trends.pvc_per_min[10:]) == 0
    assert list(Recording(edition.folder).beats()) == own
    assert Edition(edition.folder, original=True).summary.ventricular.beats == 9
    assert edition.undo_correction().kind == "S"
    assert (edition.summary.ventricular.beats, edition.undo_correction()) == (9, None)


def test_adding_and_deleting_beats_changes_the_intervals_around_them(edition):
    [pause], beats = edition.summary.pauses, edition.findings.beats
    correct(edition, "N", added := round(360 * (pause.time_s + 1)))
    assert (edition.summary.pauses, edition.summary.beats) == ([], 47)
    [first, second] = edition.beats(added, added + 720)
    assert (first.rr_s, second.rr_s) == pytest.approx((1, pause.duration_s - 1), abs=0.003)
    correct(edition, NO_BEAT, added, *beats.sample[3:5])
    assert edition.summary.beats == 44
    assert [each.duration_s for each in edition.summary.pauses] == pytest.approx(
        [beats.time_s[5] - beats.time_s[2], pause.duration_s]
    )
    assert edition.findings.trends.heart_rate_bpm[6] < 60


def test_no_correction_makes_a_pause_of_a_gap(edition):
    beats = edition.findings.beats
    after_gap = beats.sample[np.isnan(beats.rr_s)][1]
    correct(edition, "N", after_gap - 60)
    assert next(edition.beats(after_gap - 60)).rr_s is None
    correct(edition, NO_BEAT, after_gap - 60, after_gap)
    assert next(edition.beats(after_gap)).rr_s is None


def test_artefact_is_in_no_count_and_no_denominator(edition):
    correct(edition, ARTEFACT, 360 * 19, 360 * 24)
    summary = edition.summary
    assert (summary.ventricular.beats, summary.analysed_s, len(summary.pauses)) == (3, 31, 1)
    assert summary.heart_rate.highest.value < 100
    assert next(edition.beats(360 * 19)).rr_s is None
    correct(edition, NO_ARTEFACT, 0, 360 * 40)
    assert (edition.summary.ventricular.beats, edition.summary.analysed_s) == (9, 36)


def test_exports_follow_the_corrections_or_the_original(edition, tmp_path):
    beats = edition.findings.beats
    correct(edition, "F", beats.sample[1])
    correct(edition, NO_BEAT, beats.sample[0])
    names = ("x.beats.csv", "x.summary.json", "x.atr")
    command = ["export", str(edition.folder), *(f"--to={tmp_path / name}" for name in names)]
    for flags, first, corrections in (([], "F", 2), (["--original"], "N", 0)):
        assert main(command + flags) == 0
        with (tmp_path / "x.beats.csv").open(newline="") as file:
            row = next(csv.DictReader(file))
        assert (row["label"], row["monitor_label"]) == (first, "N")
        found = json.loads((tmp_path / "x.summary.json").read_text())
        marks = wfdb.rdann(str(tmp_path / "x"), "atr")
        assert (found["corrections"], found["beats"]) == (corrections, len(marks.symbol))
        assert marks.symbol[0] == first
    edition.add_symptom(5, "dizzy")
    assert Mark(5, None, "Symptom: dizzy") in alarm_and_note_marks(edition, 40)
    [record] = databases.annotated_records([str(tmp_path / "x")])
    assert load_strip(record).duration_s == 40


def test_a_recording_of_format_1_is_corrected_and_keeps_its_version(tmp_path):
    edition = Edition(shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old"))
    assert edition.whole_summary().ventricular.beats == 11
    correct(edition, "V", 75)
    assert Edition(edition.folder).summary.ventricular.beats == 12
    with closing(sqlite3.connect(edition.folder / "events.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)


def test_on_a_read_only_disk_it_opens_and_a_correction_is_refused(edition, monkeypatch):
    correct(edition, "V", edition.findings.beats.sample[0])
    connect = sqlite3.connect
    monkeypatch.setattr(
        reader.sqlite3, "connect", lambda path: connect(f"{path.as_uri()}?mode=ro", uri=True)
    )
    edition = Edition(edition.folder)
    with pytest.raises(UserError, match="check that its disk can be written"):
        correct(edition, "V", 5)
    assert edition.whole_summary().ventricular.beats == 10


@pytest.mark.parametrize(
    "damage", ["kind = 'Z'", "samples = x'01'", "samples = 7", "samples = x''"]
)
def test_a_damaged_correction_gets_one_line(edition, damage):
    correct(edition, "V", 5)
    with closing(sqlite3.connect(edition.folder / "events.sqlite")) as database, database:
        database.execute(f"UPDATE corrections SET {damage}")
    with pytest.raises(UserError, match="cannot be read"):
        Edition(edition.folder).whole_summary()
