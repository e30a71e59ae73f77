"""How far a source has come, in its own samples and in those at 360 Hz."""

from __future__ import annotations

from dsp.resampler import Clock


class SourceTime:
    def __init__(self, fs_hz: float, start: int) -> None:
        self.fs_hz, self.start, self.received = fs_hz, start, start
        self._clock = Clock(fs_hz)
        self.first = self._clock.first_output(start)
        self.sample_of, self.samples_for = self._clock.nearest_source, self._clock.sources_for

    @property
    def now(self) -> int:
        return self._clock.outputs_from(self.received)

    def known_s(self, now: int) -> float:
        """When the sample arrived that completed `now` samples at 360 Hz."""
        return min(self.samples_for(now), self.received) / self.fs_hz
