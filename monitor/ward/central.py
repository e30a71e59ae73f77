"""A central's view of its beds. It mirrors their alarms, and adds `bed_lost` and `ward_lost`."""

from __future__ import annotations

import itertools
import math
import re
import socket
import threading
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import msgspec

from monitor.alarm_catalog import CATALOG
from monitor.alarms.annunciator import Announcement
from monitor.errors import UserError
from monitor.settings import Settings
from monitor.ward import messages
from monitor.ward.gate import Gate
from monitor.ward.link import Link
from monitor.ward.log import Entry, WardLog
from monitor.ward.messages import (
    Acknowledge,
    AlarmChange,
    BedStatus,
    LogPage,
    Malformed,
    Report,
    Resend,
    Wave,
)
from monitor.ward.reports import time_now
from monitor.ward.run import Run
from monitor.ward.view import BedView, WardAlarm, WardView, urgency_order, ward_order

LOST_S = 4.5  # four statuses in a row are missing
MAX_BEDS = 500
# Silence counts only while the broker is heard, so a break in that adds no more than this.
_MAX_STEP_S = 1.0
# A link is swamped when it is this far behind, with this many of its messages dropped meanwhile.
_SWAMPED_S, _SWAMPED_DROPS = 1.25, 200
_NARROWED_S = 30.0
_ASK_EVERY_S = 0.5
_SAME_NOTICE_EVERY_S = 60.0
_MAX_NEWS = 5000


class Movement(str):
    """A notice that a bed has come or gone, which a window shows in its sector."""


class Change(NamedTuple):
    entry: Entry
    before: Report | None


@dataclass(eq=False)
class _Sector:
    label: str
    name: str
    place: int
    run: Run
    # A new run takes over at once. If the old one then speaks, two beds have one name.
    displaced: Run | None = None
    lost: Report | None = None
    silenced: set[int] = field(default_factory=set)  # here, while the bed cannot be asked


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
        self._watched, self._clock, self._began_at = watched, clock, clock()
        self._settings = settings
        self._run_id = uuid.uuid4().hex[:12]
        self._lock = threading.RLock()
        self._heard_at: dict[Link, float] = {}
        self._sectors: dict[str, list[_Sector]] = {}
        self._removed_runs: deque[str] = deque(maxlen=MAX_BEDS)
        self._ward_lost: Report | None = None
        self._own_numbers = itertools.count(1)
        self._gate = Gate()
        self._kinds = ("alarm", "log", "wave") if watched else ("alarm", "log")
        self._recent_drops: Counter[Link] = Counter()  # since the link was last up to date
        self._narrowed_at: dict[Link, float] = {}
        self._news: deque[Change | str] = deque(maxlen=_MAX_NEWS)
        self._noticed_at: dict[str, float] = {}
        self._audio_resumes_at = -math.inf

    def watch(self, link: Link) -> None:
        with self._lock:
            self._heard_at[link] = link.heard_at
        link.open(self._all_topics(), partial(self._receive, link))

    def unwatch(self, link: Link) -> None:
        """Close a link that has brought no bed."""
        link.close()
        with self._lock:
            del self._heard_at[link]

    def look(self) -> WardView:
        with self._lock:
            now = self._clock()
            problems = self._follow_links()
            sectors = sorted(self._all_sectors(), key=lambda sector: sector.place)
            beds = tuple(self._look_at(each, each.run.link in problems, now) for each in sectors)
            alarms = [WardAlarm(bed, each) for bed in beds for each in bed.announcements]
            if self._ward_lost:
                alarms.append(WardAlarm(None, _announce(self._ward_lost)))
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
                self._ward_lost = self._acknowledge_own("", self._ward_lost)
                return
            ids = [each.alarm.id for each in bed.announcements if each.needs_attention]
            if not (ids and (sector := self._sector_of(bed))):
                return
            if not bed.is_in_touch:
                sector.lost = self._acknowledge_own(sector.name, sector.lost)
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
            if sector := self._sector_of(bed):
                self._end_own(sector.name, sector.lost)
                self._removed_runs.append(sector.run.id)
                self._sectors[sector.name].remove(sector)
                if not self._sectors[sector.name]:
                    del self._sectors[sector.name]

    def sort_by_name(self) -> None:
        """Put bench2 before bench10, and close up the free places."""

        def natural(sector: _Sector) -> str:
            return re.sub(r"\d+", lambda digits: digits[0].zfill(40), sector.label.casefold())

        with self._lock:
            for place, sector in enumerate(sorted(self._all_sectors(), key=natural)):
                sector.place = place

    def labels(self) -> set[str]:
        with self._lock:
            return {sector.label for sector in self._all_sectors()}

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
            self._recent_drops[link] += self.dropped.total() - dropped

    def _take(self, link: Link, name: str, message: messages.Message, retained: bool) -> None:
        if isinstance(message, BedStatus):
            self._take_status(link, name, message, retained)
            return
        # Of a run that is not known yet, the first status will show what has to be asked for.
        sectors = self._sectors.get(name, ())
        if not (sector := next((s for s in sectors if s.run.id == message.run), None)):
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
        sectors = self._sectors.get(name, [])
        sector = next((each for each in sectors if each.run.id == status.run), None)
        if sector is None:
            is_history = (status.state == "stopped" and not sectors) or (
                status.run in self._removed_runs
            )
            if retained and is_history:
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

    def _seat(self, link: Link, name: str, status: BedStatus) -> _Sector:
        """Find the sector for a run that has none."""
        sectors = self._sectors.get(name, [])
        for sector in sectors:
            if sector.displaced and sector.displaced.id == status.run:
                newcomer, sector.run, sector.displaced = sector.run, sector.displaced, None
                twin = self._add_sector(name, newcomer)
                self.notify(
                    f"Two beds are called {name}; the newer is shown as {twin.label}. "
                    "Give each its own --bed"
                )
                return sector
        run = Run(status, link, watched=self._watched)
        if not (on_link := [sector for sector in sectors if sector.run.link is link]):
            sector = self._add_sector(name, run)
            self.notify(Movement(f"{sector.label} has joined"))
            return sector
        sector = max(on_link, key=lambda s: (s.run.status.state == "stopped", s.run.silent_s))
        sector.run, sector.displaced = run, sector.run
        self._notify_rarely(f"again {name}", f"{sector.label} has started a new run")
        return sector

    def _add_sector(self, name: str, run: Run) -> _Sector:
        labels, places = self.labels(), {sector.place for sector in self._all_sectors()}
        if len(places) >= MAX_BEDS:
            raise Malformed(f"this central has its {MAX_BEDS} beds; remove some")
        label = free_name(name, labels)
        sector = _Sector(label, name, next(n for n in itertools.count() if n not in places), run)
        self._sectors.setdefault(name, []).append(sector)
        return sector

    def _log_reports(self, sector: _Sector, reports: Iterable[Report]) -> None:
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
                del self._recent_drops[link]
            self._keep_floods_out(link)
        for sector in self._all_sectors():
            sector.run.silent_s += steps_s.get(sector.run.link, _MAX_STEP_S)
        problems = {link: problem for link in steps_s if (problem := link.problem)}
        if problems and not self._ward_lost:
            self._ward_lost = self._raise_own("", "ward_lost", "; ".join(problems.values()))
        elif not problems:
            self._ward_lost = self._end_own("", self._ward_lost)
        return problems

    def _keep_floods_out(self, link: Link) -> None:
        """Even to drop a message takes time. When that is too much, ask only for the quiet beds."""
        now = self._clock()
        if self._recent_drops[link] > _SWAMPED_DROPS and now - link.heard_at > _SWAMPED_S:
            del self._recent_drops[link]
            self._narrowed_at[link] = now
            senders = itertools.product(self._sectors, ("status", *self._kinds))
            quiet = (each for each in senders if not self._gate.is_flooding(each, now))
            link.change_topics(
                [messages.UNUSED_TOPIC, *itertools.starmap(messages.topic_for, quiet)]
            )
            self.notify(f"A flood is shut out; new beds are not seen for {_NARROWED_S:.0f} s")
        elif now > self._narrowed_at.get(link, math.inf) + _NARROWED_S:
            del self._narrowed_at[link]
            link.change_topics(self._all_topics())

    def _all_topics(self) -> list[str]:
        ours = (f"{messages.ROOT}/{messages.VERSION}/+/{kind}" for kind in self._kinds)
        return [f"{messages.ROOT}/+/+/status", *ours]

    def _look_at(self, sector: _Sector, is_cut_off: bool, now: float) -> BedView:
        run = sector.run
        is_stopped = run.status.state == "stopped"
        if is_stopped or (run.is_alive and run.silent_s <= LOST_S):
            sector.lost = self._end_own(sector.name, sector.lost)
        elif run.silent_s > LOST_S and not sector.lost:
            sector.lost = self._raise_own(sector.name, "bed_lost", lasted_s=LOST_S)
        if is_cut_off:
            run.is_alive = False
        state: str = run.status.state
        if not is_stopped and (sector.lost or not run.is_alive):
            state = "lost" if sector.lost else "waiting"
        self._catch_up(sector, state, now)
        shown = [
            replace(each, needs_attention=False) if each.alarm.id in sector.silenced else each
            for each in run.announcements
        ]
        if sector.lost:
            shown = sorted([*shown, _announce(sector.lost)], key=urgency_order)
        vitals = run.vitals if state in ("running", "paused") else None
        seat = sector.name, sector.label, sector.place
        return BedView(*seat, state, run.status, run.info, run.history, vitals, (*shown,))

    def _catch_up(self, sector: _Sector, state: str, now: float) -> None:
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

    def _tell_of_missing(self, sector: _Sector) -> None:
        self.notify(f"The log may lack alarms of {sector.label}; see the bed's own log")

    # The central's own alarms. Their times count from its start.

    def _raise_own(self, bed: str, name: str, detail: str = "", lasted_s: float = 0.0) -> Report:
        kind, now_s, number = CATALOG[name], self._time_s(), next(self._own_numbers)
        report = Report(
            id=number,
            revision=0,
            time=time_now(),
            alarm=name,
            priority=self._settings.priority(name),
            message=messages.as_text(f"{kind.title}: {detail}" if detail else kind.title),
            start_s=max(now_s - lasted_s, 0.0),
            raised_s=now_s,
        )
        return self._change_own(bed, report)

    def _end_own(self, bed: str, report: Report | None) -> Report | None:
        if report:
            self._change_own(bed, report, end_s=self._time_s())
        return None

    def _acknowledge_own(self, bed: str, report: Report | None) -> Report | None:
        if report is None or report.acknowledged_s is not None:
            return report
        now_s = self._time_s()
        return self._change_own(bed, report, acknowledged_s=now_s, acknowledged_by=self.name)

    def _change_own(self, bed: str, report: Report, **changes: object) -> Report:
        report = msgspec.structs.replace(report, revision=report.revision + 1, **changes)
        self._log(Entry(bed, self._run_id, report))
        return report

    def _time_s(self) -> float:
        return round(self._clock() - self._began_at, 3)

    def _all_sectors(self) -> Iterable[_Sector]:
        return itertools.chain(*self._sectors.values())

    def _sector_of(self, bed: BedView) -> _Sector | None:
        sectors = self._all_sectors()
        return next(
            (s for s in sectors if (s.label, s.run.id) == (bed.label, bed.status.run)), None
        )


def free_name(name: str, taken: set[str]) -> str:
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)


def _announce(report: Report) -> Announcement:
    return Announcement(report.to_alarm(), report.acknowledged_s is None)
