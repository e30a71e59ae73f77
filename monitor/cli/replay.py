"""`bedside replay`: monitor a file, a recording or a PhysioNet record."""

from __future__ import annotations

import argparse

from monitor.cli.fetch import fetch_if_named
from monitor.cli.options import add_signal_options
from monitor.cli.session import add_session_options, add_speed_option, run_session
from replay import open_record


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="RECORD",
        help="a file, with or without its extension; a recording; or a name such as mitdb/208",
    )
    add_speed_option(parser)
    add_signal_options(parser)
    add_session_options(parser)


def run(args: argparse.Namespace) -> int:
    path = fetch_if_named(args.source)
    return run_session(open_record(path, lead=args.lead, fs_hz=args.fs), args, record_path=path)
