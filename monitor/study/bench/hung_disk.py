"""A run in real time whose flushes to the disk never return, until they do."""

from __future__ import annotations

import math
import os
import tempfile
import threading
import time
from pathlib import Path
from unittest import mock

from devices.simulator import Simulator
from monitor.bed.bed import Bed
from monitor.recording.plan import Plan
from monitor.recording.reader import Recording

_PATIENCE_S = 60.0


def hang_fsync() -> dict[str, float]:
    """A time is infinite if what it waits for never came."""
    has_hung, may_go_on, fsync = threading.Event(), threading.Event(), os.fsync

    def hang(file: int) -> None:
        has_hung.set()
        may_go_on.wait()
        fsync(file)

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "recording"
        bed = Bed(Simulator("sinus"), Plan(record_folder=folder), watched=False)
        try:
            with mock.patch("os.fsync", hang):
                bed.start()
                has_hung.wait(_PATIENCE_S)
                hung_at_s = bed.status().time_s
                raised_after_s = _time_until_alarm(bed, is_active=True)
                analysed_s = bed.status().time_s - hung_at_s
            may_go_on.set()
            ended_after_s = _time_until_alarm(bed, is_active=False)
        finally:
            may_go_on.set()
            bed.stop()
        return {
            "alarm_after_s": raised_after_s,
            "signal_analysed_meanwhile_s": analysed_s,
            "alarm_ends_after_recovery_s": ended_after_s,
            "signal_lost_s": bed.status().time_s - Recording(folder).duration_s(),
        }


def _time_until_alarm(bed: Bed, *, is_active: bool) -> float:
    began = time.monotonic()
    while (waited_s := time.monotonic() - began) < _PATIENCE_S:
        shown = (each.alarm for each in bed.status().announcements)
        if any(a.name == "storage_failed" and a.end_s is None for a in shown) == is_active:
            return waited_s
        time.sleep(0.05)
    return math.inf
