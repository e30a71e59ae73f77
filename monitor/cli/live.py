"""`bedside live`: monitor a serial board, a Bluetooth sensor or a Lab Streaming Layer stream."""

from __future__ import annotations

import argparse
import sys

from devices.formats import FORMATS
from devices.port import find_ports
from devices.receiver import BoardOptions
from devices.source import Source
from monitor.bed.connecting import open_live
from monitor.cli.options import positive_float, positive_int
from monitor.cli.session import add_session_options, run_session
from monitor.errors import UserError
from monitor.ui.common.application import create_application


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "port",
        nargs="?",
        metavar="PORT",
        help="such as /dev/ttyUSB0, COM3, socket://HOST:PORT, ble:NAME_OR_ADDRESS or lsl:NAME "
        "(default: offer the likely ones)",
    )
    board = parser.add_argument_group("the board", "whatever is not given is found out")
    board.add_argument(
        "--protocol", type=str.lower, choices=FORMATS, metavar="P", help=", ".join(FORMATS)
    )
    board.add_argument("--baud", type=positive_int, metavar="B", help="the baud rate")
    board.add_argument("--lead", metavar="NAME_OR_INDEX", help="the channel, counted from 0")
    board.add_argument(
        "--second-lead", metavar="NAME_OR_INDEX", help="another channel with ECG of the same heart"
    )
    board.add_argument("--fs", type=positive_float, metavar="HZ", help="the sampling rate")
    board.add_argument(
        "--counts-per-mv", type=positive_float, metavar="N", help="the scale at the electrodes"
    )
    board.add_argument("--invert", action="store_true", help="turn the signal upside down")
    add_session_options(parser)


def run(args: argparse.Namespace) -> int:
    options = BoardOptions(
        args.protocol,
        args.baud,
        args.lead,
        args.fs,
        args.counts_per_mv,
        args.invert,
        args.second_lead,
    )
    if args.lsl_out and (args.port or "").lower() == f"lsl:{args.lsl_out}".lower():
        raise UserError("--lsl-out would repeat the name of the stream that is read; give another")
    if not args.headless:
        create_application()  # if there can be no window, say so before waiting for the board
    source: Source | None
    if args.port is None and not args.headless:
        from monitor.ui.sources.connect_dialog import connect_board

        source = connect_board(None, options)
    else:
        source = _connect(args.port or _only_likely_port(), options)
    return run_session(source, args) if source else 0


def _connect(port: str, options: BoardOptions) -> Source:
    if sys.stderr.isatty():
        print(f"Looking for a signal on {port} ...", file=sys.stderr)
    source = open_live(port, options)
    facts = [
        source.format_text,
        source.rate_text,
        "mV" if source.info.calibrated else "uncalibrated",
    ]
    facts += [f"battery {source.battery_text}"] if source.battery_text else []
    print(f"{port}: {', '.join(facts)}", file=sys.stderr)
    return source


def _only_likely_port() -> str:
    likely = [entry.device for entry in find_ports() if entry.likely]
    if not likely:
        raise UserError(
            "no board found; plug one in, or name its port ('bedside ports' lists them)"
        )
    if len(likely) > 1:
        raise UserError(f"several ports may have a board; name one of {', '.join(likely)}")
    return likely[0]
