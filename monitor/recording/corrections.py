"""A person's corrections, laid over the monitor's own beats and trends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsp.units import Floats, Ints
from monitor.recording.stretches import Stretches
from monitor.recording.tables import LABELS, BeatTable, Trends

NO_BEAT, ARTEFACT, NO_ARTEFACT = "no_beat", "artefact", "no_artefact"
_OF_STRETCHES = (ARTEFACT, NO_ARTEFACT)
_AVERAGED = 12  # intervals, as in the monitor's own heart rate
_STALE_S = 5.0
_LAST_SAMPLE = 2**53


@dataclass(frozen=True, eq=False)
class Correction:
    """One edit. A label or `NO_BEAT` is for the beats at `samples`, which need not exist yet.

    For `ARTEFACT` and `NO_ARTEFACT`, `samples` are the first and the end of a stretch.
    """

    kind: str
    samples: Ints

    def __post_init__(self) -> None:
        is_whole = len(self.samples) == 2 if self.is_stretch else len(self.samples) > 0
        is_known = self.kind in (*LABELS, NO_BEAT, *_OF_STRETCHES)
        if not (
            is_whole and is_known and 0 <= self.samples.min() <= self.samples.max() < _LAST_SAMPLE
        ):
            raise ValueError("a correction is damaged")

    @property
    def is_stretch(self) -> bool:
        return self.kind in _OF_STRETCHES


def artefacts(corrections: Sequence[Correction], fs_hz: float) -> Stretches:
    marked = Stretches()
    for correction in (each for each in corrections if each.is_stretch):
        stretch = Stretches(*correction.samples / fs_hz)
        marked = marked | stretch if correction.kind == ARTEFACT else marked - stretch
    return marked


def relabelled(own: BeatTable, corrections: Sequence[Correction], fs_hz: float) -> BeatTable:
    """Return the monitor's beats and the added ones. A deleted beat has an empty label."""
    edits = [correction for correction in corrections if not correction.is_stretch]
    if not edits:
        return own
    named = np.concatenate([edit.samples for edit in edits])
    new = np.unique(named[np.r_[own.sample, -1][own.sample.searchsorted(named)] != named])
    table = own
    if len(new):
        added = BeatTable.of_rows([(sample, sample / fs_hz, "", None, "") for sample in new])
        table = BeatTable.joined([own, added])
        table = table[np.argsort(table.sample, kind="stable")]
    labels = table.label.copy()
    for edit in edits:
        labels[table.sample.searchsorted(edit.samples)] = "" if edit.kind == NO_BEAT else edit.kind
    return replace(table, label=labels, note=np.where(labels == table.own_label, table.note, ""))


def standing(beats: BeatTable, marked: Stretches, analysed: Stretches) -> BeatTable:
    """Leave out what was deleted or is artefact, and measure the intervals that this changes."""
    is_own = beats.own_label != ""
    rows = np.flatnonzero((beats.label != "") & ~marked.holds(beats.time_s))
    if len(rows) == len(beats) and is_own.all() and not len(marked):
        return beats
    kept = beats[rows]
    before, after = rows[:-1], rows[1:]
    firsts_s, lasts_s = kept.time_s[:-1], kept.time_s[1:]
    own_count, breaks = np.cumsum(is_own), np.cumsum(is_own & np.isnan(beats.rr_s))
    are_own = is_own[before] & is_own[after]
    # Where the monitor may have missed a beat, it gave no interval, and deleting one mends nothing.
    # An added beat is the missed one, unless the signal could not be read there at all.
    is_known = np.where(
        are_own, breaks[before] == breaks[after], ~(~analysed).touches(firsts_s, lasts_s)
    )
    is_same = are_own & (own_count[after] - own_count[before] == 1)
    rr_s = np.full(len(kept), np.nan)
    rr_s[1:] = np.where(is_same, kept.rr_s[1:], lasts_s - firsts_s)
    rr_s[1:][~is_known | marked.touches(firsts_s, lasts_s)] = np.nan
    return replace(kept, rr_s=rr_s)


def followed(trends: Trends, own: BeatTable, beats: BeatTable, marked: Stretches) -> Trends:
    """Return the trends, measured again wherever the beats are no longer the monitor's own."""
    if beats is own:
        return trends
    times_s = trends.time_s
    was, now = (_heart_rate_bpm(each, times_s) for each in (own, beats))
    is_same = np.isclose(was, now, rtol=1e-6, equal_nan=True) | np.isnan(trends.heart_rate_bpm)
    rates = np.where(is_same, trends.heart_rate_bpm, now)
    was, now = (_pvcs_in_last_minute(each, times_s) for each in (own, beats))
    # The screen's count lags by the time that a label takes, so it is not adjusted but replaced.
    is_near = np.convolve(was != now, np.ones(7), "full")[3 : len(was) + 3] > 0 if len(was) else was
    pvcs = np.where(
        np.logical_and(is_near, np.isfinite(trends.pvc_per_min)), now, trends.pvc_per_min
    )
    is_marked = marked.holds(times_s)
    rates[is_marked] = pvcs[is_marked] = np.nan
    return replace(trends, heart_rate_bpm=rates, pvc_per_min=pvcs)


def _heart_rate_bpm(beats: BeatTable, times_s: Floats) -> Floats:
    is_known = np.isfinite(beats.rr_s)
    ends_s, sums_s = beats.time_s[is_known], np.r_[0, np.cumsum(beats.rr_s[is_known])]
    last = ends_s.searchsorted(times_s, "right")
    first = np.maximum(last - _AVERAGED, 0)
    is_fresh = (last - first >= 3) & (times_s - np.r_[0, ends_s][last] <= _STALE_S)
    return 60 * (last - first) / np.where(is_fresh, sums_s[last] - sums_s[first], np.nan)


def _pvcs_in_last_minute(beats: BeatTable, times_s: Floats) -> Floats:
    pvcs_s = beats.time_s[beats.label == "V"]
    counts = pvcs_s.searchsorted(times_s, "right") - pvcs_s.searchsorted(times_s - 60, "right")
    return counts.astype(float)
