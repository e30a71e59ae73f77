"""`bedside bench`: speed, memory and the harm that faults do, on this machine."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from pkgutil import resolve_name

from monitor.cli import options
from monitor.errors import EXPECTED_ERRORS, UserError, describe_error
from monitor.study import reports

# Each part's function in `study.bench`, and the options that it is given.
_PARTS: dict[str, tuple[str, ...]] = {
    "analysis": ("parts:analysis",),
    "methods": ("parts:methods",),
    "start": ("parts:start",),
    "live": ("parts:live",),
    "beds": ("beds:run_beds", "beds"),
    "serial": ("serial_cost:measure",),
    "window": ("parts:window",),
    "review": ("parts:review",),
    "jobs": ("parts:jobs",),
    "hung-disk": ("hung_disk:hang_fsync",),
    "kills": ("kills:kill_at_random", "kills"),
    "fuzz": ("fuzz:measure", "inputs"),
    "soak": ("parts:soak", "hours"),
    "window-soak": ("parts:window_soak", "hours"),
    "ward": ("ward:measure_ward", "port"),
    "ward-soak": ("parts:ward_soak", "hours"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"{', '.join(_PARTS)} (default: all)")
    add("--hours", type=options.positive_float, default=72.0, help="of a soak (default: 72)")
    add("--beds", type=options.positive_int, default=64, metavar="N", help="(default: 64)")
    add("--kills", type=options.positive_int, default=1000, metavar="N", help="(default: 1000)")
    add("--port", type=options.positive_int, default=18830, help="of the ward (default: 18830)")
    add("--inputs", type=options.positive_int, default=1000, metavar="N", help="(default: 1000)")
    add("--json", type=Path, metavar="FILE", help="also write the figures here")


def run(args: argparse.Namespace) -> int:
    if unknown := [part for part in args.parts if part not in _PARTS]:
        raise UserError(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(_PARTS)}")
    report, failed = {}, False
    for part in ("hardware", *(args.parts or _PARTS)):
        function, *wanted = _PARTS.get(part, ("parts:hardware",))
        measure = resolve_name(f"monitor.study.bench.{function}")
        try:
            report[part] = measure(*(getattr(args, name) for name in wanted))
        except EXPECTED_ERRORS as error:
            print(f"bedside: {part}: {describe_error(error)}", file=sys.stderr)
            failed = True
        else:
            print(*reports.outline({part: report[part]}), sep="\n", flush=True)
    if args.json:
        reports.write_json(args.json, report)
    return int(failed)
