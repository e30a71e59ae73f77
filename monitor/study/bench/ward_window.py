"""Measures the central's real window, for `bedside bench ward` and `ward-soak`. Prints JSON."""

from __future__ import annotations

import argparse
import json
import os
import sys
import threading
import time
from typing import TYPE_CHECKING

import numpy as np
import psutil

from monitor.bed.preferences import Display
from monitor.settings import Settings
from monitor.study.bench.played_beds import PlayedBed, analyse_tour
from monitor.study.bench.window import ON_TIME_S, SIZE_PX
from monitor.ui.common.application import create_application
from monitor.ward.broker import find_broker
from monitor.ward.link import LocalLink
from monitor.ward.publisher import Publisher
from monitor.ward.station import Station

if TYPE_CHECKING:
    from monitor.ui.central.window import CentralWindow

_WARM_UP_S = 8.0
_SOAK_STEP_S, _STEPS_A_FRAME = 1.0, 60


def measure_frames(window: CentralWindow, url: str, seconds: float) -> dict[str, float]:
    from PySide6.QtCore import QTimer

    frames: list[tuple[float, float]] = []

    def note() -> None:
        frames.append((time.monotonic(), time.process_time()))

    def note_lag() -> None:
        # A frame that is on time because it left traces out must show.
        traces = (sector.trace.playout for sector in window.page.grid.sectors.values())
        if frames and frames[-1][0] > frames[0][0] + _WARM_UP_S:
            lags_s.extend(each.history.end()[1] - each.head_s for each in traces if each)

    lags_s: list[float] = []
    sampler = QTimer(interval=1000)
    sampler.timeout.connect(note_lag)
    sampler.start()
    window.station.join(find_broker(url, "central"))
    # Queued, so that it runs once the frame has been painted.
    window.page.framed.connect(lambda: QTimer.singleShot(0, note))
    QTimer.singleShot(3000, window.station.central.sort_by_name)
    window.run(threading.Event(), _WARM_UP_S + seconds)
    table = np.array(frames)
    shown, cpu_s = table[table[:, 0] >= table[0, 0] + _WARM_UP_S].T
    elapsed_s = shown[-1] - shown[0]
    return {
        "sweeping": sum(bed.state == "running" for bed in window.page.view.beds),
        "cpu_percent": 100 * (cpu_s[-1] - cpu_s[0]) / elapsed_s,
        "trace_lag_p95_s": float(np.percentile(lags_s, 95)),
        "frames_per_s": (len(shown) - 1) / elapsed_s,
        "frames_on_time_percent": 100 * np.mean(np.diff(shown) <= ON_TIME_S),
    }


def measure_memory(window: CentralWindow, now: list[float], hours: float) -> dict[str, float]:
    """Send every sample and alarm of one bed through the window, on a clock that runs fast."""
    application, process = create_application(), psutil.Process()
    bed, near, central = PlayedBed(analyse_tour(_SOAK_STEP_S)), LocalLink(), window.station.central
    central.watch(near)
    publisher = Publisher(bed, "Bed 1", LocalLink(near))
    publisher.listen()
    window.show()
    megabytes: list[float] = []
    while now[0] < 3600 * hours:
        for _ in range(_STEPS_A_FRAME):
            now[0] += _SOAK_STEP_S
            bed.step()
            publisher.take_turn(now[0])
        window.page.refresh(everything=True)
        application.processEvents()
        if now[0] % 600 == 0 or not megabytes:
            megabytes.append(process.memory_info().rss / 1e6)
    window.shut_down()
    quarter, half, end = np.interp((0.25, 0.5, 1), np.linspace(0, 1, len(megabytes)), megabytes)
    return {
        "hours": hours,
        "alarms": central.log.count,
        "messages_dropped": central.dropped.total(),
        "memory_quarter_mb": quarter,
        "memory_half_mb": half,
        "memory_end_mb": end,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", help="time the frames on this ward")
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--hours", type=float, default=72.0, help="of the soak, without --url")
    args = parser.parse_args()
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    platform = create_application().platformName()
    from monitor.ui.central.window import CentralWindow

    now = [0.0]
    station = Station(Settings(), clock=time.monotonic if args.url else lambda: now[0])
    window = CentralWindow(station, Display())
    window.setFixedSize(*SIZE_PX)
    if args.url:
        figures = measure_frames(window, args.url, args.seconds)
    else:
        figures = measure_memory(window, now, args.hours)
    print(json.dumps({"platform": platform, **figures}))
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
