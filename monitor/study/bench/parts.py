"""Speed and memory. Whatever a user would start as a command is measured as that command."""

from __future__ import annotations

import json
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from dsp.units import Floats
from monitor.analysis.models import CLASSIFIER_NAMES, load_models
from monitor.errors import UserError
from monitor.study import databases
from monitor.study.strips import Strip, load_strip

Report = dict[str, Any]

# A quiet record, one in bigeminy, and one with a thousand PVCs and some noise.
_RECORDS = ("100", "119", "208")
_REPEATS = 3
_BEDSIDE = (sys.executable, "-m", "monitor")


def hardware() -> Report:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))
        processor = named[1] if named else processor
    return {
        "processor": processor,
        "cores": psutil.cpu_count(),
        "system": platform.system(),
        "python": platform.python_version(),
        "numpy": np.__version__,
    }


def _best_cpu_s(work: Callable[..., object], *arguments: object, repeats: int = _REPEATS) -> float:
    return min(
        timeit.repeat(lambda: work(*arguments), "gc.enable()", time.process_time, repeats, 1)
    )


def _peers() -> Iterator[tuple[str, Callable[[Floats, float], object]]]:
    """The other QRS detectors that are installed."""
    with suppress(ImportError):
        from wfdb.processing import xqrs_detect

        yield "xqrs", lambda signal, fs_hz: xqrs_detect(signal, fs_hz, verbose=False)
    with suppress(ImportError):
        import neurokit2

        yield (
            "neurokit2",
            lambda signal, fs_hz: neurokit2.ecg_peaks(neurokit2.ecg_clean(signal, fs_hz), fs_hz),
        )
    with suppress(ImportError):
        import sleepecg

        yield "sleepecg", sleepecg.detect_heartbeats


def _analyse(strip: Strip, classifier: str) -> None:
    for _ in strip.analyse(load_models(classifier)):
        pass


def analysis() -> Report:
    """Processor time for the whole analysis of a record, with both leads and with one."""
    if not (records := databases.database_records("mitdb")):
        raise UserError("the folder of mitdb is empty; run `bedside fetch mitdb`")
    peers = dict(_peers())
    report: Report = {}
    every_s: list[dict[str, float]] = []
    for record in records:
        strip = load_strip(record, annotated=False)
        first_lead = strip.samples[:, 0].copy()
        repeats = _REPEATS if record.name in _RECORDS else 1
        cpu_s = {"bedside": _best_cpu_s(_analyse, strip, "adaptive", repeats=repeats)}
        cpu_s["one_lead"] = _best_cpu_s(_analyse, strip.lead(0), "adaptive", repeats=repeats)
        for peer, detect in peers.items():
            cpu_s[peer] = _best_cpu_s(detect, first_lead, strip.fs_hz, repeats=repeats)
        every_s.append(cpu_s)
        if record.name in _RECORDS:
            report[record.name] = _speeds(cpu_s, strip.duration_s)
    for title, summary in (("median", statistics.median), ("mean", statistics.fmean)):
        usual_s = {name: summary([each[name] for each in every_s]) for name in cpu_s}
        report[title] = _speeds(usual_s, strip.duration_s)
    report["slowest"] = _speeds(max(every_s, key=lambda each: each["bedside"]), strip.duration_s)
    if "xqrs" in peers:
        report["records_3_times_xqrs"] = sum(s["xqrs"] >= 3 * s["bedside"] for s in every_s)
    return report


def _speeds(cpu_s: dict[str, float], duration_s: float) -> Report:
    ours_s = cpu_s["bedside"]
    report = {"cpu_s": ours_s, "times_real_time": duration_s / ours_s}
    report |= {f"{name}_cpu_s": peer_s for name, peer_s in cpu_s.items() if name != "bedside"}
    return report | ({"times_xqrs": cpu_s["xqrs"] / ours_s} if "xqrs" in cpu_s else {})


def methods() -> Report:
    """How many times faster than real time the monitor runs with each classifier."""
    strip = load_strip(databases.database_dir("mitdb") / "119").cut(0, 600)
    return {
        name: strip.duration_s / _best_cpu_s(_analyse, strip, name, repeats=2)
        for name in CLASSIFIER_NAMES
    }


def _run(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        reason = (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]
        raise UserError(f"the benchmark's `{' '.join(command[2:4])}` failed: {reason}")
    return done.stdout


def _wall_s(*arguments: str) -> float:
    return timeit.timeit(lambda: _run(*_BEDSIDE, *arguments), number=1)


def start() -> Report:
    return {"help_s": min(_wall_s("--help") for _ in range(5))}


def jobs() -> Report:
    """`analyze` on all of MIT-BIH with one process, and with two."""
    with tempfile.TemporaryDirectory() as out:
        command = ("analyze", str(databases.database_dir("mitdb")), "--out", out, "--jobs")
        one_s, two_s = _wall_s(*command, "1"), _wall_s(*command, "2")
    return {"one_job_s": one_s, "two_jobs_s": two_s, "speed_up": one_s / two_s}


def _watch_demo(*arguments: str) -> Floats:
    """Run a recorded demo. Each row: wall and processor seconds, MB in memory, bytes of signal."""
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "recording"
        command = (*_BEDSIDE, "demo", "--headless", "--record", str(folder), *arguments)
        with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as demo:
            while demo.poll() is None:
                with suppress(psutil.Error, OSError):
                    cpu_s, memory_mb = sum(demo.cpu_times()[:2]), demo.memory_info().rss / 1e6
                    written = (folder / "signal.dat").stat().st_size
                    rows.append((time.perf_counter(), cpu_s, memory_mb, written))
                time.sleep(0.2)
        if demo.returncode or len(rows) < 10:
            raise UserError(
                "the benchmark's demo failed or was too short; try `bedside demo --headless`"
            )
    return np.array([row for row in rows if row[2] and row[3]])


def live() -> Report:
    """The demo in real time and blocks of 50 ms, recorded, with the simulator's own cost."""
    rows = _watch_demo("--duration", "40")
    wall_s, cpu_s = (rows[-5] - rows[15])[:2]
    return {"cpu_percent": float(100 * cpu_s / wall_s)}


def soak(hours: float) -> Report:
    """Memory and processor time early and late in a long unpaced run, with recording."""
    report: Report = {}
    for scenario, length_h in (("tour", hours), ("noise", hours / 6)):
        duration = str(round(3600 * length_h))
        rows = _watch_demo("--speed", "max", "--scenario", scenario, "--duration", duration)
        progress, cpu_s, memory_mb = rows[:, 3] / rows[-1, 3], rows[:, 1], rows[:, 2]
        early, late = (
            (
                float(np.diff(np.interp(fifth, progress, cpu_s))[0]) / (0.2 * length_h),
                float(np.median(np.interp(np.linspace(*fifth), progress, memory_mb))),
            )
            for fifth in ((0.1, 0.3), (0.78, 0.98))
        )
        report[scenario] = {
            "hours": length_h,
            "memory_early_mb": early[1],
            "memory_late_mb": late[1],
            "cpu_s_an_hour_early": early[0],
            "cpu_s_an_hour_late": late[0],
        }
    return report


def run_module(module: str, *arguments: object) -> Report:
    """Run a benchmark that needs a process of its own, and return the figures that it prints."""
    return dict(json.loads(_run(sys.executable, "-m", module, *map(str, arguments))))


window = partial(run_module, "monitor.cli.bench_window")
window_soak = partial(window, "--soak")
review = partial(run_module, "monitor.study.bench.review_cost")
ward_soak = partial(run_module, "monitor.study.bench.ward_window", "--hours")
