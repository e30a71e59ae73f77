"""Early beats of one kind: how they come in singles, pairs and runs, and in which shapes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.units import Floats, Ints, percent
from monitor.recording import shapes
from monitor.recording.tables import UNGROUPED, BeatTable, Trends

RUN_BEATS = 3
_PATTERN_BEATS = 3  # early beats at the same distance make bigeminy or trigeminy
_DRAWN_BEATS = 25
RATE_BAND_BPM = 10
_FEWEST_IN_BAND = 20


@dataclass(frozen=True)
class Run:
    time_s: float
    beats: int
    rate_bpm: float


@dataclass(frozen=True, eq=False)
class Ectopy:
    beats: int
    burden_percent: float | None  # of the beats that could be classified
    singles_s: Floats  # when each began
    pairs_s: Floats
    runs_s: Floats
    longest_run: Run | None
    fastest_run: Run | None
    in_bigeminy: int
    in_trigeminy: int


@dataclass(frozen=True, eq=False)
class PvcShape:
    shape: int  # UNGROUPED for all that resemble too few others
    beats: int
    share_percent: float  # of the PVCs
    coupling_ms: float | None  # the median time from the conducted beat before
    examples: Ints  # samples
    time_s: float  # of the first


@dataclass(frozen=True)
class RateBand:
    from_bpm: int
    beats: int
    pvc_burden_percent: float
    time_s: float  # of its first PVC, or else of its first beat


def ectopy(beats: BeatTable, label: str) -> Ectopy:
    """A gap ends a run."""
    is_one = beats.label == label
    goes_on = is_one & np.r_[False, is_one][:-1] & np.isfinite(beats.rr_s)
    firsts = np.flatnonzero(is_one & ~goes_on)
    lasts = np.flatnonzero(is_one & ~np.r_[goes_on, False][1:])
    lengths, starts_s = lasts - firsts + 1, beats.time_s[firsts]
    is_run = lengths >= RUN_BEATS
    longest = fastest = None
    if is_run.any():
        counts, times_s = lengths[is_run], starts_s[is_run]
        rates = 60 * (counts - 1) / (beats.time_s[lasts[is_run]] - times_s)
        longest, fastest = (
            Run(float(times_s[i]), int(counts[i]), float(rates[i]))
            for i in (counts.argmax(), rates.argmax())
        )
    breaks = np.cumsum(np.isnan(beats.rr_s))[firsts]
    is_link = (lengths[:-1] == 1) & (lengths[1:] == 1) & (np.diff(breaks) == 0)
    distances = np.where(is_link, np.diff(firsts), 0)
    return Ectopy(
        int(is_one.sum()),
        percent(int(is_one.sum()), int((beats.label != "Q").sum())),
        *(starts_s[lengths == 1], starts_s[lengths == 2], starts_s[is_run], longest, fastest),
        *(_in_pattern(distances, 2), _in_pattern(distances, 3)),
    )


def _in_pattern(distances: Ints, every: int) -> int:
    edges = np.flatnonzero(np.diff(distances == every, prepend=False, append=False))
    counts = edges[1::2] - edges[::2] + 1
    return int(counts[counts >= _PATTERN_BEATS].sum())


def pvc_shapes(beats: BeatTable) -> list[PvcShape]:
    """The commonest first, and the rest last."""
    rows = np.flatnonzero(beats.label == "V")
    pvcs = beats[rows]
    numbers = np.where(shapes.is_grouped(pvcs.shape), pvcs.shape, UNGROUPED)
    is_coupled = (rows > 0) & np.isin(beats.label[rows - 1], ("N", "S")) & np.isfinite(pvcs.rr_s)
    found = []
    for number in np.unique(numbers).tolist():
        these = numbers == number
        count, couplings_s = int(these.sum()), pvcs.rr_s[these & is_coupled]
        coupling_ms = 1000 * float(np.median(couplings_s)) if len(couplings_s) else None
        examples = shapes.spread(pvcs.sample[these], _DRAWN_BEATS)
        first_s = float(pvcs.time_s[these.argmax()])
        found.append(
            PvcShape(number, count, 100 * count / len(pvcs), coupling_ms, examples, first_s)
        )
    return sorted(found, key=lambda each: (each.shape == UNGROUPED, -each.beats))


def burden_by_rate(beats: BeatTable, trends: Trends) -> list[RateBand]:
    """Each beat counts at the heart rate of the second before it, which it has not yet moved."""
    rates = np.r_[np.nan, trends.heart_rate_bpm][trends.time_s.searchsorted(beats.time_s)]
    bands = np.where((rates > 0) & (beats.label != "Q"), rates // RATE_BAND_BPM, -1).astype(
        np.int64
    )
    is_pvc, found = beats.label == "V", []
    for band, count in zip(*np.unique(bands, return_counts=True), strict=True):
        if band >= 0 and count >= _FEWEST_IN_BAND:
            these = bands == band
            pvcs = these & is_pvc
            first_s = float(beats.time_s[(pvcs if pvcs.any() else these).argmax()])
            burden = 100 * float(pvcs.sum() / count)
            found.append(RateBand(int(band) * RATE_BAND_BPM, int(count), burden, first_s))
    return found
