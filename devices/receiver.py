"""From a board's frames and their times of arrival to a source's blocks, without any I/O."""

from __future__ import annotations

from dataclasses import dataclass

from devices.formats.base import Decoder, Frame
from devices.lead import Lead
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


class Receiver:
    """Chains the timeline, the lead and the outbox."""

    def __init__(self, decoder: Decoder, options: BoardOptions) -> None:
        self.decoder = decoder
        self.timeline = Timeline(options.fs_hz)
        self.outbox = Outbox()
        self.lead: Lead | None = None  # None until the rate is known
        self._options = options
        self._damaged_before = decoder.damaged  # by a banner, or while bauds were tried

    @property
    def damaged(self) -> int:
        """How often bytes were skipped or a sample was mended."""
        mended = self.lead.despiker.mended if self.lead else 0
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
        if self.lead is None:
            options = self._options
            self.lead = Lead(
                self.timeline.fs_hz, options.lead, options.invert, options.counts_per_mv
            )
        self.outbox.put(self.lead.convert(points, self.decoder.layout))
