"""What all files share as sources: a position, reading ahead, and a scale for raw counts."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from devices.source import Block, Source, SourceError, SourceInfo
from replay.channels import Channel, mv_per_unit
from replay.limits import MAX_DURATION_S

Floats = NDArray[np.float64]

_MIN_READ_SAMPLES = 1 << 14
_MAX_READ_SAMPLES = 1 << 20
_PROBES = 15
_PROBE_S = 2.0


@dataclass(frozen=True)
class Signals:
    """The chosen leads of an open file, as a format's reader hands them over.

    `read(start, stop)` gives one column a lead, in the lead's own unit, with NaN for a gap.
    `raw_counts` is false where values without a unit are already near 1, and must stay as they are.
    """

    leads: Sequence[Channel]
    all_leads: Sequence[str]
    fs_hz: float
    length_samples: int
    read: Callable[[int, int], Floats]
    start_time: datetime | None = None
    raw_counts: bool = True
    close: Callable[[], None] | None = None


def with_local_zone(moment: datetime) -> datetime:
    """Return `moment` with an offset: its own, else this computer's."""
    if moment.tzinfo is not None:
        return moment
    try:
        return moment.astimezone()
    except (OSError, OverflowError, ValueError):  # Windows knows no zones before 1970.
        return moment.replace(tzinfo=UTC)


class FileSource(Source):
    """A file, unpaced and seekable. `all_leads` names every signal that may be an ECG."""

    def __init__(self, name: str, signals: Signals) -> None:
        scales = [mv_per_unit(lead.unit) for lead in signals.leads]
        # A source has one unit for both of its leads.
        count = len(scales) if (scales[0] is None) == (scales[-1] is None) else 1
        self.info = SourceInfo(
            name,
            signals.fs_hz,
            tuple(lead.name for lead in signals.leads[:count]),
            calibrated=scales[0] is not None,
            start_time=signals.start_time and with_local_zone(signals.start_time),
            length_samples=signals.length_samples,
        )
        if signals.length_samples == 0:
            raise SourceError(f"{name} holds no samples; copy or export it again")
        if signals.length_samples > MAX_DURATION_S * signals.fs_hz:
            raise SourceError(
                f"{name} claims to last over {MAX_DURATION_S // 86_400} days; "
                "correct its length, rate or time stamps"
            )
        self.all_leads = tuple(signals.all_leads)
        self.unit = signals.leads[0].unit
        self._signals = signals
        self._position = 0
        self._held = Block(0, np.empty((0, count)))
        self._offsets = np.zeros(count)
        self._scales = np.array([scale or 1.0 for scale in scales[:count]])
        if not self.info.calibrated and signals.raw_counts:
            self._scale_counts()

    def read(self, max_samples: int) -> Block | None:
        start, length = self._position, self._signals.length_samples
        if start >= length:
            return None
        stop = min(start + min(max_samples, _MAX_READ_SAMPLES), length)
        if start < self._held.start or stop > self._held.end:
            ahead = min(max(stop, start + _MIN_READ_SAMPLES), length)
            self._held = Block(start, self._read_scaled(start, ahead))
        self._position = stop
        first = start - self._held.start
        return Block(start, self._held.samples[first : first + stop - start].copy())

    def seek(self, sample: int) -> None:
        self._position = min(max(int(sample), 0), self._signals.length_samples)

    def close(self) -> None:
        if self._signals.close:
            self._signals.close()

    def _read_scaled(self, start: int, stop: int) -> Floats:
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                values = self._signals.read(start, stop)[:, : len(self._scales)]
                values = (values - self._offsets) * self._scales
        except OSError as error:
            raise SourceError(
                f"{self.info.name} can no longer be read ({error.strerror or error}); open it again"
            ) from error
        values[np.isinf(values)] = np.nan
        return values

    def _scale_counts(self) -> None:
        """Centre each lead and bring its QRS near 1, judging by stretches across the file."""
        length = self._signals.length_samples
        span = min(round(_PROBE_S * self.info.fs_hz), length)
        starts = np.linspace(0, length - span, _PROBES).astype(np.int64).tolist()
        probes = [self._read_scaled(start, start + span) for start in starts]
        for column in range(len(self._scales)):
            stretches = [probe[np.isfinite(probe[:, column]), column] for probe in probes]
            moving = [s for s in stretches if len(s) and 1e-30 < np.ptp(s / 4) < 1e30]
            if moving:
                self._offsets[column] = np.median([np.median(s) for s in moving])
                height = np.median([np.ptp(s) for s in moving])
                self._scales[column] = 2.0 ** -round(math.log2(height))
