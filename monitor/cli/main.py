"""The `bedside` command. Each subcommand is a module with `configure(parser)` and `run(args)`."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from monitor.errors import EXPECTED_ERRORS, describe_error

COMMANDS = {
    "demo": "monitor a simulated patient",
    "replay": "monitor a file, or a PhysioNet record such as mitdb/208",
    "live": "monitor a serial board, a Bluetooth sensor or an LSL stream",
    "central": "watch many beds on one screen",
    "ports": "list the serial ports, or the Bluetooth sensors nearby",
    "emulate": "serve a record as if it were a serial board",
    "analyze": "write the beats and alarms of records, at full speed",
    "review": "look through a recording or a file, correct it, and sum it up",
    "export": "export a recording or a file; the format follows the extension",
    "fetch": "download a PhysioNet database",
    "evaluate": "score the monitor against annotated records",
    "train": "rebuild the shipped models, or train your own",
    "reproduce": "run the published classifiers under their papers' protocols",
    "bench": "measure speed and memory",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bedside: {message}; see {self.prog} --help\n")


class _PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version

        print("bedside", version("bedside-ecg"))
        parser.exit()


def _build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bedside",
        description="A real-time ECG monitor. With no command, it opens its start page.",
        epilog="bedside is not a medical device. Do not rely on it for anyone's care.",
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="show the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported, which keeps --help and start-up quick.
        if name == chosen:
            importlib.import_module(f"monitor.cli.{name}").configure(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    # A file's name or a µ may be more than the encoding has, above all in a pipe on Windows.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    words = list(sys.argv[1:] if argv is None else argv)
    args = _build_parser(words[0] if words else None).parse_args(words)
    try:
        return int(importlib.import_module(f"monitor.cli.{args.command or 'start'}").run(args))
    except BrokenPipeError:
        # The reader, such as `head`, has left. Keep Python's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except EXPECTED_ERRORS as error:
        print(f"bedside: {describe_error(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
