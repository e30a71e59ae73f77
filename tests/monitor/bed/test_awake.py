import argparse
from contextlib import contextmanager

import pytest
from wakepy import keep

from monitor.cli.session import add_session_options, run_session


@pytest.mark.parametrize(("kind", "expected"), [("live", [True, False]), ("demo", [])])
def test_only_a_live_run_without_a_window_keeps_the_computer_awake(
    gated_patient, until, monkeypatch, kind, expected
):
    held = []

    @contextmanager
    def running(**_):
        held.append(True)
        yield
        held.append(False)

    monkeypatch.setattr(keep, "running", running)
    parser = argparse.ArgumentParser()
    add_session_options(parser)
    patient = gated_patient("sinus", kind)
    patient.allowed_s = 1
    assert run_session(patient, parser.parse_args(["--headless", "--duration", "0.5"])) == 0
    until(lambda: len(held) == len(expected))
    assert held == expected
