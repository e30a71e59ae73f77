"""What a long recording costs to review. Run as a program, it prints JSON."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from monitor.errors import UserError
from monitor.recording import layout
from monitor.study.bench.kills import kill_at_random
from monitor.study.bench.patients import record_tours


def measure(scratch: Path) -> dict[str, object]:
    from monitor.study.bench.window import measure_frames
    from monitor.ui.common.application import create_application

    day, week = scratch / "day", scratch / "week"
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
    report["kills_while_correcting"] = kill_at_random(100, ["correcting"])["correcting"]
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"QT_QPA_PLATFORM": "offscreen", "BEDSIDE_HOME": home}
        print(json.dumps(measure(Path(home)), default=float))
