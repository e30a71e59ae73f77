"""Downloads, by the library, the command and the picker, from a server on loopback."""

import io
import socket
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt

from devices.source import SourceError
from monitor.cli.main import main
from monitor.folders import download_dir
from monitor.study import databases
from monitor.study.databases import DS1, DS2, PACED, database_records
from monitor.study.strips import load_all_leads
from monitor.ui.sources.physionet_dialog import PhysioNetDialog
from replay import training_sets
from replay.mitdb_catalog import MITDB_RECORDS
from replay.physionet import URL_VARIABLE, resolve_record
from replay.wfdb_adapter import read_annotations

STEPS = (np.arange(50_000) % 300).astype("<i2")
MITDB = "/mitdb/1.0.0/"
ONE_V_AT_5 = b"\x05\x14\0\0"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path, 404)
        if isinstance(content, int):
            self.send_error(content)
            return
        self.send_response(200)
        if self.server.states_length:
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.server.may_answer.wait(60)
        self.wfile.write(content[: len(content) // 2] if self.path in self.server.cut else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.cut, server.states_length = [], set(), True
        server.may_answer = threading.Event()
        server.may_answer.set()
        server.files = {f"{MITDB}RECORDS": b"100\n208\n"}
        for name in ("100", "208"):
            server.files |= {
                f"{MITDB}{name}.hea": f"{name} 1 360 50000\n{name}.dat 16 200 MLII\n".encode(),
                f"{MITDB}{name}.dat": STEPS.tobytes(),
                f"{MITDB}{name}.atr": ONE_V_AT_5,
            }
        monkeypatch.setenv(URL_VARIABLE, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("BEDSIDE_DATA", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.may_answer.set()
        server.shutdown()


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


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


def test_offline_the_advice_to_copy_by_hand_works(server, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(SourceError, match=f"cannot be reached.*from {url}{MITDB}") as raised:
            resolve_record("mitdb/208", tmp_path, base_url=url)
    folder = Path(str(raised.value).rpartition(" into ")[2].removesuffix(" by hand"))
    (folder / "208.hea").touch()
    assert resolve_record("mitdb/208", tmp_path) == folder / "208"


def test_fetch_resumes_and_only_then_shows_the_database(server, capsys):
    server.cut = {f"{MITDB}208.dat"}
    assert main(["fetch", "mitdb"]) == 1
    assert "connection broke" in capsys.readouterr().err
    assert not (download_dir() / "mitdb").exists()
    server.cut = set()
    assert main(["fetch", "mitdb"]) == 0
    assert "2 records" in capsys.readouterr().out
    assert [path.name for path in database_records("mitdb")] == ["100", "208"]
    assert server.asked.count(f"{MITDB}100.dat") == 1


def test_fetch_cuts_alarm_records_to_the_alarm(data_dir, server, tmp_path, read_all):
    folder = "/challenge-2015/1.0.0/training/"
    server.files = {f"{folder}RECORDS": b"a103l\n", f"{folder}ALARMS": b"a103l,Asystole,0\n"}
    for name in ("a103l.hea", "a103l.mat"):
        server.files[folder + name] = (data_dir / "wfdb-forms" / name).read_bytes()
    assert main(["fetch", "icu-alarms", "--to", str(tmp_path)]) == 0
    assert files_in(tmp_path) == ["ALARMS", "RECORDS", "a103l.dat", "a103l.hea"]
    ours, expected = (read_all(root / "icu-alarms/a103l") for root in (tmp_path, data_dir))
    assert ours[0] == expected[0]
    np.testing.assert_array_equal(ours[1], expected[1])


def test_fetch_keeps_the_odd_handheld_records(server, read_all, capsys):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in ("A00001", "A00002", "A00003"):
            archive.writestr(f"training2017/{name}.hea", f"{name} 1 300\n{name}.mat 16+24 1000 ECG")
            archive.writestr(f"training2017/{name}.mat", bytes(24) + STEPS.tobytes())
    folder = "/challenge-2017/1.0.0/"
    server.files[f"{folder}REFERENCE-v3.csv"] = b"A00001,N\r\nA00002,A\r\nA00003,~\r\n"
    server.files[f"{folder}training2017.zip"] = packed.getvalue()[:-50]
    assert main(["fetch", "handheld"]) == 1
    assert "training2017.zip is damaged" in capsys.readouterr().err
    assert not (download_dir() / "handheld").exists()
    server.files[f"{folder}training2017.zip"] = packed.getvalue()
    assert main(["fetch", "handheld"]) == main(["fetch", "handheld"]) == 0
    assert server.asked.count(f"{folder}training2017.zip") == 2
    verdicts = databases.handheld()
    assert {path.name: verdict for path, verdict in verdicts.items()} == {
        "A00001": "N",
        "A00003": "~",
    }
    np.testing.assert_array_equal(read_all([*verdicts][1])[1][:, 0], STEPS / 1000)


def test_fetch_gathers_twelve_lead_strips_and_their_diagnoses(server, monkeypatch):
    challenge = "/challenge-2021/1.0.3/training"
    places = {
        "JS01069": f"{challenge}/chapman_shaoxing/g2",
        "00002_hr": "/ptb-xl/1.0.1/records500/00000",
        "01984_lr": "/ptb-xl/1.0.1/records100/01000",
    }
    monkeypatch.setattr(training_sets, "TWELVE_LEAD_STRIPS", tuple(places))
    for name, place in places.items():
        server.files[f"{place}/{name}.hea"] = f"{name} 1 500\n{name}.dat 16 1000 I\n".encode()
        server.files[f"{place}/{name}.dat"] = STEPS.tobytes()
    server.files[f"{places['JS01069']}/JS01069.hea"] += b"#Dx: 164889003,164934002,17338001\n"
    server.files[f"{challenge}/ptb-xl/g1/HR00002.hea"] = b"# Dx: 426783006\n"
    assert main(["fetch", "twelve-lead"]) == 1
    server.files[f"{challenge}/ptb-xl/g2/HR01984.hea"] = b"# Dx: 284470004,713427006\n"
    assert main(["fetch", "twelve-lead"]) == 0
    assert server.asked.count(f"{places['00002_hr']}/00002_hr.dat") == 1
    labels = databases.twelve_lead()
    assert [*labels.values()] == [
        ("V", ("AF", "VPB")),
        ("normal", ("",)),
        ("RBBB", ("PAC", "CRBBB")),
    ]
    assert [load_all_leads(record).samples.shape for record in labels] == [(len(STEPS), 1)] * 3


def test_fetch_gives_the_twelve_lead_labels_that_the_models_learned(data_dir):
    labels = databases.twelve_lead()
    assert tuple(record.name for record in labels) == training_sets.TWELVE_LEAD_STRIPS
    for record, (group, diagnoses) in labels.items():
        assert training_sets.group_of(diagnoses) == group, record
        if record.name.startswith("JS"):
            stated = training_sets.diagnoses_in(record.with_suffix(".hea").read_text())
            assert stated == [d for d in diagnoses if d in training_sets._DIAGNOSES.values()]


def test_the_picker_lists_the_whole_database():
    assert sorted(MITDB_RECORDS) == sorted(DS1 + DS2 + PACED)


@pytest.fixture
def picker(qtbot, server):
    dialog = PhysioNetDialog()
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.keyClicks(dialog.search, "fusion couplets")
    return dialog


def test_the_picker_shows_a_failure_and_tries_again(qtbot, server, picker):
    server.cut = {f"{MITDB}208.dat"}
    qtbot.keyClick(picker.search, Qt.Key.Key_Return)
    qtbot.waitUntil(picker.message.isVisible, timeout=60_000)
    assert "connection broke" in picker.message.text()
    server.cut = set()
    with qtbot.waitSignal(picker.accepted, timeout=60_000):
        qtbot.mouseClick(picker.open_button, Qt.MouseButton.LeftButton)
    assert read_annotations(picker.path).symbols == ("V",)


def test_cancelling_the_picker_keeps_nothing(qtbot, server, picker):
    server.may_answer.clear()
    qtbot.mouseClick(picker.open_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: bool(server.asked), timeout=60_000)
    qtbot.keyClick(picker, Qt.Key.Key_Escape)
    assert not picker.isVisible()
    server.may_answer.set()
    assert picker._download.future.exception(60)
    assert (picker.path, files_in(download_dir())) == (None, [])


def test_a_record_of_annotations_alone_does_not_stop_a_fetch(server, tmp_path):
    server.files[f"{MITDB}100.hea"] = b"100 0 250 0\n"
    assert main(["fetch", "mitdb", "--to", str(tmp_path / "data")]) == 0
    assert read_annotations(tmp_path / "data/mitdb/100").symbols == ("V",)
    assert (tmp_path / "data/mitdb/208.dat").exists()
