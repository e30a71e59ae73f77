"""Where a bed's thread and its watchers meet: the alarms and numbers of this moment."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from monitor.alarm_catalog import CATALOG
from monitor.alarms.annunciator import Announcement, Annunciator
from monitor.bed.history import History
from monitor.bed.journal import Journal
from monitor.events import Action, Alarm, Event, Priority, Vitals

_MAX_NEWS = 20_000


class State(Enum):
    RUNNING = auto()
    PAUSED = auto()
    ENDED = auto()  # the record is over, and a seek takes it up again
    FAILED = auto()  # reading or analysing raised an error
    DONE = auto()  # stopped, or the duration is reached


@dataclass(frozen=True)
class Status:
    state: State
    time_s: float
    vitals: Vitals | None  # None while the numbers are not known
    announcements: tuple[Announcement, ...]
    audio_paused_s: float

    @property
    def audible(self) -> tuple[Announcement, ...]:
        """The announcements, unless the audio or the replay is paused, or the run is over."""
        is_on = self.state in (State.RUNNING, State.FAILED) and not self.audio_paused_s
        return self.announcements if is_on else ()


class Desk:
    """Thread-safe, and never waits for analysis or the recording, so it works when they hang."""

    def __init__(self, history: History | None) -> None:
        self._history = history
        self._lock = threading.RLock()
        self._annunciator = Annunciator()
        self._journal = Journal()
        self._news: deque[Alarm | str] = deque(maxlen=_MAX_NEWS)
        self._vitals: Vitals | None = None
        self._time_s = 0.0
        self._failure: Alarm | None = None
        self._failures = 0

    def stamp(self, events: Sequence[Event | Action]) -> list[Event | Action]:
        """Return `events` with the acknowledgements, of which the pipeline knows nothing."""
        with self._lock:
            return [self._annunciator.stamped(e) if isinstance(e, Alarm) else e for e in events]

    def post(self, events: Sequence[Event | Action], time_s: float) -> None:
        with self._lock:
            events, self._time_s = self.stamp(events), time_s
            self._annunciator.update([e for e in events if isinstance(e, Alarm)], time_s)
            for event in events:
                if isinstance(event, Alarm):
                    self._journal.put(event)
                    self._news.append(event)
                elif isinstance(event, Vitals):
                    self._vitals = event
            if self._history and events:
                self._history.add_events(events)

    def forget_past(self) -> None:
        with self._lock:
            self._annunciator.forget_past()
            self._vitals = None

    def raise_failure(self, message: str) -> list[Alarm]:
        """Raise `analysis_failed` without the pipeline's help. Return the report, if it is new."""
        with self._lock:
            if self._failure:
                return []
            # Ids below zero cannot clash with the pipeline's.
            self._failures += 1
            words = f"{CATALOG['analysis_failed'].title}: {message}"
            self._failure = Alarm(
                -self._failures, "analysis_failed", Priority.HIGH, words, self._time_s, self._time_s
            )
            self.post([self._failure], self._time_s)
            return [self._failure]

    def end_failure(self) -> list[Alarm]:
        with self._lock:
            if not self._failure:
                return []
            ended, self._failure = replace(self._failure, end_s=self._time_s), None
            self.post([ended], self._time_s)
            return [ended]

    def acknowledge(self, only: Container[int] | None = None) -> list[Alarm]:
        with self._lock:
            alarms = self._annunciator.acknowledge(only)
            self.post(alarms, self._time_s)
            return alarms

    def toggle_audio_pause(self, seconds: float) -> bool:
        """Start a pause or end the one that runs, and tell whether the audio is now paused."""
        with self._lock:
            pausing = not self._annunciator.audio_paused_s
            self._annunciator.pause_audio(seconds if pausing else 0)
            return pausing

    def status(self, state: State) -> Status:
        with self._lock:
            announced = self._annunciator.announced()
            known = not self._failure and state != State.ENDED
            vitals = self._vitals if known else None
            return Status(state, self._time_s, vitals, announced, self._annunciator.audio_paused_s)

    def newest(self, alarms: Sequence[Alarm]) -> list[Alarm]:
        with self._lock:
            return [self._journal.newest(alarm) for alarm in alarms]

    def alarms(self) -> list[Alarm]:
        """Return every alarm of the run."""
        with self._lock:
            return self._journal.alarms()

    @property
    def alarms_revision(self) -> int:
        return self._journal.revision

    def notify(self, message: str) -> None:
        with self._lock:
            self._news.append(message)

    def take_news(self) -> list[Alarm | str]:
        """Return the alarm reports and the messages since the last call."""
        with self._lock:
            news = list(self._news)
            self._news.clear()
            return news

    def close(self) -> None:
        with self._lock:
            self._journal.close()
