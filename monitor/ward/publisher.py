"""A bed's part in a ward: it tells what it sees, and answers the centrals."""

from __future__ import annotations

import math
import threading
import time
import uuid
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from msgspec.structs import asdict

from devices.source import Block
from monitor.bed.bed import Bed
from monitor.bed.desk import State, Status
from monitor.errors import describe_error
from monitor.events import Action, Alarm, Beat, Event
from monitor.ward import messages
from monitor.ward.link import Link
from monitor.ward.messages import (
    MAX_LOG_REPORTS,
    Acknowledge,
    AlarmChange,
    BedState,
    BedStatus,
    LogPage,
    Resend,
    Shown,
    as_number,
    as_text,
)
from monitor.ward.reports import KEPT_ALARMS, Reports
from monitor.ward.waves import Waves

STATUS_EVERY_S, WAVE_EVERY_S = 1.0, 0.2
# With these, even an unpaced replay stays below what a central takes for a flood.
_LEAST_TURN_S, _ALARMS_A_TURN, _REQUESTS_A_TURN = 0.04, 4, 2
_LAST_WORDS_S = 2.0
_TWIN_NOTICE_EVERY_S = 10.0
_STATES: dict[State, BedState] = {
    State.RUNNING: "running",
    State.PAUSED: "paused",
    State.ENDED: "ended",
    State.FAILED: "failed",
    State.DONE: "stopped",
}


class Publisher:
    """Listens to a bed. The bed's thread only leaves things in bounded queues for this one's."""

    def __init__(self, bed: Bed, name: str, link: Link, *, allow_acknowledge: bool = False) -> None:
        self.run = uuid.uuid4().hex[:12]
        self._bed, self._name, self._link = bed, name, link
        self._allows_acknowledge = allow_acknowledge
        self._waves, self._reports = Waves(bed.info, self.run), Reports()
        self._changed: deque[Alarm] = deque(maxlen=2 * KEPT_ALARMS)
        self._requests: deque[Resend | Acknowledge] = deque(maxlen=32)
        self._sent_revision = self._sequence = 0
        self._told: object = None
        self._status_due = self._wave_due = 0.0
        self._twin_noticed_at = self._twin_heard_at = -math.inf
        self._problem: str | None = None
        self._has_failed = self._is_listening = False
        self._news, self._ending = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="ward publisher", daemon=True)

    def start(self) -> None:
        self.listen()
        self._thread.start()

    def listen(self) -> None:
        """Start without a thread, for a caller who will `take_turn`."""
        self._bed.add_listener(self)
        kinds = ("status", "resend", "acknowledge")
        self._link.open([messages.topic_for(self._name, kind) for kind in kinds], self._hear)

    def receive(self, block: Block | None, events: Sequence[Event | Action]) -> None:
        if not self._is_listening:  # the bed may have started without us
            self._is_listening = True
            self._changed.extend(self._bed.desk.alarms())
        if block is not None:
            self._waves.add_block(block)
        for event in events:
            if isinstance(event, Beat):
                self._waves.add_beat(event)
            elif isinstance(event, Alarm):
                self._changed.append(event)
                self._news.set()

    def end(self, error: str | None) -> None:
        self._ending.set()
        self._news.set()
        self._thread.join(_LAST_WORDS_S + 1)
        self._link.close()

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        kind = topic.rpartition("/")[2]
        if retained or (kind == "status" and self.run.encode() in payload):
            return  # an old command must not act now, and our own status is no news
        with suppress(messages.Malformed):
            message = messages.decode(kind, payload)
            if isinstance(message, Resend | Acknowledge):
                if message.run == self.run:
                    self._requests.append(message)
                    self._news.set()
            elif isinstance(message, BedStatus) and message.state != "stopped":
                self._twin_heard_at = time.monotonic()

    # The rest runs on the publisher's thread.

    def _run(self) -> None:
        while not self._ending.is_set():
            self._news.clear()
            try:
                self.take_turn(time.monotonic())
            except Exception as error:  # the centrals will miss the bed, and alarm
                if not self._has_failed:
                    self._bed.desk.notify(f"Publishing to the ward failed: {describe_error(error)}")
                self._has_failed = True
            time.sleep(_LEAST_TURN_S)
            if not self._requests:
                self._news.wait(max(self._wave_due - time.monotonic(), 0))
        self._say_last_words()

    def take_turn(self, now: float) -> None:
        for _ in range(min(len(self._requests), _REQUESTS_A_TURN)):
            self._answer(self._requests.popleft())
        status = self._bed.status()
        shown = self._take_in(status)
        self._send_alarms(_ALARMS_A_TURN)
        state = _STATES[status.state]
        told = state, [(each.revision, each.sounding) for each in shown], not status.audio_paused_s
        is_due = told != self._told or now >= self._status_due
        if is_due and self._send(self._describe(status, state, shown), retain=True):
            self._told, self._status_due = told, now + STATUS_EVERY_S - WAVE_EVERY_S / 2
        if now >= self._wave_due:
            self._wave_due = now + WAVE_EVERY_S
            if wave := self._waves.take():
                self._send(wave)
        self._tell_the_bed(now)

    def _tell_the_bed(self, now: float) -> None:
        if (problem := self._link.problem) != self._problem:
            self._problem = problem
            self._bed.set_fault("ward_lost", problem)
        if self._twin_heard_at > self._twin_noticed_at + _TWIN_NOTICE_EVERY_S:
            self._twin_noticed_at = now
            self._bed.desk.notify(
                f"Another bed in the ward is also called {self._name}; give each its own --bed"
            )

    def _take_in(self, status: Status) -> tuple[Shown, ...]:
        """Number the changes to the alarms, and return those on the banner."""
        desk = self._bed.desk
        for alarm in desk.newest([self._changed.popleft() for _ in range(len(self._changed))]):
            if _is_for_centrals(alarm):
                self._reports.put(alarm)
        # A hung bed tells its listeners nothing, so its `analysis_failed` is only found here.
        announcements = [each for each in status.announcements if _is_for_centrals(each.alarm)]
        del announcements[messages.MAX_SHOWN :]
        alarms = desk.newest([each.alarm for each in announcements])
        return tuple(
            Shown(
                **asdict(self._reports.put(alarm)),
                sounding=each.needs_attention,
                over_for_s=as_number(each.over_for_s),
            )
            for each, alarm in zip(announcements, alarms, strict=True)
        )

    def _answer(self, request: Resend | Acknowledge) -> None:
        if isinstance(request, Resend):
            self._send_page(request.after)
        elif self._allows_acknowledge:
            self._take_in(self._bed.status())  # what was acknowledged here stays the bed's doing
            by = request.by or "a central"
            if alarms := self._bed.acknowledge(only=request.ids):
                self._bed.perform("acknowledged_at", by)
                self._bed.desk.notify(f"Acknowledged at {by}: {alarms[0].message}")
            for alarm in alarms:
                self._reports.put(alarm, by)

    def _send_alarms(self, most: int) -> None:
        for report in self._reports.after(self._sent_revision)[:most]:
            fields, after = asdict(report), self._sent_revision
            if not self._send(AlarmChange(**fields, bed=self._name, run=self.run, after=after)):
                return
            self._sent_revision = report.revision

    def _send_page(self, after: int, *, retain: bool = False) -> None:
        alarms = self._reports.after(after)[:MAX_LOG_REPORTS]
        incomplete = after < self._reports.forgotten_until
        page = LogPage(run=self.run, after=after, alarms=alarms, incomplete=incomplete)
        self._send(page, retain=retain)

    def _say_last_words(self) -> None:
        status = self._bed.status()
        # After a failure the alarm stays up at the central. After a clean stop nothing does.
        shown = self._take_in(status)
        shown = tuple(each for each in shown if each.alarm == "analysis_failed" and self._bed.error)
        give_up_at = time.monotonic() + (0 if self._link.problem else _LAST_WORDS_S)
        while True:
            self._send_alarms(KEPT_ALARMS)
            if self._sent_revision == self._reports.revision or time.monotonic() > give_up_at:
                # For a central that is cut off just now, and can never ask.
                older = self._reports.after(0)[:-MAX_LOG_REPORTS]
                self._send_page(older[-1].revision if older else 0, retain=True)
                is_sent = self._send(self._describe(status, "stopped", shown), retain=True)
                if is_sent or time.monotonic() > give_up_at:
                    return
            time.sleep(_LEAST_TURN_S)

    def _describe(self, status: Status, state: BedState, shown: tuple[Shown, ...]) -> BedStatus:
        bed, vitals = self._bed, None if state == "stopped" else status.vitals
        numbers = vitals if vitals and not vitals.searching else None
        self._sequence += 1
        return BedStatus(
            bed=self._name,
            run=self.run,
            sequence=self._sequence,
            state=state,
            time_s=as_number(status.time_s) or 0.0,
            heart_rate_bpm=as_number(numbers.heart_rate_bpm) if numbers else None,
            pvc_per_min=numbers.pvc_per_min if numbers else None,
            quality=vitals.quality if vitals else None,
            analysing=bool(vitals and vitals.analysing),
            learning=bool(vitals and vitals.learning),
            searching=bool(vitals and vitals.searching),
            trust=as_number(vitals.trust) or 0.0 if vitals else 0.0,
            alarms=shown,
            revision=self._reports.revision,
            audio_paused=status.audio_paused_s > 0,
            allows_acknowledge=self._allows_acknowledge,
            limits=bed.settings.shown_limits(),
            source=as_text(bed.info.name),
            kind=bed.info.kind,
            leads=tuple(map(as_text, bed.info.leads)),
            lead=vitals.lead if vitals else bed.lead,
            fs_hz=self._waves.fs_hz,
            calibrated=bed.info.calibrated,
            classifier=as_text(bed.model_identity.split()[0]),
        )

    def _send(self, message: messages.Message, *, retain: bool = False) -> bool:
        return self._link.publish(*messages.encode(self._name, message), retain=retain)


def _is_for_centrals(alarm: Alarm) -> bool:
    """A central has its own alarm for the same break, and needs no other from each bed."""
    return alarm.name != "ward_lost"
