"""What a long recording costs to review. Run as a program, it prints JSON."""

from __future__ import annotations

import json
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from devices.simulator import Simulator
from devices.source import Block
from monitor.errors import UserError
from monitor.events import Alarm, Beat, Event
from monitor.pipeline import Pipeline
from monitor.recording import layout
from monitor.recording.reader import Recording
from monitor.recording.recorder import Recorder

_EDITED_BEATS = 20_000
# Makes corrections without end, and reports each only once it is made.
_EDITOR = f"""
import itertools, os, sys
import numpy as np
from monitor.recording.corrections import Correction
from monitor.recording.reader import Recording

recording = Recording(sys.argv[1])
for count in itertools.count(1):
    recording.add_correction(Correction("V", np.arange({_EDITED_BEATS}) + count))
    os.write(1, b"%d\\n" % count)
"""


def measure(scratch: Path) -> dict[str, object]:
    from monitor.study.bench.window import measure_frames
    from monitor.ui.common.application import create_application

    day, week, short = (scratch / name for name in ("day", "week", "short"))
    record_tours(day, 24)
    for name in (layout.HEADER, layout.SAMPLES):  # by themselves, they are a WFDB record
        shutil.copy(day / name, scratch)
    file = scratch / layout.HEADER
    report: dict[str, object] = {
        "file_of_24_hours": min(
            (use_review(file, "open") for _ in range(3)), key=lambda f: f["open_s"]
        ),
        "recording_of_24_hours": use_review(day),
    }
    create_application()
    for name, reviewed in (("live_trace_alone", None), ("live_trace_beside_a_review", file)):
        frames = measure_frames(15, reviewed)
        report[name] = {key: frames[key] for key in ("frames_per_s", "frames_on_time_percent")}
    record_tours(week, 7 * 24)
    report["recording_of_7_days"] = use_review(week)
    record_tours(short, 0.01)
    report["kills_while_correcting"] = kill_while_correcting(short, 100)
    return report


def use_review(path: Path, *words: str) -> dict[str, float]:
    """Run `bedside review` with a stand-in for its user, and follow its memory."""
    command = [sys.executable, "-m", "monitor.cli.bench_review", str(path), *words]
    launched_at, peak_mb = time.time(), 0.0
    with psutil.Popen(command, stdout=subprocess.PIPE) as child:
        while child.poll() is None:
            with suppress(psutil.Error):
                peak_mb = max(peak_mb, child.memory_info().rss / 1e6)
            time.sleep(0.02)
        if child.returncode:
            raise UserError(f"the review failed; try `bedside review {path}`")
        figures = json.loads(child.stdout.read())
    return {"open_s": figures.pop("painted_at") - launched_at, **figures, "peak_memory_mb": peak_mb}


def kill_while_correcting(folder: Path, kills: int) -> dict[str, int]:
    """Count the edits that had been made and were lost, and those that were left in part."""
    lost = partial = 0
    for seed in range(kills):
        with tempfile.TemporaryDirectory() as scratch:
            copy = shutil.copytree(folder, Path(scratch) / "copy")
            command = [sys.executable, "-c", _EDITOR, str(copy)]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as editor:
                assert editor.stdout
                lines = [editor.stdout.readline()]
                time.sleep(random.Random(seed).uniform(0, 0.05))
                editor.kill()
                lines += editor.stdout.readlines()
            kept = Recording(copy).corrections()
        lost += max(int(lines[-1]) - len(kept), 0)
        partial += sum(len(each.samples) != _EDITED_BEATS for each in kept)
    return {"kills": kills, "edits_lost": lost, "edits_left_in_part": partial}


def record_tours(folder: Path, hours: float) -> None:
    """Analyse the demo's tour once and record it over and over: far more alarms than is usual."""
    source = Simulator("tour")
    tour_s = round(sum(segment.seconds for segment in source.script))
    length = round(tour_s * source.info.fs_hz)
    pipeline = Pipeline(source.info)
    blocks: list[Block] = []
    while (done := blocks[-1].end if blocks else 0) < length:
        blocks.append(source.read(length - done))
    samples = np.concatenate([block.samples for block in blocks])
    events = pipeline.push(Block(0, samples))
    ids = 1 + max(event.id for event in events if isinstance(event, Alarm))
    recorder = Recorder(folder, source.info, pipeline.settings, pipeline.model_identity, "adaptive")
    for turn in range(math.ceil(hours * 3600 / tour_s)):
        later = [_later(event, turn * tour_s, turn * length, turn * ids) for event in events]
        recorder.write(Block(turn * length, samples), later)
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"QT_QPA_PLATFORM": "offscreen", "BEDSIDE_HOME": home}
        print(json.dumps(measure(Path(home)), default=float))
