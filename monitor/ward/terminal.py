"""A central without a window: the ward's alarms as lines on the terminal."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator

from monitor.alarms.annunciator import marked_message
from monitor.bed.console import POLL_S, enter_was_pressed, has_keyboard, sound
from monitor.bed.sound.sounder import Sounder
from monitor.recording.clock import duration_text
from monitor.ward.central import Central, Change
from monitor.ward.log import raised_at
from monitor.ward.station import Station


def watch_ward_on_terminal(
    station: Station, stop: threading.Event, duration_s: float, sounder: Sounder | None = None
) -> None:
    """Print each alarm as it is raised, acknowledged and ended. Stops the station."""
    central, began_at = station.central, time.monotonic()
    try:
        for broker in station.brokers:
            print(f"Watching the ward at {broker}", flush=True)
        if sounder and has_keyboard():
            print("Enter acknowledges the most urgent bed", flush=True)
        # Not `stop.wait`: a signal handler sets the event, and would deadlock on its lock.
        while not stop.is_set() and time.monotonic() - began_at < duration_s:
            view = central.look()
            station.pass_on_notices()
            _print_news(central)
            if sounder:
                sound(sounder, view.audible)
                if enter_was_pressed() and view.alarms:
                    central.acknowledge(view.alarms[0].bed)
            time.sleep(POLL_S)
    finally:
        if sounder:
            sounder.close()
        station.stop()
    _print_news(central)
    alarms, beds = central.log.count, len(central.labels())
    faults = ", ".join(f"{count} {fault}" for fault, count in central.dropped.items())
    print(
        f"{alarms} alarm{'s' * (alarms != 1)} from {beds} bed{'s' * (beds != 1)} "
        f"in {duration_text(time.monotonic() - began_at)}"
        + (f"; messages dropped: {faults}" if faults else "")
    )


def _print_news(central: Central) -> None:
    for news in central.take_news():
        if isinstance(news, str):
            print(f"{time.strftime('%H:%M:%S')}  {news}", flush=True)
        else:
            for line in _lines(news):
                print(line, flush=True)


def _lines(change: Change) -> Iterator[str]:
    (bed, _, report), before = change
    alarm, now = report.to_alarm(), time.strftime("%H:%M:%S")
    columns = f"{bed or 'ward':<12}  {alarm.priority:<6}  {alarm.name:<18}"
    if before is None or (alarm.announced and not before.announced):
        raised = raised_at(report)
        when = f"{raised:%H:%M:%S}" if raised else now
        yield f"{when}  {columns}  {marked_message(alarm)}{' (held back)' * (not alarm.announced)}"
    if report.acknowledged_by and not (before and before.acknowledged_by):
        yield f"{now}  {columns}  acknowledged at {report.acknowledged_by}: {alarm.message}"
    if alarm.end_s is not None and (before is None or before.end_s is None):
        lasted = duration_text(max(alarm.end_s - alarm.start_s, 0))
        yield f"{now}  {columns}  ended after {lasted}: {alarm.message}"
