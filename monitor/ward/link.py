"""What carries a ward's messages, and the carrier for beds in the central's own process."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Protocol

# Takes a topic, a payload, and whether the broker had kept it from some earlier time.
Receiver = Callable[[str, bytes, bool], None]


class Link(Protocol):
    """Its methods are for any thread, and only `close` waits."""

    @property
    def heard_at(self) -> float:
        """All that came before this moment of `time.monotonic` has been received."""

    @property
    def problem(self) -> str | None:
        """Why messages do not get through, once that has lasted."""

    def open(self, topics: Sequence[str], receiver: Receiver) -> None: ...

    def change_topics(self, topics: Sequence[str]) -> None:
        """Receive these instead, and nothing that is still on its way."""

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """Tell whether the message was taken. Even then it may be lost."""

    def close(self) -> None: ...


class LocalLink:
    """One end of a pair. What it publishes is handed straight to the other's receiver."""

    problem = None

    def __init__(self, other: LocalLink | None = None) -> None:
        self._receiver: Receiver | None = None
        self._other = other
        if other:
            other._other = self

    @property
    def heard_at(self) -> float:
        return time.monotonic()

    def open(self, topics: Sequence[str], receiver: Receiver) -> None:
        self._receiver = receiver

    def change_topics(self, topics: Sequence[str]) -> None:
        pass

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        if receiver := self._other and self._other._receiver:
            receiver(topic, payload, False)
        return receiver is not None

    def close(self) -> None:
        self._receiver = None
