"""Serves any source as a serial board would, on a pseudo-terminal or a loopback socket."""

from __future__ import annotations

import math
import os
import select
import socket
import sys
import threading
import time
from collections.abc import Iterator

from devices.formats.base import EmulatedBoard
from devices.source import Source, SourceError

_TICK_S = 0.005
_BOOT_S = 0.2  # the host empties its buffer just after opening the port
_BATCH_BYTES = 2048


class PtyEndpoint:
    """The board's end of a link, which the host opens by its `name`. Nothing here blocks."""

    descriptor: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise SourceError("Windows has no pseudo-terminals; use --socket")
        import tty

        self.descriptor, host_end = os.openpty()
        tty.setraw(host_end)
        self.name = os.ttyname(host_end)
        os.close(host_end)
        os.set_blocking(self.descriptor, False)

    def receive(self) -> bytes | None:
        """Return what the host has sent, or None while no host has the port open."""
        try:
            return os.read(self.descriptor, 1024) or None
        except BlockingIOError:
            return b""
        except OSError:
            return None

    def send(self, data: bytes) -> int:
        """Return how many of the bytes there was room for."""
        try:
            return os.write(self.descriptor, data)
        except OSError:
            return 0

    def close(self) -> None:
        os.close(self.descriptor)


class SocketEndpoint:
    """The same, on a loopback socket."""

    def __init__(self, tcp_port: int = 0) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", tcp_port))
        except (OSError, OverflowError) as error:
            raise SourceError(
                f"cannot listen on TCP port {tcp_port}; choose another, or give no number"
            ) from error
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def receive(self) -> bytes | None:
        if self._host is None:
            if not select.select([self._server], [], [], 0)[0]:
                return None
            self._host = self._server.accept()[0]
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            if data := self._host.recv(1024):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self._host.close()
        self._host = None
        return None

    def send(self, data: bytes) -> int:
        try:
            return self._host.send(data) if self._host else 0
        except OSError:
            return 0

    def close(self) -> None:
        if self._host:
            self._host.close()
        self._server.close()


def _leads_mv(source: Source, loop: bool) -> Iterator[list[float]]:
    """Yield each lead about zero, as a board's AC-coupled amplifier would pass it."""
    levels_mv, follow = [math.nan] * len(source.info.leads), 1 / (10 * source.info.fs_hz)
    while True:
        for block in source.blocks(4096):
            for row_mv in block.samples.tolist():
                for lead, value_mv in enumerate(row_mv):
                    if math.isfinite(value_mv):
                        level_mv = value_mv if math.isnan(levels_mv[lead]) else levels_mv[lead]
                        levels_mv[lead] = level_mv + (value_mv - level_mv) * follow
                    row_mv[lead] -= levels_mv[lead]
                yield row_mv
        if not loop or not source.info.length_samples:
            return
        source.seek(0)


def board_packets(
    source: Source, board: EmulatedBoard, loop: bool = False
) -> Iterator[tuple[float, bytes]]:
    """Yield each packet with its time in the signal. Missing samples are sent as a lead off."""
    time_s, index, previous_mv = 0.0, 0, [math.nan] * len(source.info.leads)
    for position, row_mv in enumerate(_leads_mv(source, loop)):
        while (behind := position - time_s * source.info.fs_hz) > -1e-6:
            sampled_mv = [
                now - behind * (now - before) if behind > 1e-6 else now
                for now, before in zip(row_mv, previous_mv, strict=True)
            ]
            packet = board.encode(index, *(mv if math.isfinite(mv) else None for mv in sampled_mv))
            yield time_s, packet
            time_s, index = time_s + board.period_s(packet), index + 1
        previous_mv = row_mv


def serve(
    packets: Iterator[tuple[float, bytes]],
    board: EmulatedBoard,
    endpoint: PtyEndpoint | SocketEndpoint,
    stop: threading.Event,
    speed: float = 1.0,
) -> None:
    """Send `packets` when they are due, until they end or `stop` is set.

    The signal waits while no host is there or the board is stopped. At true speed, what a host
    does not read in time is lost, as on a wire; at any other, the board waits for it.
    """
    unsent, signal_s = b"", 0.0
    origin_s: float | None = None  # the clock's time at the start of the signal
    upcoming: tuple[float, bytes] | None = None
    booted_s = math.inf
    while not stop.is_set():
        time_s, received = time.monotonic(), endpoint.receive()
        if received is None:
            unsent, booted_s = b"", math.inf
        else:
            booted_s = min(booted_s, time_s + _BOOT_S)
            unsent += board.obey(received, time_s)
        if time_s < booted_s or not board.streaming:
            origin_s = None
        else:
            origin_s = time_s - signal_s / speed if origin_s is None else origin_s
            while len(unsent) < _BATCH_BYTES:
                if (upcoming := upcoming or next(packets, None)) is None:
                    if not unsent:
                        stop.wait(1.0)  # closing would discard what the host has yet to read
                        return
                    break
                signal_s = upcoming[0]
                if origin_s + signal_s / speed > time_s:
                    break
                unsent, upcoming = unsent + upcoming[1], None
        sent = endpoint.send(unsent) if unsent else 0
        catching_up = len(unsent) >= _BATCH_BYTES and (sent > 0 or speed == 1)
        unsent = b"" if speed == 1 else unsent[sent:]
        if not catching_up:
            stop.wait(_TICK_S)
