"""`bedside fetch`, from a server on loopback."""

import io
import zipfile

import numpy as np

from monitor.cli.main import main
from monitor.folders import download_dir
from monitor.study import databases
from monitor.study.databases import database_records
from monitor.study.strips import load_all_leads
from replay import training_sets
from replay.wfdb_adapter import read_annotations
from tests.stand_ins.physionet import MITDB, STEPS, files_in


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


def test_a_record_of_annotations_alone_does_not_stop_a_fetch(server, tmp_path):
    server.files[f"{MITDB}100.hea"] = b"100 0 250 0\n"
    assert main(["fetch", "mitdb", "--to", str(tmp_path / "data")]) == 0
    assert read_annotations(tmp_path / "data/mitdb/100").symbols == ("V",)
    assert (tmp_path / "data/mitdb/208.dat").exists()
