"""Finding a board's baud rate and wire format: listen first, and probe only a silent port."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from devices.formats.base import CONVINCING_RUN, Decoder, Frame, WireFormat
from devices.handshake import Handshake
from devices.port import BytePipe, now_s
from devices.source import SourceError

COMMON_BAUDS = (
    *(115_200, 9600, 57_600, 230_400, 38_400, 19_200),
    *(250_000, 460_800, 500_000, 921_600, 1_000_000, 2_000_000),
)
GIVE_UP_S = 15.0
BOOT_S = 2.5  # opening the port resets most Arduinos, which then say nothing for up to 2 s
_QUIET_S = 0.3
_DWELL_S = 0.3
_JUNK_BYTES = 24
_KEPT_ARRIVALS = 1000
_TEXT_BYTES = bytes(range(32, 127)) + b"\r\n\t"

Arrival = tuple[float, list[Frame]]
# Called with each stretch of raw bytes and what is being tried. It may raise, to cancel.
Progress = Callable[[bytes, str], None]


@dataclass
class Candidate:
    """One format, and what its decoder has made of the bytes so far."""

    wire_format: WireFormat
    decoder: Decoder
    arrivals: deque[Arrival] = field(default_factory=lambda: deque(maxlen=_KEPT_ARRIVALS))


def first_baud(formats: Sequence[WireFormat]) -> int:
    return formats[0].bauds[0] if len(formats) == 1 else COMMON_BAUDS[0]


class Detector:
    """Feeds every decoder with the same bytes until one of them is convinced."""

    def __init__(
        self, port: BytePipe, formats: Sequence[WireFormat], baud: int | None, progress: Progress
    ) -> None:
        self._port, self._formats, self._fixed_baud, self._progress = port, formats, baud, progress
        self._candidates = [Candidate(each, each.decoder()) for each in formats]
        self._format_is_given = len(formats) == 1
        usual = (*formats[0].bauds, *COMMON_BAUDS) if self._format_is_given else COMMON_BAUDS
        bauds = list(dict.fromkeys(usual))
        self._bauds = itertools.cycle([baud] if baud else bauds[1:] + bauds[:1])
        self._handshake = Handshake(port, formats, baud)
        self._heard_s = now_s()
        self._give_up_s = self._heard_s + GIVE_UP_S
        self._junk_since_s, self._junk_bytes = 0.0, 0
        self._last_bytes = b""
        self._activity = "Listening"

    def detect(self) -> Candidate:
        """Return the format that fits, with the port at its baud rate and the board streaming."""
        try:
            return self._search()
        except BaseException:
            self._handshake.withdraw()
            raise

    def _search(self) -> Candidate:
        while now_s() < max(self._give_up_s, self._handshake.started_by_s):
            data = self._port.read()
            arrived_s = now_s()
            self._progress(data, f"{self._activity} at {self._port.baud} baud")
            if not data:
                self._probe_if_silent(arrived_s)
                continue
            self._heard_s, self._last_bytes = arrived_s, (self._last_bytes + data)[-24:]
            if answer := self._handshake.hear(data, arrived_s):
                # What came before it, such as a test signal that a probe set off, is no ECG.
                self._candidates = [Candidate(each, each.decoder()) for each in self._formats]
                self._activity, self._junk_bytes, data = "Starting the board", 0, answer
            if self._handshake.is_undoing:
                continue
            for candidate in self._candidates:
                if frames := candidate.decoder.feed(data):
                    candidate.arrivals.append((arrived_s, frames))
                    if candidate.decoder.run >= CONVINCING_RUN:
                        return candidate
            self._change_baud_if_junk(data)
        raise SourceError(self._failure())

    def _probe_if_silent(self, time_s: float) -> None:
        quiet_s = _QUIET_S if self._handshake.has_begun or self._format_is_given else BOOT_S
        if time_s - self._heard_s >= quiet_s and self._handshake.ask_if_due(time_s):
            self._activity, self._junk_bytes = "Asking a silent port", 0

    def _change_baud_if_junk(self, data: bytes) -> None:
        # Text does not survive a wrong baud rate, and neither does a run of packets.
        if any(candidate.decoder.run > 1 for candidate in self._candidates):
            self._junk_bytes = 0
            return
        if not self._junk_bytes:
            self._junk_since_s = self._heard_s
        if 4 * len(data.translate(None, _TEXT_BYTES)) > len(data):
            self._junk_bytes += len(data)
        if self._junk_bytes >= _JUNK_BYTES and self._heard_s - self._junk_since_s >= _DWELL_S:
            self._activity = "Listening"
            self._set_baud(next(self._bauds))

    def _set_baud(self, baud: int) -> None:
        self._junk_bytes = 0
        if baud != self._port.baud and self._port.set_baud(baud):
            for candidate in self._candidates:
                candidate.decoder.run = 0

    def _failure(self) -> str:
        name = self._port.name
        if not self._last_bytes:
            return (
                f"{name} sent nothing in {GIVE_UP_S:g} s; check that it is the board's port "
                "('bedside ports'), and that the board has power and its sketch"
            )
        as_text = not self._last_bytes.translate(None, _TEXT_BYTES)
        shown = repr(self._last_bytes.decode()) if as_text else self._last_bytes[-12:].hex(" ")
        tried = self._formats[0].name if self._format_is_given else "a known format"
        speed = f" at {self._fixed_baud} baud" if self._fixed_baud else ""
        return (
            f"{name} sends nothing decodable as {tried}{speed} (last bytes: {shown}); "
            "check the sketch, and its baud rate and format against --baud and --protocol"
        )
