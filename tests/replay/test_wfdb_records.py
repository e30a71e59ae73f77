"""WFDB records, with the wfdb package as the independent reader and writer."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.source import SourceError
from replay import find_records, open_record
from replay.summary import describe_source

STEPS = np.random.default_rng(0).integers(-100, 100, (1001, 3))


@pytest.fixture
def write(tmp_path):
    def write_record(header, name="r", steps=STEPS):
        (tmp_path / f"{name}.hea").write_text(header, encoding="utf-8")
        (tmp_path / f"{name}.dat").write_bytes(steps.astype("<i2").tobytes())
        return tmp_path / name

    return write_record


def header(first="r 3 250 1001", names=("ABP", "V", "II"), gain="200/mV", file="r.dat"):
    return "\n".join([first, *(f"{file} 16 {gain} 16 0 0 0 0 {name}" for name in names)])


@pytest.mark.parametrize(
    ("record", "leads", "fs_hz"),
    [
        ("wfdb-forms/03700181", ("MCL1",), 500),
        ("wfdb-forms/041s", ("III", "I"), 500),
        ("wfdb-forms/a103l", ("II", "V"), 250),
        ("wfdb-forms/a103l-no-len", ("II", "V"), 250),
        ("wfdb-forms/s25047-2704-05-04-10-44", ("II", "V"), 125),
        ("mitdb/114", ("MLII", "V5"), 360),
    ],
)
def test_real_records_read_as_wfdb_reads_them(wfdb, data_dir, read_all, record, leads, fs_hz):
    info, samples = read_all(data_dir / record, block=9973)
    assert (info.leads, info.fs_hz, info.calibrated) == (leads, fs_hz, True)
    expected = wfdb.rdrecord(data_dir / record.removesuffix("-no-len"), smooth_frames=False)
    for column, lead in enumerate(leads):
        np.testing.assert_array_equal(
            samples[:, column], expected.e_p_signal[expected.sig_name.index(lead)]
        )


def test_a_record_of_numerics_is_no_ecg(data_dir):
    with pytest.raises(SourceError, match="no ECG signal, only HR, PULSE"):
        open_record(data_dir / "wfdb-forms/s25047-2704-05-04-10-44n")


def test_a_folder_lists_no_segments(data_dir):
    assert [path.name for path in find_records(data_dir / "wfdb-forms")] == [
        *("03700181", "041s", "a103l-no-len", "a103l"),
        *("s25047-2704-05-04-10-44", "s25047-2704-05-04-10-44n"),
    ]


@pytest.mark.parametrize("storage", "8 16 24 32 61 80 160 212 310 311 508 516 524".split())  # noqa: SIM905
def test_any_stretch_of_any_format(wfdb, tmp_path, storage):
    if storage.startswith("5"):
        steps = STEPS.copy()
        steps[7] = -(1 << (int(storage[1:]) - 1))
        names = ["II", "V", "I"]
        scale = {"adc_gain": [200] * 3, "baseline": [5] * 3, "write_dir": str(tmp_path)}
        wfdb.wrsamp("r", 250, ["mV"] * 3, names, d_signal=steps, fmt=[storage] * 3, **scale)
    else:
        lines = [f"r.dat {storage} 200(5)/mV 12 0 9 0 0 {name}" for name in ("II", "V", "I")]
        (tmp_path / "r.hea").write_text("\n".join(["r 3 250 1001", *lines]))
        # The top two bits of a word are unused in format 311.
        words = np.random.default_rng(1).integers(1 << (30 if storage == "311" else 32), size=3300)
        (tmp_path / "r.dat").write_bytes(words.astype("<u4").tobytes())
    expected = wfdb.rdrecord(tmp_path / "r").p_signal
    for lead, columns in (("II", [0, 1]), ("I", [2, 0])):
        for start in (0, 1, 2, 500, 1000):
            with open_record(tmp_path / "r", lead=lead) as source:
                source.seek(start)
                np.testing.assert_allclose(source.read(2000).samples, expected[start:, columns])
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:2000])
    with pytest.raises(SourceError, match="truncated"):
        open_record(tmp_path / "r")


@pytest.mark.parametrize("gain", ["200/mV", "200", "0.2/uV", "0.2/µV", "2e5/V", "200(0)/mv"])
def test_units_become_millivolts(write, read_all, gain):
    info, samples = read_all(write(header(gain=gain)))
    assert (info.leads, info.calibrated) == (("II", "V"), True)
    np.testing.assert_allclose(samples, STEPS[:, [2, 1]] / 200)


@pytest.mark.parametrize("gain", ["0", "200/NU", "1/adu", "1/mV"])
def test_counts_are_uncalibrated_and_near_one(write, read_all, gain):
    info, samples = read_all(write(header(gain=gain)))
    assert not info.calibrated
    assert 0.5 < np.ptp(samples) < 2


def test_an_invalid_sample_is_a_gap(write, read_all):
    steps = STEPS.copy()
    steps[10:20, 2] = -32768
    _, samples = read_all(write(header(), steps=steps))
    assert np.argwhere(np.isnan(samples)).tolist() == [[row, 0] for row in range(10, 20)]


def test_a_skewed_signal_is_shifted(write, read_all):
    _, samples = read_all(write(header(names=["V", "I", "II"]).replace("16 200", "16:4 200")))
    np.testing.assert_array_equal(samples[:-4, 0], STEPS[4:, 2] / 200)


@pytest.mark.parametrize(
    ("first", "year"),
    [
        ("r 3 250", None),
        ("r 3 250 0", None),
        ("r 3 250/24000 1001 12:00:00 01/02/989", None),
        ("r.mat 3 250 1001 05-May-2020 14:50:55", 2020),
        ("\ufeff# note\r\n\r\nr\t3\t250\t1001 8:26:04.5 26/10/1950\r", 1950),
    ],
)
def test_odd_headers_from_the_field_play(write, read_all, first, year):
    info, samples = read_all(write(header(first)))
    assert (len(samples), info.start_time and info.start_time.year) == (1001, year)


def test_segments_with_gaps_other_gains_and_other_orders(write, read_all):
    write(header("layout 2 250 0", ["II", "V"], file="~"), "layout")
    write(header("a 3 250 1001", file="a.dat"), "a")
    write(header("b 3 250 1001", ["II", "ABP", "RESP"], "0.1/uV", "b.dat"), "b")
    path = write("r/4 2 250 2502\nlayout 0\na 1001\n~ 500\nb 1001\n")
    expected = np.full((2502, 2), np.nan)
    expected[:1001], expected[1501:, 0] = STEPS[:, [2, 1]] / 200, STEPS[:, 0] / 100
    np.testing.assert_allclose(read_all(path, block=300)[1], expected)
    assert find_records(path.parent) == [path]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no record line"),
        (header("r 4 250 1001"), "declares 4 signals and lists 3"),
        ("r/16 2 250 99\n" + "~ 5\n" * 15, "declares 16 segments and lists 15"),
        ("r/1 2 250 99\nabsent 99", r"absent\.hea"),
        ("r/1 2 250 99\nr 99", "segments of its own"),
        (header("r 3 fast 1001"), "'fast' is not a valid sampling rate"),
        (header("r 3 0 1001"), "0 Hz.*--fs"),
        (header("r 3 1e9 1001"), "Hz.*--fs"),
        (header("r 3 250 999999999999999"), "truncated: it holds 1001 of"),
        (header("r 999999999 250 1001"), "limit is 2048"),
        (header().replace(" 16 200", " 16x999999999 200"), "samples a frame"),
        (header().replace(" 16 200", " 17 200"), "17 is not a WFDB signal format"),
        (header(gain="nan"), "not a valid gain"),
        (header(file="other.dat"), r"other\.dat is missing"),
        (header(names=["ABP", "PLETH", "RESP"]), "no ECG signal"),
        ("r 0 250 1001", "no signals"),
    ],
)
def test_a_bad_record_names_its_fault(write, text, message):
    with pytest.raises(SourceError, match=message):
        open_record(write(text))


def test_an_absurd_gap_is_refused(write):
    write(header("a 3 250 1001", file="a.dat"), "a")
    with pytest.raises(SourceError, match="past the limit"):
        open_record(write("r/2 3 250\na 1001\n~ 5000000000\n"))


@given(
    st.integers(0, 30), st.sampled_from(["", "-1", "0", "1e-320", "9" * 17, "x", "/", "\0", "~"])
)
def test_any_damaged_field_is_read_or_refused(write, read_all, place, junk):
    fields = header().replace("\n", " \n ").split(" ")
    fields[-place] = junk
    try:
        _, samples = read_all(write(" ".join(fields)))
    except SourceError:
        return
    assert len(samples) <= 3 * len(STEPS)


@pytest.mark.parametrize("name", ["r.v1", "r.v1.hea", "r.v1.dat", "r.dat"])
def test_any_of_its_names_opens_a_record(write, tmp_path, name):
    write(header(file="r.dat"), "r.v1")
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.v1.dat").read_bytes())
    assert describe_source(open_record(tmp_path / name).info) == "r.v1: lead II, 250 Hz, 4.0 s, mV"


def test_what_is_not_there_is_named(write, tmp_path):
    write(header()).with_suffix(".hea").unlink()
    for name, message in [
        ("r", r"header .*r\.hea is missing"),
        ("r.dat", r"\.hea header beside it"),
        ("", "is a folder"),
        ("absent/x", "no record at"),
        ("x" * 5000, "no record at"),
    ]:
        with pytest.raises(SourceError, match=message):
            open_record(tmp_path / name)


def test_a_recording_opens_on_its_first_column(write, tmp_path):
    write(header(names=["V", "II", "I"], file="signal.dat"), "signal")
    assert open_record(tmp_path).info.leads == ("V", "II")
    assert find_records(tmp_path) == [tmp_path]


def test_namesakes_can_be_told_apart(write, read_all):
    path = write(header(names=["ECG", "ECG", "RESP"]))
    assert open_record(path).all_leads == ("ECG", "ECG (2)")
    np.testing.assert_array_equal(read_all(path, lead="ECG (2)")[1], STEPS[:, [1, 0]] / 200)


def test_a_file_that_vanishes_is_an_error(write):
    path = write(header())
    with open_record(path) as source:
        path.with_suffix(".dat").unlink()
        with pytest.raises(SourceError, match="can no longer be read"):
            source.read(10)


@pytest.mark.parametrize("null", ["~ 0\n~ 0\n~ 0", "n.dat 0 200 12 0 0 0 0 ABP\n" * 3])
def test_a_null_segment_is_a_gap(write, read_all, null):
    write(f"n 3 250 500\n{null}", "n")
    write(header("a 3 250 1001", file="a.dat"), "a")
    info, samples = read_all(write("r/3 3 250 2001\nn 500\na 1001\nn 500\n"))
    gap = [np.nan] * 500
    assert info.leads == ("II", "V")
    np.testing.assert_array_equal(samples[:, 0], [*gap, *STEPS[:, 2] / 200, *gap])


def test_a_time_of_day_is_kept_without_a_date(write):
    info = open_record(write(header("r 3 250 1001 22:15:07"))).info
    assert f"{info.start_time:%Y-%m-%d %H:%M:%S}" == "1985-01-01 22:15:07"
    assert "from 22:15:07 (no date)" in info.detail
    assert open_record(write(header("r 3 250 1001 0:0:0"))).info.start_time is None


def test_a_wrong_checksum_draws_a_warning(wfdb, tmp_path):
    scale = {"adc_gain": [200] * 3, "baseline": [0] * 3, "write_dir": str(tmp_path)}
    wfdb.wrsamp("r", 250, ["mV"] * 3, ["II", "V", "I"], d_signal=STEPS, fmt=["16"] * 3, **scale)
    assert open_record(tmp_path / "r").info.detail == "mV"
    (tmp_path / "r.dat").write_bytes((STEPS + np.eye(1001, 3)).astype("<i2").tobytes())
    assert "r.dat fails its checksum" in open_record(tmp_path / "r").info.detail


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such names")
@pytest.mark.parametrize("folder", ["a::b", "night [2]*", "~"])
def test_a_path_is_only_a_path(write, read_all, tmp_path, folder):
    (tmp_path / folder).mkdir()
    np.testing.assert_array_equal(
        read_all(write(header(), f"{folder}/r"))[1], STEPS[:, [2, 1]] / 200
    )


def test_wfdb_is_not_imported_until_a_record_is_opened(write):
    code = "import sys, replay; replay.find_records(sys.argv[1]); sys.exit('wfdb' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, write(header()).parent], check=True)
