"""Many recorded beds in real time, in one process on one core."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psutil

from monitor.alarm_catalog import CATALOG
from monitor.bed.bed import Bed
from monitor.recording.plan import Plan
from monitor.recording.reader import Recording
from monitor.study.bench.patients import patient

_LOOK_EVERY_S = 0.2
# Of the run, over which the beds start. Patients do not all arrive, and beat, at the same moment.
_STARTING_SHARE = 0.2


@contextmanager
def _on_one_core() -> Iterator[bool]:
    """Threads that start meanwhile share the core. macOS has no way to ask for that."""
    process = psutil.Process()
    if not hasattr(process, "cpu_affinity"):
        yield False
        return
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[-1:])
    try:
        yield True
    finally:
        process.cpu_affinity(cores)


def run_beds(count: int, seconds: float = 60.0) -> dict[str, Any]:
    """Every bed has two simulated leads, and is looked at as a central would."""
    with tempfile.TemporaryDirectory() as scratch, _on_one_core() as is_pinned:
        folders = [Path(scratch) / str(number) for number in range(count)]
        with ExitStack() as running:
            beds = [
                Bed(patient(number), Plan(record_folder=folder), watched=False)
                for number, folder in enumerate(folders)
            ]
            began, began_cpu_s, lag_s = time.monotonic(), time.process_time(), 0.0
            started_at = []
            for bed in beds:
                started_at.append(time.monotonic())
                bed.start()
                running.callback(bed.stop)
                time.sleep(_STARTING_SHARE * seconds / count)
            while time.monotonic() - began < seconds:
                time.sleep(_LOOK_EVERY_S)
                for bed, start in zip(beds, started_at, strict=True):
                    lag_s = max(lag_s, time.monotonic() - start - bed.status().time_s)
            # By the signal and not the clock, so that falling behind does not look cheap.
            mean_signal_s = sum(bed.status().time_s for bed in beds) / count
            cpu_percent = 100 * (time.process_time() - began_cpu_s) / mean_signal_s
            memory_mb = psutil.Process().memory_info().rss / 1e6
        alarms = [alarm for folder in folders for alarm in Recording(folder).alarms()]
        return {
            "beds": count,
            "on_one_core": is_pinned,
            "cpu_percent": cpu_percent,
            "memory_mb": memory_mb,
            "furthest_behind_s": lag_s,
            "shortest_recording_s": min(Recording(folder).duration_s() for folder in folders),
            "patient_alarms": sum(not CATALOG[alarm.name].technical for alarm in alarms),
            "failures": sum(alarm.name.endswith("_failed") for alarm in alarms),
        }
