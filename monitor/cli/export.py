"""`bedside export`: a recording's log, report, beats or signal."""

from __future__ import annotations

import argparse
from pathlib import Path

from monitor.export.recording import FORMATS, export_recording


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING", help="a recording's folder")
    parser.add_argument(
        "--to",
        type=Path,
        required=True,
        action="append",
        metavar="FILE",
        help="repeatable; " + "; ".join(f"NAME{kind.ending}: {kind.title}" for kind in FORMATS),
    )


def run(args: argparse.Namespace) -> int:
    for path in args.to:
        print(f"{export_recording(args.recording, path)}: {path}")
    return 0
