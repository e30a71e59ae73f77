"""`bedside emulate`: serve a record, or the simulator, as if it were a serial board."""

from __future__ import annotations

import argparse
import sys
from contextlib import closing

from devices.emulator import PtyEndpoint, SocketEndpoint, board_packets, serve
from devices.formats import FORMATS
from devices.simulator import SCENARIOS, Simulator
from devices.source import Source
from monitor.cli.options import add_signal_options, positive_int
from monitor.cli.session import add_speed_option, stop_on_signals
from monitor.errors import UserError
from monitor.folders import download_dir
from replay import open_record
from replay.physionet import resolve_record


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        default="demo",
        metavar="RECORD",
        help="a file or a name such as mitdb/208; or the simulator, as demo (the default) or "
        "demo:SCENARIO",
    )
    parser.add_argument(
        "--protocol",
        type=str.lower,
        choices=FORMATS,
        default="bedside",
        metavar="P",
        help=f"{', '.join(FORMATS)} (default: bedside)",
    )
    parser.add_argument(
        "--socket",
        type=positive_int,
        nargs="?",
        const=0,
        default=0 if sys.platform == "win32" else None,
        metavar="TCP_PORT",
        help="serve on 127.0.0.1 instead of a pseudo-terminal (always, on Windows)",
    )
    parser.add_argument("--loop", action="store_true", help="start again at the record's end")
    add_speed_option(parser)
    add_signal_options(parser)


def run(args: argparse.Namespace) -> int:
    board = FORMATS[args.protocol].emulated_board()
    with (
        _open_source(args) as source,
        closing(PtyEndpoint() if args.socket is None else SocketEndpoint(args.socket)) as endpoint,
        stop_on_signals() as stop,
    ):
        # Only the port goes to standard output, for scripts.
        print(endpoint.name, flush=True)
        # Text has no rate but its pace, which any other speed would falsify.
        hint = f" --fs {board.rate_hz:g}" if args.protocol == "text" and args.speed != 1 else ""
        print(
            f"Serving {source.info.name} as {args.protocol} until Ctrl-C. "
            f"In another terminal: bedside live {endpoint.name}{hint}",
            file=sys.stderr,
        )
        serve(board_packets(source, board, args.loop), board, endpoint, stop, args.speed)
    return 0


def _open_source(args: argparse.Namespace) -> Source:
    kind, _, scenario = args.source.partition(":")
    if kind != "demo":
        path = resolve_record(args.source, download_dir())
        return open_record(path, lead=args.lead, fs_hz=args.fs)
    if scenario and scenario not in SCENARIOS:
        raise UserError(f"no scenario is named {scenario!r}; use one of {', '.join(SCENARIOS)}")
    return Simulator(scenario) if scenario else Simulator()
