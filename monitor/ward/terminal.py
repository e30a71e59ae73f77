"""A central without a window: the ward's alarms as lines on the terminal."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator

from monitor.alarms.annunciator import Announcement, marked_message
from monitor.bed.console import attend, has_keyboard
from monitor.bed.sound.sounder import Sounder
from monitor.recording.clock import duration_text
from monitor.ward.central import Change
from monitor.ward.log import raised_at
from monitor.ward.station import Station


def watch_ward_on_terminal(
    station: Station, stop: threading.Event, duration_s: float, sounder: Sounder | None = None
) -> None:
    """Print each alarm as it is raised, acknowledged and ended. Stops the station."""
    central, began_at = station.central, time.monotonic()
    opening = [f"Watching the ward at {broker}" for broker in station.brokers]
    if sounder and has_keyboard():
        opening.append("Enter acknowledges the most urgent bed")

    def look() -> list[Announcement] | None:
        if stop.is_set() or time.monotonic() - began_at >= duration_s:
            return None
        station.pass_on_notices()
        return central.look().audible

    def print_news() -> None:
        while opening:
            print(opening.pop(0), flush=True)
        for news in central.take_news():
            for line in _lines(news):
                print(line, flush=True)

    def on_enter() -> None:
        if alarms := central.look().alarms:
            central.acknowledge(alarms[0].bed)

    attend(look, print_news, sounder, on_enter, station.stop)
    alarms, beds = central.log.count, len(central.labels())
    faults = ", ".join(f"{count} {fault}" for fault, count in central.dropped.items())
    print(
        f"{alarms} alarm{'s' * (alarms != 1)} from {beds} bed{'s' * (beds != 1)} "
        f"in {duration_text(time.monotonic() - began_at)}"
        + (f"; messages dropped: {faults}" if faults else "")
    )


def _lines(news: Change | str) -> Iterator[str]:
    now = time.strftime("%H:%M:%S")
    if isinstance(news, str):
        yield f"{now}  {news}"
        return
    (bed, _, report), before = news
    alarm = report.to_alarm()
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
