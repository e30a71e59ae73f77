"""`bedside export`: a recording's log, report, beats or signal."""

from __future__ import annotations

import argparse
from pathlib import Path

from monitor.cli.options import add_analysis_options, add_signal_options
from monitor.cli.records import add_records_argument, analyse_on_terminal, request_of
from monitor.errors import UserError
from monitor.export.recording import FORMATS, check_name, export_recording


def configure(parser: argparse.ArgumentParser) -> None:
    add_records_argument(parser)
    parser.add_argument(
        "--to",
        type=Path,
        required=True,
        action="append",
        metavar="FILE",
        help="repeatable; " + "; ".join(f"NAME{kind.ending}: {kind.title}" for kind in FORMATS),
    )
    parser.add_argument(
        "--original", action="store_true", help="the monitor's own labels, without corrections"
    )
    add_signal_options(parser)
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    request = request_of(args)
    read = [] if request.own_recording() else request.files()
    for path in args.to:
        check_name(path)
        if path.resolve() in read:
            raise UserError(f"{path} is the file that is being read; choose another name")
    folder = analyse_on_terminal(request)
    for path in args.to:
        print(f"{export_recording(folder, path, original=args.original)}: {path}")
    return 0
