"""`bedside review`: look through a recording."""

from __future__ import annotations

import argparse
from pathlib import Path

from monitor.cli.session import stop_on_signals
from monitor.errors import UserError
from monitor.recording.reader import Recording
from monitor.ui.common.application import create_application


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING", help="a recording's folder")


def run(args: argparse.Namespace) -> int:
    folder = Recording(args.recording).folder  # a wrong path is told before Qt starts
    try:
        create_application()
    except UserError as error:
        raise UserError(str(error).replace("--headless", "bedside export")) from error
    from monitor.ui.review.window import ReviewWindow

    with stop_on_signals() as stop:
        ReviewWindow(folder).run(stop)
    return 0
