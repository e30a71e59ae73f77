"""What `demo`, `replay` and `live` share: their options, and running a source."""

from __future__ import annotations

import _thread
import argparse
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from devices.source import Source
from monitor.bed.awake import StayAwake
from monitor.bed.bed import Bed
from monitor.bed.log_file import AlarmLogFile, check_writable
from monitor.bed.lsl.outlet import LslOutlet, check_outlet
from monitor.bed.preferences import Preferences, load_preferences
from monitor.bed.sound.sounder import Sounder
from monitor.bed.sound.tones import VOLUME_GAINS
from monitor.bed.terminal import watch_on_terminal
from monitor.cli.options import add_analysis_options, positive_float
from monitor.cli.ward_options import add_ward_options, ward_joiner
from monitor.errors import UserError
from monitor.recording.plan import plan_run
from monitor.ui.common.application import create_application
from replay.opening import locate_record

_IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp")
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def add_session_options(parser: argparse.ArgumentParser) -> None:
    add_analysis_options(parser)
    parser.add_argument(
        "--duration", type=positive_float, metavar="SECONDS", help="exit after this much signal"
    )
    parser.add_argument("--record", type=Path, metavar="DIR", help="record into this new folder")
    parser.add_argument(
        "--lsl-out", metavar="NAME", help="publish the run to the local network, as LSL streams"
    )
    add_output_options(parser)
    add_ward_options(parser)


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that a central has too."""
    parser.add_argument("--headless", action="store_true", help="no window; alarms on the terminal")
    parser.add_argument("--sound", action="store_true", help="sound the alarms with --headless too")
    parser.add_argument(
        "--volume", type=int, choices=VOLUME_GAINS, help="of the tones, in percent (default: 100)"
    )
    parser.add_argument(
        "--alarm-log", type=Path, metavar="FILE", help="keep the alarm log here, as CSV or .json"
    )
    parser.add_argument(
        "--screenshot", type=Path, metavar="FILE", help="save a picture of the window at exit"
    )


def add_speed_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed",
        type=_parse_speed,
        default=1.0,
        metavar="X",
        help="times real time, or max for no pacing (default: 1)",
    )


def _parse_speed(text: str) -> float:
    try:
        return math.inf if text.lower() == "max" else positive_float(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number above 0 nor max") from None


def run_session(
    source: Source, args: argparse.Namespace, *, record_path: Path | None = None
) -> int:
    """Monitor an unpaced or live source to its end, close it, and return the exit status."""
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals())
        try:
            check_outputs(args, args.record)
            _check_input_is_kept(record_path, args.alarm_log)
            if args.lsl_out is not None:
                check_outlet(args.lsl_out)
            join_ward = ward_joiner(args)
            preferences, notice = chosen_preferences(args)
            plan = replace(
                plan_run(preferences.settings, record_path, args.classifier, args.assignments),
                speed=getattr(args, "speed", 1.0),
                duration_s=args.duration,
                record_folder=args.record,
            )
            if not args.headless:
                create_application()
                from monitor.ui.main_window import MainWindow

                window = MainWindow(preferences, notice)
            bed = Bed(source, plan, watched=not args.headless)
            attach_listeners = partial(_attach_listeners, args.lsl_out, join_ward)
            attach_listeners(bed)
        except BaseException:
            source.close()
            raise
        bed.start()
        if args.headless:
            stack.callback(bed.desk.close)
            if args.alarm_log:
                stack.callback(AlarmLogFile(args.alarm_log, bed).close)
            if bed.info.kind == "live":
                stack.callback(StayAwake(screen=False).release)
            sounder = Sounder(preferences.display.volume_percent) if args.sound else None
            watch_on_terminal(bed, stop, sounder)
        else:
            window.watch(bed, record_path, getattr(args, "fs", None), log=args.alarm_log)
            window.on_next_bed = attach_listeners
            window.run(stop, args.screenshot)
    if bed.error:
        raise UserError(bed.error)
    return 0


def chosen_preferences(args: argparse.Namespace) -> tuple[Preferences, str | None]:
    # The saved settings are the window's. Without it, a run gives what `analyze` gives.
    preferences, notice = (Preferences(), None) if args.headless else load_preferences()
    volume_percent = args.volume or preferences.display.volume_percent
    display = replace(preferences.display, volume_percent=volume_percent)
    return replace(preferences, display=display), notice


def _attach_listeners(
    lsl_name: str | None, join_ward: Callable[[Bed], None] | None, bed: Bed
) -> None:
    """Give the bed a listener for each option that sends the run elsewhere."""
    if lsl_name:
        try:
            bed.add_listener(LslOutlet(lsl_name, bed))
        except UserError as error:  # no reason not to monitor
            bed.desk.notify(str(error))
    if join_ward:
        join_ward(bed)


def check_outputs(args: argparse.Namespace, record: Path | None = None) -> None:
    if args.volume and args.headless and not args.sound:
        raise UserError("--headless is silent, whatever the --volume; add --sound")
    if args.screenshot and args.headless:
        raise UserError("--screenshot needs the window; leave out --headless")
    if args.screenshot and args.screenshot.suffix.lower() not in _IMAGE_SUFFIXES:
        raise UserError(f"{args.screenshot} is not a picture's name; end it in .png or .jpg")
    for path in filter(None, (args.alarm_log, args.screenshot)):
        # The recording's own folder does not exist yet.
        if not (record and path.resolve().parent == record.resolve()):
            check_writable(path)


def _check_input_is_kept(record_path: Path | None, log: Path | None) -> None:
    read = locate_record(record_path) if record_path else None
    if read and log and log.exists() and log.samefile(read):
        raise UserError(f"{log} is the file that is being read; give --alarm-log another name")


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C, SIGTERM or the closing of the terminal sets."""
    stop = threading.Event()

    def on_signal(*_: object) -> None:
        # A handler interrupts the main thread, which may hold the event's lock, or threading's.
        _thread.start_new_thread(stop.set, ())

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name, None) for name in _ENDING_SIGNALS):
                # Under nohup, a hang-up stays ignored.
                if number and (number.name, signal.getsignal(number)) != ("SIGHUP", signal.SIG_IGN):
                    earlier = signal.signal(number, on_signal)
                    stack.callback(signal.signal, number, earlier)
        yield stop
