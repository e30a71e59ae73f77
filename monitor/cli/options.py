"""Options that several commands share."""

from __future__ import annotations

import argparse
import glob
import math
import os

from monitor.settings import LIMITS


def positive_float(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return number


def positive_int(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def expanded(text: str) -> list[str]:
    """Windows' shells leave * and ? to the program."""
    pattern = text.replace("[", "[[]")
    return [text] if os.path.lexists(text) else sorted(glob.glob(pattern)) or [text]  # noqa: PTH207


def add_signal_options(parser: argparse.ArgumentParser) -> None:
    """Add `--lead` and `--fs`."""
    parser.add_argument(
        "--lead",
        metavar="NAME_OR_INDEX",
        help="the lead to analyse, counted from 0 (default: MLII or II, else the first ECG)",
    )
    parser.add_argument(
        "--fs", type=positive_float, metavar="HZ", help="the sampling rate, instead of the file's"
    )


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    """Add `--classifier`, which is None unless given, and `--set`, as `args.assignments`."""
    parser.add_argument(
        "--classifier", metavar="NAME_OR_FILE", help="a method or a model file (default: adaptive)"
    )
    parser.add_argument(
        "--set",
        dest="assignments",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"repeatable; keys: {', '.join(LIMITS)}, ALARM.priority, ALARM.enabled",
    )


def add_jobs_option(parser: argparse.ArgumentParser) -> None:
    """Add `--jobs`, where -1 is one for each core."""
    words = "processes to use (default: one for each core)"
    parser.add_argument("--jobs", type=positive_int, default=-1, metavar="N", help=words)


def add_cluster_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cluster",
        metavar="ADDRESS",
        help="run on this Dask scheduler, whose workers see the records at the same paths",
    )
