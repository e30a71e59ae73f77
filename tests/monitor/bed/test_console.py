"""A terminal that is held, by Ctrl-S or by a selection in Windows, must not hold the tones."""

import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from monitor.bed.terminal import watch_on_terminal
from monitor.settings import Settings
from monitor.ward.station import Station
from monitor.ward.terminal import watch_ward_on_terminal


class HeldTerminal(io.StringIO):
    """It takes no more from the first alarm on, until it is released."""

    def __init__(self):
        super().__init__()
        self.is_held, self.released = threading.Event(), threading.Event()

    def write(self, text):
        if "*" in text:
            self.is_held.set()
            self.released.wait(120)
        return super().write(text)


class Ear:
    problem = None

    def __init__(self):
        self.heard = set()

    def update(self, audible):
        self.heard |= {each.alarm.name for each in audible}

    def close(self):
        pass


@pytest.mark.parametrize("at_central", [False, True])
def test_alarms_sound_while_the_terminal_is_held(
    at_central, gated_patient, start_bed, until, monkeypatch
):
    monkeypatch.setattr(sys, "stdout", terminal := HeldTerminal())
    patient, stop, ear = gated_patient("sinus", "live"), threading.Event(), Ear()
    patient.allowed_s = 1
    if at_central:
        station = Station(Settings(), watched=False)
        bed = station.beds[station.add(patient)]
        watch = partial(watch_ward_on_terminal, station, stop, 120, ear)
    else:
        bed = start_bed(patient)
        watch = partial(watch_on_terminal, bed, stop, ear)
    with ThreadPoolExecutor() as pool:
        watching = pool.submit(watch)
        try:
            bed.set_fault("storage_failed", "the disk is full")
            assert terminal.is_held.wait(60)
            bed.desk.raise_failure("it has stalled")
            until(lambda: "analysis_failed" in ear.heard)
        finally:
            terminal.released.set()
            stop.set()
        watching.result()
    assert "Recording failed" in terminal.getvalue()
