import numpy as np

from monitor.recording.reader import Recording
from monitor.study.bench.review_cost import record_tours, review_open_seconds


def test_the_benchmark_records_whole_tours_in_order(tmp_path):
    record_tours(tmp_path / "day", 0.2)
    recording = Recording(tmp_path / "day")
    assert recording.duration_s() >= 720
    assert np.diff(recording.trends().time_s).max() < 1.01
    names = [alarm.name for alarm in recording.alarms()]
    assert "vt" in names
    assert names[: len(names) // 2] == names[len(names) // 2 :]


def test_the_window_opens():
    assert review_open_seconds(0.1, repeats=1) > 0
