"""Whatever follows a bed from outside, such as a ward or a stream to another program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

from devices.source import Block
from monitor.errors import describe_error
from monitor.events import Action, Event


class Listener(Protocol):
    """Is called on the bed's thread, so it must hand anything slow to a thread of its own."""

    def receive(self, block: Block | None, events: Sequence[Event | Action]) -> None:
        """Take a block with the events that it gave, or events that came between blocks.

        An acknowledgement comes as new reports of its alarms, with `acknowledged_s`, and then
        an `acknowledge` action.
        """

    def end(self, error: str | None) -> None:
        """Take the last call of the run. `error` says what went wrong in it, if anything did."""


class Listeners:
    """Calls each in turn. One that fails is reported once, and is still called the next time."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self._listeners: list[Listener] = []
        self._reported: set[int] = set()

    def add(self, listener: Listener) -> None:
        self._listeners.append(listener)

    def tell(self, call: Callable[[Listener], None]) -> None:
        for listener in self._listeners:
            try:
                call(listener)
            except Exception as error:
                if id(listener) not in self._reported:
                    self._reported.add(id(listener))
                    name = type(listener).__name__
                    self._notify(f"{name} failed ({describe_error(error)}); monitoring goes on")
