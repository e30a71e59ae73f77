"""From a board's frames and their times of arrival to a source's blocks, without any I/O."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from devices.formats.base import Decoder, Frame
from devices.lead import HUGE, Lead, choose_channels
from devices.outbox import Outbox
from devices.timeline import Point, Timeline


@dataclass(frozen=True)
class BoardOptions:
    """What the user says of a board. Whatever is None is found out."""

    protocol: str | None = None
    baud: int | None = None
    lead: str | None = None
    fs_hz: float | None = None
    counts_per_mv: float | None = None
    invert: bool = False
    second_lead: str | None = None  # without it, there is one lead


class Receiver:
    """Chains the timeline, the leads and the outbox."""

    def __init__(self, decoder: Decoder, options: BoardOptions) -> None:
        self.decoder = decoder
        self.timeline = Timeline(options.fs_hz)
        self.outbox = Outbox(1 if options.second_lead is None else 2)
        self.leads: list[Lead] = []  # none until the rate is known
        self._channels: tuple[str, ...] = ()
        self._options = options
        self._damaged_before = decoder.damaged  # by a banner, or while bauds were tried

    @property
    def damaged(self) -> int:
        """How often bytes were skipped or a sample was mended."""
        mended = sum(lead.despiker.mended for lead in self.leads)
        return self.decoder.damaged - self._damaged_before + mended

    def push(self, frames: list[Frame], time_s: float) -> None:
        self._deliver(self.timeline.push(frames, self.decoder.layout, time_s))

    def interrupt(self, time_s: float) -> None:
        """Start a gap, which lasts until the next frames."""
        self.decoder.resync()
        self._deliver(self.timeline.interrupt(time_s))

    def _deliver(self, points: list[Point]) -> None:
        if not points:
            return
        options, layout = self._options, self.decoder.layout
        self.leads = self.leads or [
            Lead(self.timeline.fs_hz, options.invert, options.counts_per_mv)
            for _ in range(self.outbox.lead_count)
        ]
        if layout.channels != self._channels:
            self._choose_channels(points)
        self.outbox.put(zip(*(lead.convert(points, layout) for lead in self.leads), strict=True))

    def _choose_channels(self, points: list[Point]) -> None:
        options, layout = self._options, self.decoder.layout
        rows = [point.values for point in points if len(point.values) == len(layout.channels)]
        if rows or layout.ecg_channel is not None:
            table = np.nan_to_num(np.array(rows, dtype=np.float64)).clip(-HUGE, HUGE)
            chosen = choose_channels(layout, options.lead, options.second_lead, table)
            for lead, index in zip(self.leads, chosen, strict=True):
                lead.follow(layout, index)
            self._channels = layout.channels
