"""Downloads from a server on loopback."""

import socket
from pathlib import Path

import numpy as np
import pytest

from devices.source import SourceError
from replay.physionet import resolve_record
from replay.wfdb_adapter import read_annotations
from tests.stand_ins.physionet import MITDB, STEPS, files_in


def test_a_record_is_downloaded_once(server, tmp_path, read_all):
    progress = []
    path = resolve_record("mitdb/208", tmp_path, lambda *step: progress.append(step))
    np.testing.assert_array_equal(read_all(path)[1][:, 0], STEPS / 200)
    assert read_annotations(path).symbols == ("V",)
    assert ("208.dat", 100_000, 100_000) in progress
    assert resolve_record("mitdb/208.hea", tmp_path) == path
    assert len(server.asked) == 3


def test_local_files_and_unknown_names_ask_no_server(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mitdb").mkdir()
    Path("mitdb/208.hea").touch()
    for text in ("mitdb/208", "notes/208", "mitdb/../208", "208", "mitdb/.."):
        assert resolve_record(text, tmp_path / "cache") == Path(text)
    assert server.asked == []


@pytest.mark.parametrize("states_length", [True, False])
@pytest.mark.parametrize("file", ["208.hea", "208.dat", "208.atr"])
def test_a_broken_download_leaves_nothing(server, tmp_path, file, states_length):
    server.cut, server.states_length = {MITDB + file}, states_length
    with pytest.raises(SourceError, match="try again"):
        resolve_record("mitdb/208", tmp_path)
    assert files_in(tmp_path) == []
    server.cut = set()
    resolve_record("mitdb/208", tmp_path)
    assert files_in(tmp_path) == ["208.atr", "208.dat", "208.hea"]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (404, "no record 208"),
        (503, "answered 503"),
        (b"<html>Please log in to the hotel network</html>", "damaged"),
        (b"208 1 360 50000\n../../208.dat 16\n", "damaged"),
    ],
)
def test_a_bad_answer_is_not_kept(server, tmp_path, header, message):
    server.files[f"{MITDB}208.hea"] = header
    with pytest.raises(SourceError, match=message):
        resolve_record("mitdb/208", tmp_path)
    assert (files_in(tmp_path), len(server.asked)) == ([], 1)


def test_offline_the_advice_to_copy_by_hand_works(server, tmp_path, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        monkeypatch.setenv("BEDSIDE_PHYSIONET_URL", url)
        with pytest.raises(SourceError, match=f"cannot be reached.*from {url}{MITDB}") as raised:
            resolve_record("mitdb/208", tmp_path)
    folder = Path(str(raised.value).rpartition(" into ")[2].removesuffix(" by hand"))
    (folder / "208.hea").touch()
    assert resolve_record("mitdb/208", tmp_path) == folder / "208"
