"""A Lab Streaming Layer stream as a Source."""

from __future__ import annotations

import time

import numpy as np

from devices.detection import Progress
from devices.lead import HUGE
from devices.receiver import BoardOptions
from devices.source import SourceError, SourceInfo
from devices.stamped.dejitter import Dejitter
from devices.stamped.source import TICK_S, StampedSource
from devices.timeline import SILENCE_S
from monitor.bed.lsl.description import choose_columns, millivolts_in
from monitor.bed.lsl.subscription import Chunk, Subscription

PREFIX = "lsl:"
FIRST_SAMPLE_S = 10.0
PACE_WINDOW_S = 10.0
_SCALING_S = 2.0  # long enough to hold a beat
_PACE_TOLERANCE = 0.15


class LslStream(StampedSource):
    def __init__(self, name: str, options: BoardOptions, progress: Progress) -> None:
        if options.protocol or options.baud:
            raise SourceError(
                "a stream has no format or baud rate; leave out --protocol and --baud"
            )
        self._stream = Subscription(name, progress)
        try:
            self._begin(f"{PREFIX}{name}", options, progress)
        except BaseException:
            self._stream.close()
            raise

    def _begin(self, label: str, options: BoardOptions, progress: Progress) -> None:
        description = self._stream.description
        if not (fs_hz := options.fs_hz or description.fs_hz):
            raise SourceError(f"{label} states no sampling rate; give it with --fs")
        columns = choose_columns(label, description.channels, options)
        leads = [description.channels[column] for column in columns]
        given_mv = options.counts_per_mv and 1 / options.counts_per_mv
        units_mv = [given_mv or millivolts_in(lead.unit) for lead in leads]
        names = tuple(lead.name for lead in leads)
        super().__init__(SourceInfo(label, fs_hz, names, "live", calibrated=all(units_mv)))
        self._dejitter = Dejitter(fs_hz, len(leads))
        self._paced_since_s, self._paced_samples, self._heard_s = 0.0, 0, -np.inf
        self._pace_warning = ""
        self._stream.start(columns)
        first = self._wait_for_samples(1 if all(units_mv) else _SCALING_S * fs_hz, progress)
        self._zeros, self._gains = np.zeros(len(leads)), np.ones(len(leads))
        for lead, unit_mv in enumerate(units_mv):
            known = first[np.abs(first[:, lead]) < HUGE, lead]
            if unit_mv:
                self._gains[lead] = unit_mv
            elif len(known):
                self._zeros[lead], self._gains[lead] = np.median(known), 1 / (np.ptp(known) or 1)
        self._gains *= -1 if options.invert else 1
        self._collect()
        self.begin_now()

    def _wait_for_samples(self, count: float, progress: Progress) -> np.ndarray:
        until_s = time.monotonic() + FIRST_SAMPLE_S
        while True:
            pieces = [chunk.samples for chunk in self._stream.chunks.copy() if chunk]
            is_late = time.monotonic() > until_s
            if pieces and (is_late or sum(map(len, pieces)) >= count):
                return np.concatenate(pieces)
            if is_late:
                raise SourceError(f"{self.info.name} sends no samples; start its acquisition")
            progress(b"", "Waiting for samples")
            time.sleep(TICK_S)

    def _collect(self) -> None:
        chunks = self._stream.chunks
        while chunks:
            if chunk := chunks.popleft():
                self._check_pace(chunk)
                self._playout.keep_waiting(chunk.arrived_s)
                samples = np.where(np.abs(chunk.samples) < HUGE, chunk.samples, np.nan)
                samples = (samples - self._zeros) * self._gains
                for batch in self._dejitter.push(samples, chunk.stamps_s, chunk.arrived_s):
                    self._playout.push(batch, chunk.arrived_s)
            else:
                self._dejitter = Dejitter(self.info.fs_hz, len(self.info.leads))
                self._playout.interrupt()

    def _check_pace(self, chunk: Chunk) -> None:
        """A wrong stated rate would give a wrong heart rate, or gaps without a cause."""
        self._paced_samples += len(chunk.samples)
        paused = chunk.arrived_s - self._heard_s > SILENCE_S * 0.75
        self._heard_s, span_s = chunk.arrived_s, chunk.arrived_s - self._paced_since_s
        if not paused and span_s < PACE_WINDOW_S:
            return
        pace_hz = self._paced_samples / span_s
        if paused or abs(pace_hz / self.info.fs_hz - 1) < _PACE_TOLERANCE:
            self._pace_warning = ""
        elif not self._pace_warning:
            self._pace_warning = (
                f"{self.info.name} sends {pace_hz:.0f} samples a second, not {self.info.fs_hz:g}; "
                "mend the sender, or give its true rate with --fs"
            )
        self._paced_since_s, self._paced_samples = chunk.arrived_s, 0

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self._stream.description.channels)

    @property
    def format_text(self) -> str:
        return f"Lab Streaming Layer, from {self._stream.host}"

    @property
    def waiting_text(self) -> str:
        waiting = "lost; waiting for the stream" if self._playout.silent else ""
        return self._stream.problem or waiting

    @property
    def warning(self) -> str:
        return self._stream.problem or self._pace_warning

    def close(self) -> None:
        super().close()
        self._stream.close()
