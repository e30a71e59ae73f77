"""Asking a silent port which board it has, and starting that one.

What is a question to one board is a command to another. So the probes go out in the order of
`FORMATS`, each given its time, and what they did to a board that answers late is undone.
"""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Sequence

from devices.formats import FORMATS
from devices.formats.base import Commands, WireFormat
from devices.port import PORT_ERRORS, BytePipe

# For a round trip to a board that has answered once, however late.
_PATIENCE_S = 5.0
_KEPT_BYTES = 4096


class Handshake:
    def __init__(self, port: BytePipe, formats: Sequence[WireFormat], baud: int | None) -> None:
        self.has_begun = False
        self.is_undoing = False  # until the board answers again, it may be sending anything
        self.started_by_s = 0.0  # when the board that answered should be streaming
        self._port, self._fixed_baud = port, baud
        probes = {
            (each.commands, probe_baud): None
            for each in formats
            if each.commands
            for probe_baud in ([baud] if baud else each.bauds)
        }
        self._probes = itertools.cycle(probes)
        self._bauds = {each.commands: each.bauds for each in FORMATS.values() if each.commands}
        self._awaited: list[Commands] = []
        self._disturbed: set[Commands] = set()
        self._started: Commands | None = None
        self._heard = b""
        self._next_s = 0.0

    def ask_if_due(self, time_s: float) -> bool:
        """Send the next probe, unless the last may still be answered."""
        if time_s < self._next_s or (probe := next(self._probes, None)) is None:
            return False
        commands, baud = probe
        self._port.set_baud(baud)
        self._port.write(commands.ask)
        self._disturbed.update(itertools.takewhile(lambda each: each != commands, self._bauds))
        if commands not in self._awaited:
            self._awaited.append(commands)
        self._disturbed.update(each for each in self._awaited if each != commands)
        # Asking a slow board again too soon would run together with the start that follows.
        wait_s = _PATIENCE_S if self.started_by_s else commands.answer_within_s
        self.has_begun, self._next_s = True, time_s + wait_s
        return True

    def hear(self, data: bytes, time_s: float) -> bytes:
        """Start the board if `data` completes its answer. Then return that, with what follows."""
        heard = self._heard + data if self._awaited else b""
        self._heard = heard[-_KEPT_BYTES:]
        for commands in self._awaited:
            if answer := re.search(commands.answer, heard):
                self._follow_up(commands, time_s)
                return heard[answer.start() :]
        return b""

    def withdraw(self) -> None:
        """Leave whichever board is there as it was, since none will be monitored."""
        with contextlib.suppress(*PORT_ERRORS):
            if self._started:
                self._port.write(self._started.stop)
            # Backwards, because an undoing is as much a command to the earlier boards as a probe.
            for commands in reversed(self._bauds):
                if commands in self._disturbed:
                    self._undo(commands)

    def _follow_up(self, commands: Commands, time_s: float) -> None:
        if not self._started:
            self.started_by_s = time_s + 2 * _PATIENCE_S
        self.is_undoing = commands in self._disturbed
        if self.is_undoing:
            self._undo(commands)
            self._port.write(commands.ask)
        else:
            self._port.write(commands.start)
            self._started = commands
        self._awaited = [commands] if self.is_undoing else []
        self._probes = itertools.cycle([(commands, self._port.baud)])
        self._disturbed.clear()
        self._heard, self._next_s = b"", time_s + _PATIENCE_S

    def _undo(self, commands: Commands) -> None:
        self._port.set_baud(self._fixed_baud or self._bauds[commands][0])
        self._port.write(commands.undo)
