"""`bedside review`: look through a recording or a file, correct it, and sum it up."""

from __future__ import annotations

import argparse
import os
import queue
import threading
from contextlib import suppress
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from monitor.cli.options import add_analysis_options, add_signal_options
from monitor.cli.records import add_records_argument, analyse_on_terminal, request_of
from monitor.cli.session import check_outputs, stop_on_signals
from monitor.errors import UserError
from monitor.recording.imported import open_or_begin
from monitor.recording.reader import Recording
from monitor.ui.common.application import create_application, python_tuned_for_frames

_PAGES = ("summary", "ecg", "shapes", "hours", "plots")
_NICENESS = 10


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_records_argument(parser)
    add("--page", choices=_PAGES, default="", help="the page to open on")
    add("--alarm", type=int, metavar="ID", help="open on the alarm with this id in the log")
    add("--screenshot", type=Path, metavar="FILE", help="analyse, save a picture, and exit")
    add("--from-window", action="store_true", help=argparse.SUPPRESS)
    parser.set_defaults(headless=False, volume=None, alarm_log=None)  # as `check_outputs` asks
    add_signal_options(parser)
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.from_window:  # a live trace comes first
        with suppress(psutil.Error):
            psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", _NICENESS))
    check_outputs(args)
    request = request_of(args)
    # A wrong path is told before Qt starts.
    if folder := request.own_recording():
        Recording(folder)
    elif not request.files():
        open_or_begin(request)
    try:
        create_application()
    except UserError as error:
        raise UserError(str(error).replace("--headless", "bedside export")) from error
    from monitor.ui.review.opening import read_contents, save_picture
    from monitor.ui.review.window import ReviewWindow

    if args.screenshot:
        save_picture(analyse_on_terminal(request), args.screenshot, args.alarm, args.page)
        return 0
    wanted = queue.SimpleQueue[int | None]()
    with stop_on_signals() as stop, threadpool_limits(1):
        if args.from_window:
            threading.Thread(target=_listen, args=(wanted, stop), daemon=True).start()
        if contents := read_contents(request, stop, may_ask=args.from_window):
            window = ReviewWindow(contents, alarm_id=args.alarm, page=args.page)
            with python_tuned_for_frames():
                window.run(stop, wanted)
    return 0


def _listen(wanted: queue.SimpleQueue[int | None], stop: threading.Event) -> None:
    """Follow the monitor's window: a line has an alarm's id or nothing, and the end means close."""
    # Not `sys.stdin`, whose lock a thread must not hold while Python exits.
    while lines := os.read(0, 4096).splitlines():
        wanted.put(int(lines[-1]) if lines[-1].removeprefix(b"-").isdigit() else None)
    stop.set()
