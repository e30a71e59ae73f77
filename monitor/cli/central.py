"""`bedside central`: many beds on one screen."""

from __future__ import annotations

import argparse
import math
import re
from contextlib import ExitStack
from pathlib import Path

from devices.receiver import BoardOptions
from monitor.bed.awake import StayAwake
from monitor.bed.connecting import open_live
from monitor.bed.log_file import LogKeeper
from monitor.bed.sound.sounder import Sounder
from monitor.cli.fetch import fetch_if_named
from monitor.cli.options import add_analysis_options, positive_float, positive_int
from monitor.cli.session import (
    add_output_options,
    check_outputs,
    chosen_preferences,
    stop_on_signals,
)
from monitor.cli.ward_options import add_login_options, chosen_broker
from monitor.errors import UserError
from monitor.ui.common.application import create_application
from monitor.ward.station import MAX_OWN_BEDS, Station
from monitor.ward.terminal import watch_ward_on_terminal
from replay import open_record


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "ward", nargs="?", metavar="URL", help="the ward's broker: mqtts://[USER@]HOST:PORT"
    )
    parser.add_argument(
        "--duration", type=positive_float, metavar="SECONDS", help="exit after this long"
    )
    add_output_options(parser)
    add_login_options(parser.add_argument_group("the broker"))
    own = parser.add_argument_group("beds in this process").add_argument
    own("--demo", type=positive_int, default=0, metavar="N", help="simulated patients")
    own("--file", action="append", default=[], metavar="[NAME=]RECORD", help="a replay; repeatable")
    own("--board", action="append", default=[], metavar="[NAME=]PORT", help="a board; repeatable")
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args)
    broker = chosen_broker(args, "central")
    own_beds = args.demo + len(args.file) + len(args.board)
    if args.headless and not (broker or own_beds):
        raise UserError("there is nothing to watch; give a ward's URL, --demo, --file or --board")
    if own_beds > MAX_OWN_BEDS:
        raise UserError(f"one process runs at most {MAX_OWN_BEDS} beds; use a ward for more")
    preferences, notice = chosen_preferences(args)
    if not args.headless:
        create_application()
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals())
        station = Station(
            preferences.settings, args.classifier, args.assignments, watched=not args.headless
        )
        central = station.central
        stack.callback(central.log.close)
        with ExitStack() as undo:
            undo.callback(station.stop)
            if broker:
                station.join(broker)
            _add_beds(station, args)
            undo.pop_all()
        if args.alarm_log:
            log = central.log
            keeper = LogKeeper(args.alarm_log, log.write, lambda: log.revision, central.notify)
            stack.callback(keeper.close)
        stack.callback(station.stop)
        duration_s = args.duration or math.inf
        if args.headless:
            if station.needs_watching:
                stack.callback(StayAwake(screen=False).release)
            sounder = Sounder(preferences.display.volume_percent) if args.sound else None
            watch_ward_on_terminal(station, stop, duration_s, sounder)
        else:
            from monitor.ui.central.window import CentralWindow

            if notice:
                central.notify(notice)
            CentralWindow(station, preferences.display).run(stop, duration_s, args.screenshot)
    if station.error:
        raise UserError(station.error)
    return 0


def _add_beds(station: Station, args: argparse.Namespace) -> None:
    for name, port in map(_named, args.board):
        station.add(open_live(port, BoardOptions()), name or Path(port).name)
    for name, record in map(_named, args.file):
        path = fetch_if_named(record)
        station.add(open_record(path), name, path)
    for _ in range(args.demo):
        station.add_demo()


def _named(text: str) -> tuple[str, str]:
    """Split NAME=SOURCE, unless the = belongs to a path or an address."""
    match = re.fullmatch(r"([^=/\\:]+)=(.+)", text)
    return (match[1], match[2]) if match and not Path(text).exists() else ("", text)
