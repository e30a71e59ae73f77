import numpy as np

from monitor.recording.reader import Recording
from monitor.study.bench.kills import kill_at_random
from monitor.study.bench.patients import record_tours
from monitor.study.bench.review_cost import use_review


def test_the_benchmark_records_whole_tours_in_order(tmp_path):
    record_tours(tmp_path / "day", 0.2)
    recording = Recording(tmp_path / "day")
    assert recording.duration_s() >= 720
    assert np.diff(recording.trends().time_s).max() < 1.01
    names = [alarm.name for alarm in recording.alarms()]
    assert "vt" in names
    assert names[: len(names) // 2] == names[len(names) // 2 :]


def test_the_command_is_used_from_its_start_to_an_undo(tmp_path):
    record_tours(tmp_path / "day", 0.01)
    figures = use_review(tmp_path / "day")
    assert figures["relabelled_beats"] > 50
    assert Recording(tmp_path / "day").corrections() == []


def test_a_kill_loses_at_most_the_edit_under_way():
    found = kill_at_random(3, ["correcting"])["correcting"]
    assert found["edits_made"]
    assert (found["edits_lost"], found["edits_left_in_part"]) == (0, 0)
