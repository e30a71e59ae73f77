"""A bed without a window: its alarms as lines on the terminal."""

from __future__ import annotations

import math
import sys
import threading
from functools import partial

from monitor.alarms.annunciator import Announcement, marked_message
from monitor.bed.advice import Advice, Adviser
from monitor.bed.bed import Bed
from monitor.bed.console import attend, has_keyboard
from monitor.bed.desk import State
from monitor.bed.sound.sounder import Sounder
from monitor.events import Alarm, Priority, Vitals
from monitor.recording.clock import Clock, duration_text
from replay.summary import describe_source

ADVICE_EVERY_S = 300.0  # the same advice

_say = partial(print, flush=True)


def watch_on_terminal(bed: Bed, stop: threading.Event, sounder: Sounder | None = None) -> None:
    """Print each alarm as it is raised and as it ends, until the run is over. Stops the bed."""
    opening = [describe_source(bed.info)]
    if bed.recording_folder:
        opening.append(f"Recording to {bed.recording_folder}")
    if sounder and has_keyboard():
        opening.append("Enter acknowledges the alarms, or tests the sound if there is none")
    printer = _Printer(bed, opening)

    def look() -> tuple[Announcement, ...] | None:
        status = bed.status()
        return status.audible if status.state == State.RUNNING and not stop.is_set() else None

    def on_enter() -> None:
        if any(each.needs_attention for each in bed.status().announcements):
            bed.acknowledge()
        elif sounder:
            sounder.test()

    attend(look, printer.print_news, sounder, on_enter, bed.stop)
    count = printer.count
    _say(f"{count} alarm{'s' * (count != 1)} in {duration_text(bed.status().time_s)} of signal")


class _Printer:
    def __init__(self, bed: Bed, opening: list[str]) -> None:
        self._bed, self._opening = bed, opening
        self._clock = Clock(bed.info.start_time if bed.info.kind == "live" else None)
        self._active: dict[int, Alarm] = {}
        self._adviser = Adviser()
        self._advised_s: dict[Advice, float] = {}
        self.count = 0

    def _print_advice(self, vitals: Vitals | None) -> None:
        advice = self._adviser.follow(vitals)
        if not (advice and vitals):
            return
        if vitals.time_s >= self._advised_s.get(advice, -math.inf) + ADVICE_EVERY_S:
            self._advised_s[advice] = vitals.time_s
            _say(f"{self._clock.text(vitals.time_s)}  {'':<6}  {'advice':<18}  {advice}")

    def print_news(self) -> None:
        while self._opening:
            _say(self._opening.pop(0))
        for news in self._bed.desk.take_news():
            if isinstance(news, Alarm):
                self._print_alarm(news)
            else:
                print(f"bedside: {news}", file=sys.stderr)
        status = self._bed.status()
        if self._bed.info.kind == "live" and status.state == State.RUNNING:
            self._print_advice(status.vitals)  # only then can someone mend the signal

    def _print_alarm(self, alarm: Alarm) -> None:
        if alarm.id not in self._active and alarm.acknowledged_s is not None:
            return  # a latched alarm, whose end has been printed
        if alarm.id not in self._active:
            self.count += 1
            bell = "\a" * (alarm.priority == Priority.HIGH and sys.stdout.isatty())
            remark = bell if alarm.announced else " (held back)"
            self._print(alarm.raised_s, alarm, marked_message(alarm) + remark)
        elif alarm.end_s is not None:
            lasted = duration_text(alarm.end_s - alarm.start_s)
            self._print(alarm.end_s, alarm, f"ended after {lasted}: {alarm.message}")
        elif alarm.announced and not self._active[alarm.id].announced:
            self._print(alarm.raised_s, alarm, f"{marked_message(alarm)} (no longer held back)")
        if alarm.end_s is None:
            self._active[alarm.id] = alarm
        else:
            self._active.pop(alarm.id, None)

    def _print(self, time_s: float, alarm: Alarm, words: str) -> None:
        _say(f"{self._clock.text(time_s)}  {alarm.priority:<6}  {alarm.name:<18}  {words}")
