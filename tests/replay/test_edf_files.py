"""EDF and BDF files, written by pyedflib."""

from datetime import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyedflib import highlevel

from devices.source import SourceError
from replay import find_records, open_record

START = datetime(2024, 3, 5, 8, 15)
ECG_UV = 1000 * np.sin(np.arange(20 * 256) / 30) ** 31


@pytest.fixture
def write(tmp_path):
    def write_file(suffix="edf", labels=("EEG Fpz-Cz", "ECG"), file_type=-1):
        path = tmp_path / f"night.{suffix}"
        headers = [
            highlevel.make_signal_header(label, "uV", fs_hz, physical_min=-2000, physical_max=2000)
            for label, fs_hz in zip(labels, (100, 256), strict=True)
        ]
        header = highlevel.make_header(startdate=START)
        highlevel.write_edf(
            str(path), [np.zeros(2000), ECG_UV], headers, header, file_type=file_type
        )
        return path

    return write_file


def patch(path, offset, text):
    content = bytearray(path.read_bytes())
    content[offset : offset + len(text)] = text
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(("suffix", "file_type"), [("edf", 0), ("edf", 1), ("bdf", 2), ("bdf", 3)])
def test_the_ecg_is_found_at_its_own_rate(write, read_all, suffix, file_type):
    path = write(suffix, file_type=file_type)
    info, samples = read_all(path.with_suffix(""), block=999)
    assert (info.leads, info.fs_hz, info.calibrated) == (("ECG",), 256, True)
    assert info.start_time == START.astimezone()
    np.testing.assert_allclose(samples[:, 0], ECG_UV / 1000, atol=1e-4)
    assert find_records(path.parent) == [path]


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_a_discontinuous_file_has_its_gaps(write, read_all, suffix):
    path = patch(write(suffix), 196, b"D")
    content = path.read_bytes()
    for second in reversed(range(12, 20)):
        later = second + (5 if second < 17 else 30)
        assert content.count(b"+%d\x14\x14" % second) == 1
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % later)
    path.write_bytes(content)
    expected = np.full(50 * 256, np.nan)
    for stored_s, true_s, seconds in ((0, 0, 12), (12, 17, 5), (17, 47, 3)):
        expected[true_s * 256 :][: seconds * 256] = ECG_UV[stored_s * 256 :][: seconds * 256]
    np.testing.assert_allclose(read_all(path)[1][:, 0], expected / 1000, atol=1e-4)


def test_a_file_that_was_never_closed_plays_what_it_holds(write, read_all):
    path = patch(write(), 236, b"-1      ")
    path.write_bytes(path.read_bytes()[:-100])
    assert len(read_all(path)[1]) == 19 * 256


@pytest.mark.parametrize(
    ("offset", "text", "message"),
    [
        (236, b"99999999", "truncated: it holds 20 of the 99999999"),
        (244, b"0       ", "duration of a data record is '0'"),
        (252, b"9999", "number of signals is '9999'"),
        (256 + 3 * 216, b"99999999", "limit is 64 MB"),
    ],
)
def test_a_bad_header_names_its_field(write, offset, text, message):
    with pytest.raises(SourceError, match=message):
        open_record(patch(write(), offset, text))


@pytest.mark.parametrize(
    ("labels", "message"), [(("Fp1", "C3-A2"), "no ECG signal"), (("X1", "X2"), "one of X1, X2")]
)
def test_a_lead_that_is_not_named_ecg_must_be_chosen(write, labels, message):
    path = write(labels=labels)
    with pytest.raises(SourceError, match=message):
        open_record(path)
    assert open_record(path, lead=1).info.fs_hz == 256


@given(
    st.integers(0, 127), st.sampled_from([b"", b"0", b"-1", b"nan", b"1e308", b"\xff\xfe", b"2.5"])
)
def test_any_damaged_field_is_read_or_refused(write, read_all, field, junk):
    try:
        _, samples = read_all(patch(write(), 8 * field, junk.ljust(8)))
    except SourceError:
        return
    assert not np.isinf(samples).any()


def test_annotations_alone_lack_an_ecg(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "W")]).write(tmp_path / "stages.edf")
    with pytest.raises(SourceError, match="only annotations, and no ECG"):
        open_record(tmp_path / "stages.edf")


def test_a_time_of_day_outlasts_a_hidden_date(write):
    info = open_record(patch(write(), 88, b"Startdate X X X X".ljust(80))).info
    assert f"{info.start_time:%Y %H:%M}" == "1985 08:15"
    assert "from 08:15:00 (no date)" in info.detail
