"""A central's view of its beds. It mirrors their alarms, and adds `bed_lost` and `ward_lost`."""

from __future__ import annotations

import math
import socket
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from monitor.alarms.annunciator import urgency_order
from monitor.errors import UserError
from monitor.settings import Settings
from monitor.ward import messages
from monitor.ward.gate import NARROWED_S, Gate
from monitor.ward.link import Link
from monitor.ward.log import Entry, WardLog
from monitor.ward.messages import (
    Acknowledge,
    AlarmChange,
    BedStatus,
    LogPage,
    Report,
    Resend,
    Wave,
)
from monitor.ward.own_alarms import OwnAlarms
from monitor.ward.run import Run
from monitor.ward.seating import LOST_S, Seating, Sector
from monitor.ward.view import BedView, WardAlarm, WardView, ward_order

# Silence counts only while the broker is heard, so a break in that adds no more than this.
_MAX_STEP_S = 1.0
_ASK_EVERY_S = 0.5
_SAME_NOTICE_EVERY_S = 60.0
_MAX_NEWS = 5000


class Movement(str):
    """A notice that a bed has come or gone, which a window shows in its sector."""


class Change(NamedTuple):
    entry: Entry
    before: Report | None


class Central:
    """Thread-safe. Someone must call `look` a few times a second: that is what misses a bed.

    `watched` keeps the signal that a window shows.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        watched: bool = True,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.name = messages.as_text(f"central on {socket.gethostname()}")
        self.log = WardLog()
        self.dropped: Counter[str] = Counter()
        self._watched, self._clock, self._settings = watched, clock, settings
        self._lock = threading.RLock()
        self._heard_at: dict[Link, float] = {}
        self._seating, self._own = Seating(), OwnAlarms(settings, clock, self._log)
        self._gate = Gate(("alarm", "log", "wave") if watched else ("alarm", "log"))
        self._news: deque[Change | str] = deque(maxlen=_MAX_NEWS)
        self._noticed_at: dict[str, float] = {}
        self._audio_resumes_at = -math.inf

    def watch(self, link: Link) -> None:
        with self._lock:
            self._heard_at[link] = link.heard_at
        link.open(self._gate.all_topics(), partial(self._receive, link))

    def unwatch(self, link: Link) -> None:
        """Close a link that has brought no bed."""
        link.close()
        with self._lock:
            del self._heard_at[link]

    def look(self) -> WardView:
        with self._lock:
            now = self._clock()
            problems = self._follow_links()
            sectors = sorted(self._seating, key=lambda sector: sector.place)
            beds = tuple(self._look_at(each, each.run.link in problems, now) for each in sectors)
            alarms = [WardAlarm(bed, each) for bed in beds for each in bed.announcements]
            if ward_lost := self._own.announcement(None):
                alarms.append(WardAlarm(None, ward_lost))
            paused_s = max(self._audio_resumes_at - now, 0.0)
            return WardView(
                beds, (*sorted(alarms, key=ward_order),), paused_s, self.dropped.total()
            )

    def acknowledge(self, bed: BedView | None) -> None:
        """Acknowledge what was seen of one bed, or with None the loss of the broker.

        A bed's own alarms go on sounding here until it confirms.
        """
        with self._lock:
            if bed is None:
                self._own.acknowledge(None, self.name)
                return
            ids = [each.alarm.id for each in bed.announcements if each.needs_attention]
            if not (ids and (sector := self._seating.find(bed.name, bed.status.run))):
                return
            if not bed.is_in_touch:
                self._own.acknowledge(sector, self.name)
                sector.silenced.update(ids)
                return
        if not bed.status.allows_acknowledge:
            self.notify(
                f"{bed.label} must be acknowledged at the bed, "
                "unless it is started with --remote-acknowledge"
            )
            return
        request = Acknowledge(run=bed.status.run, ids=ids, by=self.name)
        if not sector.run.link.publish(*messages.encode(sector.name, request)):
            self.notify(f"{bed.label} cannot be reached just now; acknowledge it again")

    def toggle_audio_pause(self) -> None:
        """Pause this central's own tone, or end the pause. The beds sound on."""
        now, seconds = self._clock(), self._settings.audio_pause_s
        self._audio_resumes_at = now + seconds if now >= self._audio_resumes_at else -math.inf

    def remove(self, bed: BedView) -> None:
        """Free the sector of a bed that is out of touch. If it speaks again, it gets another."""
        if bed.is_in_touch:
            raise UserError(f"{bed.label} is still running; stop it at the bed first")
        with self._lock:
            if sector := self._seating.find(bed.name, bed.status.run):
                self._own.end(sector)
                self._seating.remove(sector)

    def sort_by_name(self) -> None:
        with self._lock:
            self._seating.sort_by_name()

    def labels(self) -> set[str]:
        with self._lock:
            return {sector.label for sector in self._seating}

    def notify(self, message: str) -> None:
        with self._lock:
            self._news.append(message)

    def take_news(self) -> list[Change | str]:
        """Return the changes to the log and the messages since the last call."""
        with self._lock:
            return [self._news.popleft() for _ in range(len(self._news))]

    # Messages, on the links' threads.

    def _receive(self, link: Link, text: str, payload: bytes, retained: bool) -> None:
        if not payload:
            return  # someone has cleared a retained message
        with self._lock:
            sender, dropped = "a sender", self.dropped.total()
            try:
                version, name, kind = messages.parse_topic(text)
                sender = name
                if not self._gate.admits((name, kind), self._clock()):
                    self._drop("flooding", sender, "it sends too many")
                elif version != messages.VERSION:
                    self._drop("malformed", sender, "it is another release; upgrade the older one")
                else:
                    self._take(link, name, messages.decode(kind, payload), retained)
            except Exception as error:  # no message may end the watch over the other beds
                is_oversized = len(payload) > messages.MAX_MESSAGE_BYTES
                self._drop("oversized" if is_oversized else "malformed", sender, str(error))
            self._gate.recent_drops[link] += self.dropped.total() - dropped

    def _take(self, link: Link, name: str, message: messages.Message, retained: bool) -> None:
        if isinstance(message, BedStatus):
            self._take_status(link, name, message, retained)
            return
        # Of a run that is not known yet, the first status will show what has to be asked for.
        if not (sector := self._seating.find(name, message.run)):
            return
        run = sector.run
        if isinstance(message, Wave) and not retained:
            run.take_wave(message)
        elif isinstance(message, AlarmChange | LogPage):
            reports = message.alarms if isinstance(message, LogPage) else [message]
            self._log_reports(sector, reports)
            newest = max((report.revision for report in reports), default=0)
            if message.after <= run.logged_until < newest:
                run.logged_until, run.asked_at = newest, -math.inf
                if isinstance(message, LogPage) and message.incomplete:
                    self._tell_of_missing(sector)

    def _take_status(self, link: Link, name: str, status: BedStatus, retained: bool) -> None:
        seating = self._seating
        if (sector := seating.find(name, status.run)) is None:
            is_over = status.state == "stopped" and name not in seating.by_name
            if retained and (is_over or status.run in seating.removed_runs):
                return
            sector = self._seat(link, name, status)
        elif status.sequence <= sector.run.status.sequence and (retained or sector.run.is_alive):
            return
        was_stopped = sector.run.status is not status and sector.run.status.state == "stopped"
        sector.run.take_status(status, retained=retained)
        if not retained:
            sector.silenced.clear()
        if status.state == "stopped" and not was_stopped:
            self.notify(Movement(f"{sector.label} has stopped"))
        self._log_reports(sector, status.alarms)

    def _seat(self, link: Link, name: str, status: BedStatus) -> Sector:
        """Find the sector for a run that has none."""
        if twins := self._seating.give_back(name, status.run):
            self.notify(
                f"Two beds are called {name}; the newer is shown as {twins[1].label}. "
                "Give each its own --bed"
            )
            return twins[0]
        run = Run(status, link, watched=self._watched)
        if sector := self._seating.take_over(name, run):
            self._notify_rarely(f"again {name}", f"{sector.label} has started a new run")
        else:
            sector = self._seating.add(name, run)
            self.notify(Movement(f"{sector.label} has joined"))
        return sector

    def _log_reports(self, sector: Sector, reports: Iterable[Report]) -> None:
        for report in reports:
            if report.revision > sector.run.logged_until:
                self._log(Entry(sector.name, sector.run.id, report))

    def _log(self, entry: Entry) -> None:
        try:
            before = self.log.put(entry)
        except UserError as error:
            self._notify_rarely("log", str(error))
            return
        if before is None or before.revision < entry.report.revision:
            self._news.append(Change(entry, before))

    def _drop(self, fault: str, sender: str, reason: str) -> None:
        self.dropped[fault] += 1
        self._notify_rarely(fault, f"Dropped a message from {sender}: {reason}")

    def _notify_rarely(self, subject: str, message: str) -> None:
        now = self._clock()
        if now >= self._noticed_at.get(subject, -math.inf) + _SAME_NOTICE_EVERY_S:
            fresh = self._noticed_at.items()
            self._noticed_at = {k: at for k, at in fresh if now < at + _SAME_NOTICE_EVERY_S}
            self._noticed_at[subject] = now
            self.notify(message)

    # The passing of time.

    def _follow_links(self) -> dict[Link, str]:
        """Add to each bed's silence, keep `ward_lost` true, and return the links' problems."""
        steps_s = {}
        for link, before in self._heard_at.items():
            self._heard_at[link] = heard_at = link.heard_at
            steps_s[link] = min(heard_at - before, _MAX_STEP_S)
            if heard_at > before:
                del self._gate.recent_drops[link]
            if self._gate.shuts_out_flood(link, self._seating.by_name, self._clock()):
                self.notify(f"A flood is shut out; new beds are not seen for {NARROWED_S:.0f} s")
        for sector in self._seating:
            for run in (sector.run, *sector.displaced):
                run.silent_s += steps_s.get(run.link, _MAX_STEP_S)
        if problems := {link: problem for link in steps_s if (problem := link.problem)}:
            self._own.begin(None, "; ".join(problems.values()))
        else:
            self._own.end(None)
        return problems

    def _look_at(self, sector: Sector, is_cut_off: bool, now: float) -> BedView:
        run = sector.run
        is_stopped = run.status.state == "stopped"
        if is_stopped or (run.is_alive and run.silent_s <= LOST_S):
            self._own.end(sector)
        elif run.silent_s > LOST_S:
            self._own.begin(sector, lasted_s=LOST_S)
        lost = self._own.announcement(sector)
        if is_cut_off:
            run.is_alive = False
        state: str = run.status.state
        if not is_stopped and (lost or not run.is_alive):
            state = "lost" if lost else "waiting"
        self._catch_up(sector, state, now)
        shown = [
            replace(each, needs_attention=False) if each.alarm.id in sector.silenced else each
            for each in run.announcements
        ]
        if lost:
            shown = sorted([*shown, lost], key=urgency_order)
        vitals = run.vitals if state in ("running", "paused") else None
        seat = sector.name, sector.label, sector.place
        return BedView(*seat, state, run.status, run.info, run.history, vitals, (*shown,))

    def _catch_up(self, sector: Sector, state: str, now: float) -> None:
        run = sector.run
        if run.logged_until >= run.status.revision or state in ("lost", "waiting"):
            return
        if state != "stopped":
            if now >= run.asked_at + _ASK_EVERY_S:
                run.asked_at = now
                request = Resend(run=run.id, after=run.logged_until)
                run.link.publish(*messages.encode(sector.name, request))
        elif run.silent_s > LOST_S:
            run.logged_until = run.status.revision
            self._tell_of_missing(sector)

    def _tell_of_missing(self, sector: Sector) -> None:
        self.notify(f"The log may lack alarms of {sector.label}; see the bed's own log")
