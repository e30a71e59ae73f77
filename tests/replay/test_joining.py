"""Several files as one source."""

from datetime import UTC, datetime

import numpy as np
import pytest

from devices.source import SourceError
from replay import open_records
from tests.replay.text.written_ecg import ecg_mv

START_S = 1_700_000_000.25


@pytest.fixture
def log(tmp_path):
    """Write a file as a strap's logger does, and return it with its samples."""

    def write(name, from_s, seconds=10, fs_hz=130, heading="time,ecg (mV)", per_mv=1):
        times_s = from_s + np.arange(round(seconds * fs_hz)) / fs_hz
        values = ecg_mv(times_s % 12).round(3)
        lines = [
            f"{round((START_S + t) * 1e9)},{mv * per_mv:.3f}" + ",61,980" * (i % 130 == 7)
            for i, (t, mv) in enumerate(zip(times_s, values, strict=True))
        ]
        (tmp_path / name).write_text("\n".join([f"{heading},hr,rr", *lines, ""]))
        return tmp_path / name, values

    return write


def read(paths, block=777, **options):
    with open_records(paths, **options) as source:
        return source.info, np.concatenate([b.samples[:, 0] for b in source.blocks(block)])


def test_files_fall_in_the_order_of_their_times_with_true_gaps(log):
    (c, late), (b, first) = log("a.csv", 50), log("b.csv", 0)
    a, second = log("c.csv", 10, heading="time,ecg (uV)", per_mv=1000)
    info, samples = read([c, a, b, b])
    np.testing.assert_allclose(samples, [*first, *second, *[np.nan] * 30 * 130, *late])
    assert (info.name, info.fs_hz) == ("b", 130)
    assert info.start_time == datetime.fromtimestamp(START_S, UTC)
    assert "3 files with 1 gap between them" in info.detail
    with open_records([a, b, c]) as source:
        source.seek(50 * 130 - 1)
        np.testing.assert_allclose(source.read(3).samples[:, 0], [np.nan, *late[:2]])


def test_a_wandering_clock_makes_no_gap_and_changes_no_sample(log):
    (a, first), (b, second) = log("a.csv", 0, 20, 130.4), log("b.csv", 20, 20, 129.8)
    info, samples = read([a, b])
    np.testing.assert_allclose(samples, [*first, *second])
    assert len(samples) / info.fs_hz == pytest.approx(40, abs=0.01)


def test_one_path_opens_as_it_does_alone(log, read_all):
    path, _ = log("a.csv", 0)
    assert read(path)[0] == read([str(path)])[0] == read_all(path)[0]


def test_empty_files_are_named_and_left_out(log, tmp_path):
    (tmp_path / "c.csv").touch()
    (path, values), (heading, _) = log("a.csv", 0), log("b.csv", 10, seconds=0)
    info, samples = read([path, heading, tmp_path / "c.csv"])
    assert (len(samples), "nothing to read in b.csv, c.csv" in info.detail) == (len(values), True)
    with pytest.raises(SourceError, match="is empty"):
        read([heading, tmp_path / "c.csv"])
    with pytest.raises(SourceError, match="no record at"):
        read([path, tmp_path / "absent.csv"])


def test_without_times_files_go_by_their_numbers_and_never_touch(tmp_path):
    values = ecg_mv(np.arange(1000) / 250).round(3)
    for number in (2, 10):
        np.savetxt(tmp_path / f"part{number}.txt", values * number, header="ecg_mV")
    info, samples = read(sorted(tmp_path.iterdir()), fs_hz=250)
    np.testing.assert_allclose(samples, [*values * 2, *[np.nan] * 250, *values * 10])
    assert "for want of start times" in info.detail


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"from_s": 4}, "overlap by 6 s"),
        ({"from_s": 10, "fs_hz": 250}, "differ in rate"),
        ({"from_s": 10, "heading": "time,V5 (mV)"}, "differ in lead"),
        ({"from_s": 10, "heading": "time,ecg (counts)"}, "differ in unit"),
        ({"from_s": 9e6}, "days.*past the limit"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(log, second, message):
    with pytest.raises(SourceError, match=message):
        read([log("a.csv", 0)[0], log("b.csv", **second)[0]])
