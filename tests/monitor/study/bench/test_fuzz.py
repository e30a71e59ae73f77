import os
import tempfile
from pathlib import Path

import pytest

from monitor.study.bench import fuzz
from monitor.study.bench.fuzz_targets import TARGETS, Target


@pytest.mark.parametrize("name", TARGETS)
def test_the_samples_are_sound_before_they_are_damaged(name, tmp_path, monkeypatch):
    monkeypatch.setenv("BEDSIDE_HOME", str(tmp_path))
    folder = tmp_path / "config"
    folder.mkdir()
    for files in TARGETS[name].samples():
        for path in [*folder.iterdir()]:
            path.unlink()
        for file_name, content in files.items():
            (folder / file_name).write_bytes(content)
        assert fuzz._outcome(TARGETS[name], folder / next(iter(files))) == "read", [*files]


def test_damaged_input_is_read_or_refused():
    report = fuzz.measure(28)
    assert report.pop("inputs_that_show_the_faults") is None
    assert {name: tally["read"] + tally["refused"] for name, tally in report.items()} == (
        dict.fromkeys(TARGETS, 28)
    )


def one_sample():
    return [{"input": b"1234"}]


def spin(_):
    while True:
        pass


def crash(_):
    os._exit(1)


def test_a_traceback_a_hang_and_a_crash_are_each_caught(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    parsers = {"raises": int, "spins": spin, "crashes": crash}
    targets = {name: Target(one_sample, parse) for name, parse in parsers.items()}
    faults = fuzz.measure(1, targets, max_cpu_s=0.3)["inputs_that_show_the_faults"]
    found = [fault.split(", in ") for fault in faults.values()]
    assert [what.split(" at ")[0] for what, _ in found] == [
        "raises: TypeError",
        "spins: over the cap on time",
        "crashes: a crash",
    ]
    assert all(Path(folder, "input").is_file() for _, folder in found)
