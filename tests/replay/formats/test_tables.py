"""Workbooks, NumPy, MATLAB and XDF files."""

import struct
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from devices.source import SourceError
from replay import open_record
from replay.channels import ChoiceNeeded
from tests.replay.text.written_ecg import ecg_mv

T = np.arange(3000) / 250
ECG, BREATH = ecg_mv(T), np.sin(T)
START = datetime(2024, 3, 5, 8, 15)


def check(read, truth=ECG):
    info, samples = read
    assert (info.fs_hz, len(samples)) == (250, len(truth))
    assert np.array_equal(np.isnan(samples[:, 0]), np.isnan(truth))
    if info.calibrated:
        np.testing.assert_allclose(samples[:, 0], truth, atol=1e-5)
    else:
        assert np.corrcoef(samples[:, 0], truth)[0, 1] > 0.999
    return info


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_behind_notes_with_dates_and_an_empty_cell(tmp_path, read_all):
    rows = [[START + timedelta(seconds=t), mv] for t, mv in zip(T, ECG, strict=True)]
    rows[7][1] = None
    path = workbook(tmp_path / "a.xlsx", Notes=[["Age", 40]], Data=[["Time", "ECG (mV)"], *rows])
    info = check(read_all(path), np.where(np.arange(3000) == 7, np.nan, ECG))
    assert (info.start_time.replace(tzinfo=None), "sheet Data" in info.detail) == (START, True)


def test_of_several_sheets_the_user_picks_one(tmp_path, read_all):
    before, after = ([["fs", 250], ["ecg_mV"], *([v] for v in k * ECG[:600])] for k in (1, -1))
    path = workbook(tmp_path / "a.xlsx", Rest=before, Run=after)
    with pytest.raises(ChoiceNeeded, match="give --lead one of Rest, Run"):
        open_record(path)
    with open_record(path, lead="run") as source:
        check(read_all(path, lead=source.all_leads[0]), -ECG[:600])


@pytest.mark.parametrize(
    ("array", "fs_hz"),
    [
        (ECG, 250),
        ((ECG * 200).astype(">i2")[None, :, None], 250),
        (np.array([BREATH, ECG], np.float32), 250),
        (np.column_stack([T, BREATH, ECG]), None),
        (np.rec.fromarrays([T * 1000, ECG * 1000], names="t_ms,ecg_uV"), None),
    ],
)
def test_npy(tmp_path, read_all, array, fs_hz):
    np.save(tmp_path / "a.npy", array)
    check(read_all(tmp_path / "a.npy", block=777, fs_hz=fs_hz))


def test_an_array_s_rate_is_never_guessed(tmp_path):
    np.save(tmp_path / "a.npy", ECG)
    with pytest.raises(ChoiceNeeded, match="--fs"):
        open_record(tmp_path / "a.npy")


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(
    "variables",
    [
        {"resp": BREATH, "ecg_mV": ECG, "Fs": 250},
        {"x": ECG, "peaks": np.arange(120), "sampling_rate": 250.0},
        {"audio": np.tile(BREATH, 4), "ECG": ECG, "t": T},
        {"val": [ECG[::-1], ECG], "labels": ["EMG", "II"], "units": "mV", "fs": 250},
    ],
)
def test_named_arrays(tmp_path, read_all, suffix, variables):
    path = tmp_path / f"a.{suffix}"
    if suffix == "mat":
        savemat(path, variables, do_compression=True)
    else:
        np.savez_compressed(path, **variables)
    check(read_all(path))
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(SourceError, match="is damaged"):
        open_record(path)


def test_matlab_structures_and_lab_programs(tmp_path, read_all):
    path = tmp_path / "a.mat"
    savemat(path, {"ECG": {"sex": "F", "data": ECG, "fs": 250}})
    assert check(read_all(path)).leads == ("ECG.data",)
    named = {"labels": ["RSP", "ECG100C"], "units": ["Volts", "mV"], "isi": 4, "isi_units": "ms"}
    savemat(path, {"data": np.column_stack([BREATH, ECG]), **named})
    assert check(read_all(path)).calibrated
    savemat(path, {"data": np.append(BREATH, ECG), "datastart": [1, 3001], "samplerate": 250})
    with pytest.raises(SourceError, match="LabChart"):
        open_record(path)


@pytest.mark.parametrize(
    "variables",
    [
        {"ecg": ECG, "fs": "250 Hz", "units": b"mV", "note": "seen at 100 Hz", "name": "Ann"},
        {"x": [BREATH, ECG], "fs": [250, 250], "labels": [b"Resp", b"II"], "units": "mV"},
        {"resp": BREATH[::2], "resp_fs": 125, "resp_units": "V", "ecg_mV": ECG, "fsample": 250},
        {"resp": BREATH[::2], "fs_resp": 125, "ecg": ECG, "ecg_fs": 250, "ecg_units": "mV"},
        {"when": np.datetime64(START) + (1000 * T).round().astype("m8[ms]"), "ecg_mV": ECG},
        {"table": np.rec.fromarrays([T, ECG], names="time,ecg_mV")},
    ],
)
def test_facts_as_people_store_them(tmp_path, read_all, variables):
    np.savez(tmp_path / "a.npz", **variables)
    assert check(read_all(tmp_path / "a.npz")).calibrated


def test_another_signal_s_rate_is_not_taken(tmp_path):
    np.savez(tmp_path / "a.npz", ecg=ECG, resp=BREATH[::2], resp_fs=125)
    with pytest.raises(ChoiceNeeded, match="--fs"):
        open_record(tmp_path / "a.npz")


def test_each_matlab_structure_has_its_own_rate_and_unit(tmp_path, read_all):
    fields = [(name, object) for name in ("name", "data", "fs", "units")]
    channels = np.array([("Resp", BREATH[::2], 125, "V"), ("ECG", ECG, 250, "mV")], fields)
    savemat(tmp_path / "a.mat", {"channels": channels})
    info = check(read_all(tmp_path / "a.mat"))
    assert (info.leads, info.calibrated) == (("ECG",), True)


def test_a_matlab_file_that_is_text(tmp_path, read_all):
    np.savetxt(tmp_path / "a.mat", np.column_stack([T, ECG]), header="Created by Octave")
    check(read_all(tmp_path / "a.mat"))


@pytest.mark.parametrize("line", ["{t:.0f},{counts:.0f}", "{t:.1f},{counts:.1f}"])
def test_a_sheet_with_a_whole_csv_line_in_each_cell(tmp_path, read_all, line):
    rows = [[line.format(t=1000 * t, counts=512 + 300 * mv)] for t, mv in zip(T, ECG, strict=True)]
    check(read_all(workbook(tmp_path / "a.xlsx", Data=[["time_ms,ecg"], *rows])))


def test_a_matlab_bomb_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("replay.limits.MAX_UNPACKED_FREELY_BYTES", 1 << 20)
    savemat(tmp_path / "a.mat", {"ecg": np.zeros(1 << 19)}, do_compression=True)
    with pytest.raises(SourceError, match="past the limit"):
        open_record(tmp_path / "a.mat")


def test_a_file_that_crashes_the_matlab_reader_is_refused(tmp_path):
    savemat(path := tmp_path / "a.mat", {"ecg": ECG})
    doubles = struct.pack("<II", 9, ECG.nbytes)
    content = path.read_bytes()
    path.write_bytes(content.replace(doubles, struct.pack("<II", 0xFFFF, ECG.nbytes)))
    with pytest.raises(SourceError, match="is damaged"):
        open_record(path)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_no_pickle_is_loaded(tmp_path, name, save):
    save(tmp_path / name, np.array([Trap()]))
    with pytest.raises(SourceError, match="pickled objects"):
        open_record(tmp_path / name)


def xdf(*streams):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><datetime>2024-03-05T08:15:00+0000</datetime></info>")
    for number, (kind, described, times_s, values) in enumerate(streams, 1):
        header = (
            f"<info><name>Amp</name><type>{kind}</type><channel_count>1</channel_count>"
            "<nominal_srate>250</nominal_srate><channel_format>float32</channel_format>"
            f"<desc>{described}</desc></info>"
        )
        content += chunk(2, struct.pack("<I", number) + header.encode())
        for piece in np.array_split(np.column_stack([times_s + 1.5e9, values]), 10):
            samples = b"".join(struct.pack("<Bdf", 8, *row) for row in piece)
            content += chunk(3, struct.pack("<IBI", number, 4, len(piece)) + samples)
    return content


def test_xdf_gives_the_ecg_stream_with_its_gaps(tmp_path, read_all, capsys):
    kept = (T < 4) | (T >= 4.6)
    described = "<channels><channel><label>1</label><unit>microvolts</unit></channel></channels>"
    content = xdf(("EEG", "", T, ECG[::-1]), ("ECG", described, T[kept], 1000 * ECG[kept]))
    (path := tmp_path / "a.xdf").write_bytes(content)
    info = check(read_all(path), np.where(kept, ECG, np.nan))
    assert (info.leads, info.start_time.replace(tzinfo=None)) == (("ECG 1",), START)
    check(read_all(path, lead="EEG Amp"), ECG[::-1])
    path.write_bytes(content[:-100])
    assert "damaged parts" in read_all(path)[0].detail
    assert capsys.readouterr().err == ""
    path.write_bytes(xdf(("EEG", "", T, ECG)))
    with pytest.raises(ChoiceNeeded, match="no ECG signal, only EEG Amp"):
        open_record(path)
