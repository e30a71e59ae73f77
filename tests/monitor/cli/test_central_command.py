import json
import subprocess
import sys

from monitor.cli.main import main


def test_files_and_demos_are_named_beds_with_one_log(simulated_record, tmp_path, capsys):
    record, log = simulated_record("sinus", 20), tmp_path / "ward.json"
    files = [word for name in ("Ann=", "", "") for word in ("--file", f"{name}{record}")]
    words = ["--demo", "1", "--headless", "--duration", "0.2", "--alarm-log", str(log)]
    assert main(["central", *files, *words]) == 0
    printed = capsys.readouterr().out
    for name in ("Ann", "patient", "patient (2)", "Bed 1"):
        assert f"  {name} has stopped\n" in printed
    assert "from 4 beds" in printed and json.loads(log.read_text())["format_version"] == 1


def test_the_window_ends_on_time_with_its_picture(tmp_path):
    picture = tmp_path / "ward.png"
    # In a process of its own: once Qt's loop has been left, no window of this one becomes active.
    words = ["central", "--demo", "2", "--duration", "0.5", "--screenshot", str(picture)]
    subprocess.run([sys.executable, "-m", "monitor", *words], check=True)
    assert picture.read_bytes().startswith(b"\x89PNG")
