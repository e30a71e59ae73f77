"""`bedside demo`: monitor a simulated patient."""

from __future__ import annotations

import argparse

from devices.simulator import SCENARIOS, Simulator
from monitor.cli.session import add_session_options, add_speed_option, run_session


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scenario",
        choices=SCENARIOS,
        default="tour",
        metavar="NAME",
        help=f"one of {', '.join(SCENARIOS)} (default: tour)",
    )
    add_speed_option(parser)
    add_session_options(parser)


def run(args: argparse.Namespace) -> int:
    return run_session(Simulator(args.scenario), args)
