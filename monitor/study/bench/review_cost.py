"""How long a long recording takes to open for review."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from devices.simulator import Simulator
from devices.source import Block
from monitor.errors import UserError
from monitor.events import Alarm, Beat, Event
from monitor.pipeline import Pipeline
from monitor.recording.recorder import Recorder

_OPEN = """
import sys
from monitor.cli.review import create_application
create_application()
from monitor.ui.review.window import ReviewWindow
window = ReviewWindow(sys.argv[1])
window.show()
window.grab()
print("painted", flush=True)
"""


def review_open_seconds(hours: float = 24.0, repeats: int = 3) -> float:
    """Return the wall time from starting Python to the painted review window, at best."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "recording"
        record_tours(folder, hours)
        return min(_time_opening(folder) for _ in range(repeats))


def record_tours(folder: Path, hours: float) -> None:
    """Analyse the demo's tour once and record it over and over: far more alarms than is usual."""
    source = Simulator("tour")
    tour_s = round(sum(segment.seconds for segment in source.script))
    length = round(tour_s * source.info.fs_hz)
    pipeline = Pipeline(source.info)
    steps: list[tuple[Block, list[Event]]] = []
    while (done := steps[-1][0].end if steps else 0) < length:
        block = source.read(length - done)
        steps.append((block, pipeline.push(block)))
    ids = 1 + max(event.id for _, events in steps for event in events if isinstance(event, Alarm))
    recorder = Recorder(folder, source.info, pipeline.settings, pipeline.model_identity, "adaptive")
    for turn in range(math.ceil(hours * 3600 / tour_s)):
        for block, events in steps:
            later = [_later(event, turn * tour_s, turn * length, turn * ids) for event in events]
            recorder.write(replace(block, start=block.start + turn * length), later)
    if fault := recorder.close():
        raise UserError(f"cannot record to {folder}: {fault}; set TMPDIR to a place with room")


def _later(event: Event, seconds: float, samples: int, ids: int) -> Event:
    if isinstance(event, Alarm):
        return replace(
            event,
            id=event.id + ids,
            start_s=event.start_s + seconds,
            raised_s=event.raised_s + seconds,
            end_s=None if event.end_s is None else event.end_s + seconds,
        )
    if isinstance(event, Beat):
        event = replace(event, sample=event.sample + samples, labelled_s=event.labelled_s + seconds)
    return replace(event, time_s=event.time_s + seconds)


def _time_opening(folder: Path) -> float:
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-c", _OPEN, str(folder)],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as child:
        line = ""
        for line in child.stdout or ():
            if line == "painted\n":
                return time.perf_counter() - started
    raise UserError(f"the review window did not open: {line.strip()}")
