"""Measures the real window on the demo.

Without a display it draws off screen, which leaves out only the copy to the display.
"""

from __future__ import annotations

import itertools
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from monitor.ui.common.application import create_application

if TYPE_CHECKING:
    from monitor.recording.plan import Plan
    from monitor.ui.main_window import MainWindow

SIZE_PX = (1920, 1080)
WARM_UP_S = 3.0
# At 30 frames a second, a frame is late when it comes over half a frame after its time.
ON_TIME_S = 1.5 / 30
SOAK_SPEED = 100.0
_WARM_SHARE = 0.25  # of the soak, after which memory should be flat
_READINGS = 500


def measure_frames(seconds: float, reviewed: Path | None = None) -> dict[str, float]:
    """Run two leads in real time, and time every frame that showed new samples.

    A file that is `reviewed` is opened and analysed meanwhile.
    """
    from PySide6.QtCore import Qt

    from monitor.recording.plan import Plan

    frames: list[tuple[float, float, float, float]] = []  # shown, arrived, CPU of all and of GUI

    def note(arrived_at: float) -> None:
        if not frames or arrived_at != frames[-1][1]:
            frames.append((time.monotonic(), arrived_at, time.process_time(), time.thread_time()))

    def watch(window: MainWindow) -> None:
        if reviewed:
            window.reviews.open([reviewed])
        # Queued, so that it runs once the painted strip has gone to the screen.
        window.page.sweep.painted.connect(note, Qt.ConnectionType.QueuedConnection)

    _run_demo(Plan(duration_s=WARM_UP_S + seconds), watch)
    table = np.array(frames)
    shown, arrived, cpu_s, gui_cpu_s = table[table[:, 0] >= table[-1, 0] - seconds].T
    elapsed_s = shown[-1] - shown[0]
    # The oldest sample of a frame came just after the newest of the frame before.
    latency_ms = 1000 * (shown[1:] - arrived[:-1])
    return {
        "cpu_percent": 100 * (cpu_s[-1] - cpu_s[0]) / elapsed_s,
        "gui_thread_cpu_percent": 100 * (gui_cpu_s[-1] - gui_cpu_s[0]) / elapsed_s,
        "frames_per_s": (len(shown) - 1) / elapsed_s,
        "frames_on_time_percent": 100 * np.mean(np.diff(shown) <= ON_TIME_S),
        "latency_median_ms": np.median(latency_ms),
        "latency_p99_ms": np.percentile(latency_ms, 99),
    }


def measure_memory(signal_s: float, scratch: Path, speed: float = SOAK_SPEED) -> dict[str, float]:
    """Send `signal_s` through the window, with recording, and follow the resident memory."""
    import psutil

    from monitor.bed.desk import Status
    from monitor.recording.plan import Plan

    process, frames = psutil.Process(), itertools.count()
    # One reading for each share of the signal, or the readings themselves would be a leak.
    readings: dict[int, tuple[float, float]] = {}

    def read(status: Status) -> None:
        share = round(_READINGS * status.time_s / signal_s)
        readings[share] = status.time_s, process.memory_info().rss / 1e6

    def watch(window: MainWindow) -> None:
        window.page.refreshed.connect(read)
        window.page.sweep.painted.connect(lambda _: next(frames))

    _run_demo(Plan(speed=speed, duration_s=signal_s, record_folder=scratch / "soak"), watch)
    times_s, megabytes = np.array(list(readings.values())).T
    return {
        "memory_signal_s": times_s[-1],
        "memory_frames": next(frames),
        "memory_warm_mb": np.interp(_WARM_SHARE * signal_s, times_s, megabytes),
        "memory_half_way_mb": np.interp(signal_s / 2, times_s, megabytes),
        "memory_end_mb": megabytes[-1],
        "memory_peak_mb": megabytes.max(),
    }


def measure_first_trace(runs: int) -> dict[str, float]:
    """Return the median time from launching `bedside demo` to its first drawn samples."""
    command = [sys.executable, "-m", "monitor.cli.bench_window", "--as-first-trace"]
    times_s = []
    for _ in range(runs):
        launched_at = time.time()
        drawn_at = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
        times_s.append(float(drawn_at) - launched_at)
    return {"first_trace_s": float(np.median(times_s))}


def report_first_trace(launch: Callable[[], int]) -> int:
    from PySide6.QtCore import QTimer

    from monitor.ui.main_window import MainWindow

    application = create_application()

    def look() -> None:
        for window in application.topLevelWidgets():
            if isinstance(window, MainWindow) and window.windowHandle().isExposed():
                excerpt = window.page.sweep.excerpt
                if excerpt and len(excerpt.samples) > 1:
                    window.repaint()
                    print(time.time())
                    timer.stop()
                    window.close()

    timer = QTimer(interval=5)
    timer.timeout.connect(look)
    timer.start()
    return launch()


def _run_demo(plan: Plan, watch: Callable[[MainWindow], None]) -> None:
    from devices.simulator import Simulator
    from monitor.bed.bed import Bed
    from monitor.bed.preferences import Preferences
    from monitor.ui.main_window import MainWindow

    window, bed = MainWindow(Preferences()), Bed(Simulator(), plan)
    window.setFixedSize(*SIZE_PX)
    watch(window)
    bed.start()
    window.watch(bed)
    window.run(threading.Event())
    window.deleteLater()
