"""Framing and loss counting, which every binary format shares."""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

from devices.formats.base import Decoder, Frame

_PREAMBLE_BYTES = 512


class Packet(NamedTuple):
    size_bytes: int
    counter: int  # ignored in a format without one
    frames: tuple[Frame, ...]


class IncompleteError(Exception):
    """More bytes are needed to tell whether a packet starts here."""


def take(buffer: bytes, start: int, size_bytes: int) -> bytes:
    """Return so many bytes, or raise IncompleteError."""
    if start + size_bytes > len(buffer):
        raise IncompleteError
    return buffer[start : start + size_bytes]


class PacketDecoder(Decoder):
    """Finds packets by their sync bytes, and believes a jump of the counter only if it holds.

    Most formats have no checksum, so a flipped counter would otherwise look like a long loss.
    """

    sync = b""
    counter_modulus = 0
    packets_to_lock = 2

    def __init__(self) -> None:
        self.preamble = b""  # the last bytes before the first packet: a banner or an answer
        self._rest = b""
        self._locked = False
        self._counter: int | None = None
        self._skipped_bytes = 0

    @abstractmethod
    def parse(self, buffer: bytes, start: int) -> Packet | None:
        """Read the packet whose sync bytes are at `start`; None if it is no valid packet."""

    def on_lock(self, packet: Packet) -> None:
        """Learn from the first packet of a confirmed run."""

    def resync(self) -> None:
        self._rest, self._locked, self._skipped_bytes = b"", False, 0

    def feed(self, data: bytes) -> list[Frame]:
        buffer, start = self._rest + data, 0
        frames: list[Frame] = []
        try:
            while start < len(buffer):
                packet = self._next_packet(buffer, start)
                if packet is None:
                    start = self._skip(buffer, start)
                else:
                    self._accept(packet, frames)
                    start += packet.size_bytes
        except IncompleteError:
            pass
        self._rest = buffer[start:]
        return frames

    def lock(self, buffer: bytes, start: int) -> Packet | None:
        """Return the packet at `start` if enough good ones follow on from it."""
        first = packet = self._packet_at(buffer, start)
        for _ in range(self.packets_to_lock - 1):
            if packet is None:
                break
            start += packet.size_bytes
            packet = self._packet_at(buffer, start, after=packet.counter)
        return first if packet else None

    def _next_packet(self, buffer: bytes, start: int) -> Packet | None:
        if self._locked and (packet := self._packet_at(buffer, start, after=self._counter)):
            return packet
        self._locked = False
        if packet := self.lock(buffer, start):
            self._locked = True
            self.on_lock(packet)
        return packet

    def _packet_at(self, buffer: bytes, start: int, after: int | None = None) -> Packet | None:
        if take(buffer, start, len(self.sync)) != self.sync:
            return None
        packet = self.parse(buffer, start)
        if packet and after is not None and self._missing_between(after, packet.counter):
            return None
        return packet

    def _missing_between(self, earlier: int, later: int) -> int:
        return (later - earlier - 1) % self.counter_modulus if self.counter_modulus else 0

    def _skip(self, buffer: bytes, start: int) -> int:
        end = buffer.find(self.sync[:1], start + 1)
        end = len(buffer) if end < 0 else end
        if self._counter is None:
            self.preamble = (self.preamble + buffer[start:end])[-_PREAMBLE_BYTES:]
        if not self._skipped_bytes:
            self.damaged += 1
        self._skipped_bytes += end - start
        self.run = 0
        return end

    def _accept(self, packet: Packet, frames: list[Frame]) -> None:
        if not packet.frames:
            return
        if self._counter is None:
            lost = 0
        elif self.counter_modulus:
            lost = self._missing_between(self._counter, packet.counter)
        else:
            # A few packets' worth of bad bytes were packets. Of more, only the clock can tell.
            lost = round(self._skipped_bytes / packet.size_bytes)
            lost = lost if lost <= 8 else 1
        first, *others = packet.frames
        frames.append(first._replace(lost=lost * len(packet.frames)) if lost else first)
        frames.extend(others)
        self._counter, self._skipped_bytes = packet.counter, 0
        self.run += 1
