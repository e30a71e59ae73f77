"""The benchmark of the window, as a process of its own: `python -m monitor.cli.bench_window`."""

from __future__ import annotations

import argparse
import json
import math
import os
import sys
import tempfile
from pathlib import Path

from monitor.cli.main import main as bedside
from monitor.cli.options import positive_float
from monitor.study.bench.window import (
    SIZE_PX,
    measure_first_trace,
    measure_frames,
    measure_memory,
    report_first_trace,
)
from monitor.ui.common.application import create_application


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m monitor.cli.bench_window", description=__doc__)
    parser.add_argument("--seconds", type=positive_float, default=30.0, help="of real time")
    parser.add_argument("--signal", type=positive_float, default=3600.0, help="s, for the memory")
    parser.add_argument("--soak", type=positive_float, metavar="HOURS", help="memory only, unpaced")
    parser.add_argument("--as-first-trace", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.as_first_trace:
        return report_first_trace(lambda: bedside(["demo"]))
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BEDSIDE_HOME"] = scratch
        platform = create_application().platformName()
        if args.soak:
            figures = measure_memory(3600 * args.soak, Path(scratch), math.inf)
        else:
            figures = measure_first_trace(runs=3)
            figures |= measure_frames(args.seconds) | measure_memory(args.signal, Path(scratch))
    rounded = {name: round(float(value), 2) for name, value in figures.items()}
    print(json.dumps({"platform": platform, "size_px": SIZE_PX, **rounded}, indent=2))
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
