"""A serial board as a Source, which outlives unplugging, silence and the computer's sleep."""

from __future__ import annotations

import contextlib
import threading
import time
from dataclasses import replace
from datetime import datetime, timedelta

from devices.detection import Detector, Progress, first_baud
from devices.formats import FORMATS
from devices.live import SHOWN_BYTES, LiveSource
from devices.port import PORT_ERRORS, READ_BYTES, BytePipe, Port, PortFinder, now_s
from devices.receiver import BoardOptions, Receiver
from devices.source import MAX_RATE_HZ, MIN_RATE_HZ, Block, SourceError, SourceInfo
from devices.timeline import SILENCE_S

_RETRY_S = 0.5
_RESTART_S = 1.5  # some Chords sketches take commands a second apart for one
_REOPEN_S = 30.0  # reopening resets a board and drops a connection, so it is the last resort
_DRAIN_S = 0.25
_SUSPENDED_CPU_S = 0.05
_MAX_WAITING_SAMPLES = 1_000_000
_UNNAMED = ("ECG", "ECG 2")  # text names no channel while its leads are off
# A sketch with delay(20) runs a little under 50 Hz.
_MIN_MEASURED_HZ = 0.9 * MIN_RATE_HZ


class SerialBoard(LiveSource):
    """Opens `port_name` and finds out what is on it, which takes a few seconds.

    A thread of its own then reads the port, so a slow reader of the source loses nothing.
    """

    def __init__(
        self, port_name: str, options: BoardOptions | None = None, progress: Progress | None = None
    ) -> None:
        options = options or BoardOptions()
        if options.protocol is not None and options.protocol not in FORMATS:
            raise SourceError(f"no format is named {options.protocol!r}; use {', '.join(FORMATS)}")
        if options.fs_hz is not None:
            SourceInfo(port_name, options.fs_hz)  # refuses an impossible rate before any waiting
        formats = [each for each in FORMATS.values() if not each.only_by_name]
        formats = [FORMATS[options.protocol]] if options.protocol else formats
        progress = progress or (lambda data, activity: None)
        self._port = self._open(port_name, options.baud or first_baud(formats))
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self._port.close)
            try:
                found = Detector(self._port, formats, options.baud, progress).detect()
                self.wire_format, self.baud = found.wire_format, self._port.baud
                on_failure.callback(self._stop_board)
                self._receiver = Receiver(found.decoder, options)
                for arrived_s, frames in found.arrivals:
                    self._receiver.push(frames, arrived_s)
                self._unplugged = not self._warm_up(progress)
            except PORT_ERRORS as error:
                raise SourceError(
                    f"{port_name} went away before a board was recognised; check the cable, "
                    "and that no other program reads the port"
                ) from error
            self.info = self._describe(options)
            self._finder = PortFinder(port_name)
            on_failure.pop_all()
        self._problem = ""
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="serial reader", daemon=True)
        self._thread.start()

    def _open(self, name: str, baud: int) -> BytePipe:
        return Port(name, baud)

    def _warm_up(self, progress: Progress) -> bool:
        """Read until the rate is known. Return whether the port is still there."""
        while not self._receiver.leads:
            try:
                data = self._port.read()
            except PORT_ERRORS:
                self._receiver.interrupt(now_s())
                return False
            self._receiver.push(self._receiver.decoder.feed(data), now_s())
            progress(data, f"Measuring {self.wire_format.title}")
        return True

    def _describe(self, options: BoardOptions) -> SourceInfo:
        name, timeline = self._port.name, self._receiver.timeline
        measured_hz = None if timeline.steady_rate_hz else timeline.meter.rate_hz
        if measured_hz and measured_hz < _MIN_MEASURED_HZ:
            raise SourceError(
                f"{name} sends {measured_hz:.3g} samples a second, and an ECG needs at least "
                f"{MIN_RATE_HZ:g}; shorten the sketch's delay or raise its baud rate"
            )
        if measured_hz and measured_hz > MAX_RATE_HZ:
            raise SourceError(
                f"{name} sends faster than any board samples; give its rate with --fs"
            )
        layout, leads = self._receiver.decoder.layout, self._receiver.leads
        waiting_s = len(self._receiver.outbox) / timeline.fs_hz
        return SourceInfo(
            name,
            timeline.fs_hz,
            tuple(lead.name or unnamed for lead, unnamed in zip(leads, _UNNAMED, strict=False)),
            kind="live",
            calibrated=bool(
                options.counts_per_mv or (layout.counts_per_mv and not layout.scale_is_assumed)
            ),
            start_time=datetime.now().astimezone() - timedelta(seconds=waiting_s),
        )

    @property
    def channels(self) -> tuple[str, ...]:
        return self._receiver.decoder.layout.channels

    @property
    def format_text(self) -> str:
        board = self._receiver.decoder.layout.board
        title = f"{self.wire_format.title} ({board})" if board else self.wire_format.title
        return f"{title}, {self._link_text}" if self._link_text else title

    @property
    def _link_text(self) -> str:
        return "" if "://" in self._port.name else f"{self.baud} baud"

    @property
    def rate_text(self) -> str:
        timeline = self._receiver.timeline
        steady_hz, measured_hz = timeline.steady_rate_hz, timeline.meter.rate_hz
        if measured_hz is None:
            return f"{steady_hz:g} Hz" if steady_hz else "rate not yet measured"
        measured = f"{measured_hz:.1f} Hz measured"
        return f"{steady_hz:g} Hz ({measured})" if steady_hz else measured

    @property
    def losses_text(self) -> str:
        return f"{self._receiver.timeline.lost_frames} lost, {self._receiver.damaged} damaged"

    @property
    def waiting_text(self) -> str:
        if not (self._unplugged or self._receiver.timeline.silent):
            return ""
        return (
            self._problem
            or f"{'unplugged' if self._unplugged else 'silent'}; waiting for the board"
        )

    def read(self, max_samples: int) -> Block | None:
        with self._changed:
            if not self._receiver.outbox and not self._closing.is_set():
                self._changed.wait(0.05)
            if self._closing.is_set():
                return None
            # The port's thread may be stuck in opening a port, and the gap must go on meanwhile.
            if self._unplugged or not self._thread.is_alive():
                self._receiver.push([], now_s())
            return self._receiver.outbox.take(max_samples)

    def begin_now(self) -> None:
        with self._changed:
            self._receiver.outbox.clear()
            self.info = replace(self.info, start_time=datetime.now().astimezone())

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                if not self._unplugged:
                    self._listen_until_fault()
                self._port.close()
                self._reopen()
        finally:
            self._port.close()

    def _listen_until_fault(self) -> None:
        try:
            with contextlib.suppress(*PORT_ERRORS):
                self._listen()
            self._problem = ""
        except SourceError as error:  # it has become another board
            self._problem = str(error)
        if self._closing.is_set():
            self._stop_board()
            return
        with self._changed:
            self._unplugged = True
            self._receiver.interrupt(now_s())

    def _listen(self) -> None:
        """Pass on what arrives, until the source closes or the port is not worth keeping."""
        receiver = self._receiver
        awake_s = heard_s = restarted_s = now_s()
        cpu_s = time.process_time()
        while not self._closing.is_set():
            if len(receiver.outbox) > _MAX_WAITING_SAMPLES and not receiver.timeline.silent:
                self._closing.wait(0.01)
                continue
            data = self._port.read()
            time_s = now_s()
            stalled, awake_s = time_s - awake_s >= SILENCE_S, time_s
            earlier_cpu_s, cpu_s = cpu_s, time.process_time()
            # If other threads ran meanwhile, this one only had to wait, and its backlog is good.
            if (
                stalled
                and cpu_s - earlier_cpu_s < _SUSPENDED_CPU_S
                and not receiver.timeline.is_fast
            ):
                self._skip_backlog()
                awake_s = heard_s = now_s()
                continue
            if stalled and not data:
                continue  # that read says nothing of what has arrived since
            self.recent_bytes = (self.recent_bytes + data)[-SHOWN_BYTES:]
            frames = receiver.decoder.feed(data)
            with self._changed:
                receiver.push(frames, time_s)
                if receiver.outbox:
                    self._changed.notify()
            if frames:
                heard_s = time_s
            elif receiver.timeline.silent and time_s - max(restarted_s, heard_s) >= _RESTART_S:
                if time_s - heard_s >= _REOPEN_S or self._port.is_stale():
                    return
                restarted_s = time_s
                if self.wire_format.commands:  # it has been reset, or was never started
                    self._port.write(self.wire_format.commands.start)

    def _skip_backlog(self) -> None:
        """After a suspend, what the buffers hold is old and has holes. Make it all one gap."""
        with self._changed:
            self._receiver.interrupt(now_s())
        began_s = now_s()
        while (spent_s := now_s() - began_s) < SILENCE_S and not self._closing.is_set():
            if len(self._port.read()) < READ_BYTES // 2 and spent_s >= _DRAIN_S:
                break

    def _reopen(self) -> None:
        while not self._closing.wait(_RETRY_S):
            for name in self._finder.names():
                with contextlib.suppress(SourceError):
                    self._port = self._open(name, self.baud)
                    self._unplugged = False
                    return

    def _stop_board(self) -> None:
        if self.wire_format.commands:
            with contextlib.suppress(*PORT_ERRORS):
                self._port.write(self.wire_format.commands.stop)
