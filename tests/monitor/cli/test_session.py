import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from monitor.bed.preferences import Preferences, save_preferences
from monitor.cli.main import main
from monitor.cli.session import stop_on_signals
from monitor.recording.reader import Recording
from monitor.settings import Settings
from monitor.ui.common.application import explain_missing_library

ROOT = Path(__file__).parents[3]
FAST = ("--speed", "max")


def bedside(*words):
    return main([str(word) for word in words])


def launch(*words, env=None, python=("-m", "monitor")):
    command = [sys.executable, *python, *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=ROOT, env=env, text=True, **pipes)


def logged(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_demo_shows_a_pvc_alarm_within_20_s(capsys, tmp_path):
    log = tmp_path / "log.json"
    assert bedside("demo", "--headless", *FAST, "--duration", 20, "--alarm-log", log) == 0
    assert "pvc" in [row["alarm"] for row in json.loads(log.read_text())["alarms"]]
    lines = capsys.readouterr().out.splitlines()
    assert "Simulated" in lines[0]
    assert "* PVC" in lines[1]
    assert lines[-1].endswith("in 20 s of signal")


@pytest.mark.parametrize("speed", ["max", "80"])
def test_the_headless_log_is_that_of_analyze(simulated_record, tmp_path, speed):
    record, log, limit = simulated_record("tour", 100), tmp_path / "log.csv", "--set=pvc_rate=3"
    save_preferences(Preferences(Settings(hr_low=100)))
    assert bedside("replay", record, "--headless", "--speed", speed, "--alarm-log", log, limit) == 0
    assert bedside("analyze", record, "--out", tmp_path / "out", limit) == 0
    assert {"bigeminy", "pvc_rate"} <= {row["alarm"] for row in logged(log)}
    assert log.read_bytes() == (tmp_path / "out" / "patient.alarms.csv").read_bytes()


def test_record_119_raises_bigeminy(data_dir, capsys):
    assert (
        bedside("replay", data_dir / "mitdb" / "119", "--headless", *FAST, "--duration", 120) == 0
    )
    assert "bigeminy" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--alarm-log", "nowhere/log.csv"), "cannot write"),
        (("--alarm-log", "."), "is a folder"),
        (("--record", "."), "exists already"),
        (("--screenshot", "shot.png"), "needs the window"),
        (("--volume", "40"), "add --sound"),
        (("--classifier", "nonesuch"), "no classifier"),
        (("--set", "vt.enabled=off"), "cannot be switched off"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(
    options, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    Path("old.csv").write_text("an earlier log")
    assert bedside("demo", "--headless", "--record", "run", "--alarm-log", "old.csv", *options) == 1
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert cause in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["an earlier log"]


@pytest.mark.parametrize("speed", ["0", "-1", "nan", "fast"])
def test_a_bad_speed_is_refused(speed, capsys):
    with pytest.raises(SystemExit):
        bedside("demo", f"--speed={speed}")
    assert "neither a number above 0 nor max" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("options", [("--headless",), ()])
def test_a_signal_ends_the_run_cleanly(name, options, tmp_path):
    log, folder = tmp_path / "log.csv", tmp_path / "run"
    with launch("demo", "--speed", 30, "--alarm-log", log, "--record", folder, *options) as process:
        while not (log.exists() and logged(log)):
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.1)
        process.send_signal(getattr(signal, name))
        _, err = process.communicate()
    assert process.returncode == 0
    assert "Traceback" not in err
    recording = Recording(folder)
    assert recording.state() == "closed"
    assert len(recording.alarms()) == len(logged(log))


def test_the_demo_window_starts_without_the_slow_libraries(tmp_path):
    picture = tmp_path / "window.png"
    script = "import sys; from monitor.cli.main import main; print(main(), *sys.modules)"
    words = ("demo", *FAST, "--duration", 15, "--screenshot", picture)
    with launch(*words, python=("-c", script)) as process:
        status, *modules = process.communicate()[0].split()
    assert status == "0"
    assert not {"scipy.signal", "wfdb", "sklearn", "pandas"} & set(modules)
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_gets_one_line_and_no_abort(tmp_path):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    env = {name: value for name, value in os.environ.items() if name not in hidden}
    with launch("demo", "--record", tmp_path / "run", env=env) as process:
        [line] = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert "no display" in line
    assert "--headless" in line
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libEGL.so.1", "libegl1"),
        ("libxcb-cursor.so.0", "libxcb-cursor0"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
    ],
)
def test_a_missing_library_names_its_package(library, package):
    message = explain_missing_library(f"{library}: cannot open shared object file: No such file")
    assert f"apt install {package})" in message


@pytest.mark.parametrize("named", ["night.csv", "night"])
def test_the_alarm_log_never_replaces_the_file_that_is_replayed(tmp_path, simulate, capsys, named):
    signal = tmp_path / "night.csv"
    np.savetxt(signal, simulate("sinus", 12))
    before = signal.read_bytes()
    words = ("--headless", "--fs", 360, *FAST, "--alarm-log", signal)
    assert bedside("replay", tmp_path / named, *words) != 0
    assert "being read" in capsys.readouterr().err
    assert signal.read_bytes() == before


@pytest.mark.timeout(10)
def test_a_signal_that_comes_in_the_middle_of_a_wait_still_stops():
    with stop_on_signals() as stop:
        with stop._cond:  # as `wait` holds it, on its way in and out
            signal.raise_signal(signal.SIGINT)
        assert stop.wait(5)
