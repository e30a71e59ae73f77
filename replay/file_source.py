"""What all files share as sources: a position, reading ahead, and a scale for raw counts."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.source import MAX_RATE_HZ, MIN_RATE_HZ, Block, Gap, Source, SourceError, SourceInfo
from replay.channels import Channel, ChoiceNeeded, mv_per_unit
from replay.limits import MAX_DURATION_S, MAX_GAP_RATIO, MAX_GAPS_S

Floats = NDArray[np.float64]

# Stands in where a file gives the time of day and no date, as it does in EDF+.
UNKNOWN_DATE = date(1985, 1, 1)

_MIN_READ_SAMPLES = 1 << 14
_MAX_READ_SAMPLES = 1 << 20
_PROBES = 15
_PROBE_S = 2.0
# Outside these, the stated unit is that of an amplifier's output, or is simply wrong.
_MIN_HEIGHT_MV, _MAX_HEIGHT_MV = 0.004, 100.0
_UNIT_NAMES = {1e3: "V", 1.0: "mV", 1e-3: "µV", 1e-6: "nV"}


@dataclass(frozen=True)
class Signals:
    """The chosen leads of an open file, as a format's reader hands them over.

    `read(start, stop)` gives one column a lead, in the lead's own unit, with NaN for a gap.
    `stored_samples` is the length without the gaps between stretches. `check_scale` is false where
    the values are known to be of a sensible size, and must stay as they are. `notes` tell the user
    what was inferred.
    """

    leads: Sequence[Channel]
    all_leads: Sequence[str]
    fs_hz: float
    length_samples: int
    stored_samples: int
    read: Callable[[int, int], Floats]
    start_time: datetime | None = None
    check_scale: bool = True
    notes: Sequence[str] = ()
    gap: Gap = Gap.SIGNAL_LOST
    close: Callable[[], None] = lambda: None

    @property
    def lacks_date(self) -> bool:
        """Whether the start is only a time of day."""
        return self.start_time is not None and self.start_time.date() == UNKNOWN_DATE


def by_way_of_folder(open_in: Callable[[Path], Signals]) -> Signals:
    """Give `open_in` a temporary folder, which lasts until its signals are closed."""
    with contextlib.ExitStack() as stack:
        folder = tempfile.mkdtemp(prefix="bedside-")
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        signals = open_in(Path(folder))
        stack.callback(signals.close)
        return replace(signals, close=stack.pop_all().close)


def with_local_zone(moment: datetime) -> datetime:
    """Return `moment` with an offset: its own, else this computer's."""
    if moment.tzinfo is not None:
        return moment
    try:
        return moment.astimezone()
    except (OSError, OverflowError, ValueError):  # Windows knows no zones before 1970.
        return moment.replace(tzinfo=UTC)


def _unit_text(unit: str) -> str:
    if scale := mv_per_unit(unit):
        return _UNIT_NAMES[scale]
    # NU is WFDB's word for no unit.
    return "uncalibrated" if unit in ("", "NU") else f"uncalibrated (unknown unit {unit[:20]!r})"


def check_rate(name: str, signals: Signals) -> None:
    if not MIN_RATE_HZ <= signals.fs_hz <= MAX_RATE_HZ:
        raise ChoiceNeeded(
            f"{name} has a sampling rate of {signals.fs_hz:g} Hz, and an ECG needs "
            f"{MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz; if it is wrong, correct it with --fs",
            "fs",
            signals.all_leads,
        )


def _check_length(name: str, signals: Signals) -> None:
    length_s, stored_s = (
        samples / signals.fs_hz for samples in (signals.length_samples, signals.stored_samples)
    )
    if stored_s == 0:
        raise SourceError(f"{name} holds no samples of {signals.leads[0].name}; export it again")
    if length_s > min(MAX_DURATION_S, MAX_GAPS_S + (MAX_GAP_RATIO + 1) * stored_s):
        raise SourceError(
            f"{name} claims to last {length_s / 86_400:,.0f} days with {stored_s / 3600:,.1f} "
            "hours of signal, which is past the limit; correct its length or its time stamps"
        )


class FileSource(Source):
    """A file, unpaced and seekable. `all_leads` names every signal that may be an ECG."""

    def __init__(self, name: str, signals: Signals) -> None:
        # Also runs if the source is refused below, or is never closed.
        self._release = weakref.finalize(self, signals.close)
        scales = [mv_per_unit(lead.unit) for lead in signals.leads]
        # A source has one unit for both of its leads.
        count = len(scales) if (scales[0] is None) == (scales[-1] is None) else 1
        check_rate(name, signals)
        self.info = SourceInfo(
            name,
            signals.fs_hz,
            tuple(lead.name for lead in signals.leads[:count]),
            start_time=signals.start_time and with_local_zone(signals.start_time),
            length_samples=signals.length_samples,
        )
        _check_length(name, signals)
        self.all_leads = tuple(signals.all_leads)
        self._signals = signals
        self._position = 0
        self._held = Block(0, np.empty((0, count)))
        self._offsets = np.zeros(count)
        self._scales = np.array([scale or 1.0 for scale in scales[:count]])

        calibrated = scales[0] is not None
        unit = _unit_text(signals.leads[0].unit)
        if signals.check_scale:
            levels, heights = np.array(self._probe(signals.fs_hz)).T
            if calibrated and heights[0] and not _MIN_HEIGHT_MV < heights[0] < _MAX_HEIGHT_MV:
                calibrated, unit = False, f"uncalibrated (its size in {unit} is not a heart's)"
            if not calibrated:
                self._offsets = levels / self._scales
                # A power of two loses no precision.
                self._scales /= 2.0 ** np.rint(np.log2(np.where(heights > 0, heights, 1)))
        undated = [f"from {signals.start_time:%H:%M:%S} (no date)"] if signals.lacks_date else []
        detail = ", ".join([unit, *undated, *signals.notes])
        self.info = replace(self.info, calibrated=calibrated, detail=detail)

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
        return Block(
            start, self._held.samples[first : first + stop - start].copy(), self._signals.gap
        )

    def seek(self, sample: int) -> None:
        self._position = min(max(int(sample), 0), self._signals.length_samples)

    def close(self) -> None:
        self._release()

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

    def _probe(self, fs_hz: float) -> list[tuple[float, float]]:
        """Return each lead's usual level and height, from stretches all over the file.

        A lead that never moves has the height 0.
        """
        length = self._signals.length_samples
        span = min(round(_PROBE_S * fs_hz), length)
        starts = np.linspace(0, length - span, _PROBES).astype(np.int64).tolist()
        probes = [self._read_scaled(start, start + span) for start in starts]
        found = []
        for column in range(len(self._scales)):
            stretches = [probe[np.abs(probe[:, column]) < 1e30, column] for probe in probes]
            moving = [stretch for stretch in stretches if len(stretch) and np.ptp(stretch) > 1e-30]
            levels = [float(np.median(stretch)) for stretch in moving] or [0.0]
            heights = [float(np.ptp(stretch)) for stretch in moving] or [0.0]
            found.append((float(np.median(levels)), float(np.quantile(heights, 0.7))))
        return found
