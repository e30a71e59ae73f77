import bz2
import gzip
import lzma
import pickle
import tempfile
import zipfile

import numpy as np
import pytest

from devices.source import SourceError
from replay import find_records, open_record
from tests.replay.text.written_ecg import ecg_mv, rows

TRUTH = ecg_mv(np.arange(3000) / 250)


def log(start_s=0):
    return ("time,ecg_mV\n" + rows(lambda r: f"{start_s + r.t:.3f},{r.mv:.4f}")).encode()


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    yield
    assert not any((tmp_path / "temp").iterdir())


@pytest.fixture
def zipped(tmp_path):
    def write(members):
        with zipfile.ZipFile(tmp_path / "night.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return tmp_path / "night.zip"

    return write


@pytest.mark.parametrize(("suffix", "packer"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_compressed_file(tmp_path, read_all, suffix, packer):
    (path := tmp_path / f"night.csv.{suffix}").write_bytes(content := packer.compress(log()))
    info, samples = read_all(path)
    assert (info.name, find_records(tmp_path)) == ("night", [path])
    np.testing.assert_allclose(samples[:, 0], TRUTH, atol=1e-4)
    path.write_bytes(content[:-99])
    with pytest.raises(SourceError, match="is damaged"):
        open_record(path)


def test_a_zipped_wfdb_record_among_other_files(zipped, read_all):
    members = {"a/r.hea": "r 1 250\nr.dat 16 1000 ECG", "a/README.txt": "1", "__MACOSX/a/r.hea": ""}
    path = zipped(members | {"a/r.dat": (TRUTH * 1000).astype("<i2").tobytes()})
    np.testing.assert_allclose(read_all(path)[1][:, 0], TRUTH, atol=1e-3)


def test_consecutive_files_in_a_zip_are_joined(zipped, read_all):
    _, samples = read_all(zipped({"a.csv": log(1.7e9 + 14), "b.csv": log(1.7e9)}))
    np.testing.assert_allclose(samples[:, 0], [*TRUTH, *[np.nan] * 500, *TRUTH], atol=1e-4)


def test_no_member_leaves_the_folder(zipped, read_all, tmp_path):
    assert len(read_all(zipped({"../../out.csv": log()}))[1]) == len(TRUTH)
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"a.csv": log(), "b.csv": log()}, r"night\.zip holds a, b, with no start times"),
        ({"a.csv": "words\n" * 200}, r"night\.zip.a\.csv holds no columns"),
        ({"a.csv.gz": gzip.compress(log())}, "holds no ECG file"),
        ({"a.doc": "", "b.doc": ""}, "holds no ECG file"),
        ({"mimetype": "application/vnd.oasis"}, "OpenDocument"),
    ],
)
def test_what_a_zip_cannot_give_is_said(zipped, members, message):
    with pytest.raises(SourceError, match=message):
        open_record(zipped(members))


def test_a_bomb_is_refused(zipped, tmp_path, monkeypatch):
    monkeypatch.setattr("replay.limits.MAX_UNPACKED_FREELY_BYTES", 1 << 20)
    # Its end is damaged, so reading that far would give another message.
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(1 << 25))[:-9])
    for path in (tmp_path / "a.gz", zipped({"a.csv": bytes(1 << 22)})):
        with pytest.raises(SourceError, match="past the limit of 100 times"):
            open_record(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.acq", b"\0\0\0\0\0\x84" * 50, "AcqKnowledge, save it as text"),
        ("a.atc", b"ALIVE\0\0\0\4", "AliveCor.*EDF"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "-v7"),
        ("a.npy", pickle.dumps([1.0]), "a pickle"),
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1", r"save it as \.xlsx"),
        ("a.dcm", bytes(128) + b"DICM", "DICOM"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(SourceError, match=message):
        open_record(tmp_path / name)


@pytest.mark.parametrize("extra", ["README.md", "LICENSE", "Thumbs.db", "desktop.ini"])
def test_what_lies_beside_a_zipped_folder_is_passed_over(zipped, read_all, extra):
    _, samples = read_all(zipped({"night/a.csv": log(), extra: "words"}))
    np.testing.assert_allclose(samples[:, 0], TRUTH, atol=1e-4)
