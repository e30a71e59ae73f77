"""`analyze` on many records: on a real Dask cluster, and after an interruption."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from monitor.cli.main import main
from monitor.study import batch, cluster

HOST = "127.0.0.1"


def free_port():
    with socket.create_server((HOST, 0)) as free:
        return free.getsockname()[1]


@pytest.fixture
def records(simulated_record, tmp_path, monkeypatch):
    """Four records and a broken one, by a path that only this process's folder explains."""
    record = simulated_record("bigeminy", 40)
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for name in "abcd":
        Path(f"in/{name}.hea").write_text(Path("patient.hea").read_text().replace("patient", name))
        for ending in (".dat", ".atr"):
            shutil.copy(record.with_suffix(ending), f"in/{name}{ending}")
    Path("in/e.hea").write_text("e 1 360 999\nnone.dat 16 200 16 0 0 0 0 II\n")
    return "in"


@pytest.fixture
def analyze(records, capsys):
    """Return all that a run printed and wrote."""

    def run(*words):
        status = main(["analyze", records, "--out", "out", "--jobs", "1", *words])
        files = {file.name: file.read_bytes() for file in Path("out").glob("*")}
        shutil.rmtree("out", ignore_errors=True)
        return status, *capsys.readouterr(), files

    return run


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A scheduler and two workers, and the address."""
    pytest.importorskip("distributed")
    folder, port = tmp_path_factory.mktemp("dask"), free_port()
    address = f"tcp://{HOST}:{port}"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    with ExitStack() as stack:

        def start(program, *words):
            local = (
                "--host",
                HOST,
                "--no-dashboard",
                "--dashboard-address",
                f"{HOST}:{free_port()}",
            )
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *words, *local]
            options = {"cwd": folder, "env": environment, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(subprocess.Popen(command, **options))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", str(port))
        alone = (address, "--nthreads", "1", "--no-nanny", "--worker-port")
        workers = [start("worker", *alone, str(free_port())) for _ in range(2)]
        from distributed import Client

        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2)
        yield address, scheduler, workers


def after_first_record(monkeypatch, act):
    deliver = batch.Batch._deliver

    def deliver_and_act(*arguments):
        monkeypatch.setattr(batch.Batch, "_deliver", deliver)
        outcome = deliver(*arguments)
        act()
        return outcome

    monkeypatch.setattr(batch.Batch, "_deliver", deliver_and_act)


def test_a_cluster_gives_what_one_computer_does_whatever_it_loses(
    dask, analyze, monkeypatch, capsys
):
    address, scheduler, workers = dask
    expected = analyze()
    assert expected[1].endswith("4 of 5 records analysed\n") and len(expected[3]) == 13
    after_first_record(monkeypatch, workers[0].kill)
    assert analyze("--cluster", address) == expected

    assert main(["analyze", "in/a", "--out", "one", "--report", "--cluster", address]) == 0
    assert Path("one/a.pdf").read_bytes().startswith(b"%PDF")
    capsys.readouterr()

    scores = []
    for where in (["--jobs", "1"], ["--cluster", address]):
        assert main(["evaluate", "in/a", "in/b", "--start", "0", *where]) == 0
        scores.append(capsys.readouterr().out)
    assert scores[0] == scores[1]

    with monkeypatch.context() as other:
        other.setattr(cluster, "build_identity", lambda: "another release")
        assert "does not have this release" in analyze("--cluster", address)[2]

    after_first_record(monkeypatch, scheduler.kill)
    assert main(["analyze", "in", "--out", "out", "--cluster", address]) == 1
    assert "is gone" in capsys.readouterr().err
    status, printed, errors, files = analyze()
    assert "going on" in errors and (status, printed, files) == (*expected[:2], expected[3])


def test_a_missing_scheduler_or_extra_gets_one_line(analyze, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    for address, remedy in ((f"tcp://{HOST}:{free_port()}", "dask scheduler"), ("", "HOST:PORT")):
        status, _, errors, _ = analyze("--cluster", address)
        assert status == 1 and errors.count("\n") == 1 and remedy in errors
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install 'bedside-ecg[cluster]'" in analyze("--cluster", "")[2]


@pytest.mark.parametrize(
    ("change", "words", "redone"),
    [
        (lambda: None, [], "cde"),
        (lambda: os.utime("in/a.dat", (1, 1)), [], "acde"),
        (lambda: Path("out/b.alarms.csv").unlink(), [], "bcde"),
        (lambda: os.truncate(f"out/{batch.PROGRESS_FILE}", 50), [], "abcde"),
        (lambda: None, ["--set", "hr_low=45"], "abcde"),
    ],
)
def test_an_interrupted_batch_goes_on_with_what_is_not_done(
    analyze, monkeypatch, capsys, change, words, redone
):
    real, analysed = batch.analyze_record, []

    def analyze_record(path, name, options):
        analysed.append(name)
        if analysed == ["a", "b", "c"]:
            raise KeyboardInterrupt
        return real(path, name, options)

    monkeypatch.setattr(batch, "analyze_record", analyze_record)
    assert main(["analyze", "in", "--out", "out", "--jobs", "1"]) == 130
    capsys.readouterr()
    change()
    _, printed, _, files = analyze(*words)
    assert "".join(analysed[3:]) == redone
    assert printed.count("written") == 4 and len(files) == 13
