"""The points of the tachogram and of the Poincaré plot, for the screen and for paper."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dsp.units import Floats, Ints
from monitor.recording.summary import Summary
from monitor.recording.summary.ectopy import RATE_BAND_BPM
from monitor.recording.summary.words import LABEL_NAMES

Range = tuple[float, float]
LEGEND = LABEL_NAMES | {"Q": "unclassified, or beside an early beat"}
_LONGEST_MS = 3000


class Points(NamedTuple):
    x: Floats
    y: Floats
    rows: Ints  # of the beats


def tachogram(summary: Summary) -> dict[str, Points]:
    """Return, by the label of the beat that ends it, each interval in ms against its time."""
    beats, found = summary.findings.beats, {}
    for label in "NQFSV":  # the last is drawn on top
        rows = np.flatnonzero((beats.label == label) & np.isfinite(beats.rr_s))
        found[label] = Points(beats.time_s[rows], 1000 * beats.rr_s[rows], rows)
    return found


def poincare(summary: Summary) -> dict[str, Points]:
    """Return each interval against the one before, by the label of the beat between them.

    A pair that only begins or ends with another kind of beat is under Q, apart from the normal.
    """
    beats, found = summary.findings.beats, {}
    rr_ms, labels = 1000 * beats.rr_s, beats.label
    is_known = np.isfinite(rr_ms[1:-1] + rr_ms[2:])
    is_beside = (labels[1:-1] == "N") & ((labels[:-2] != "N") | (labels[2:] != "N"))
    kinds = np.where(is_beside, "Q", labels[1:-1])
    for label in "QNFSV":
        rows = np.flatnonzero(is_known & (kinds == label)) + 1
        found[label] = Points(rr_ms[rows], rr_ms[rows + 1], rows)
    return found


def interval_range_ms(summary: Summary) -> Range:
    """Return round limits that hold every interval but a long pause."""
    rr_ms = 1000 * summary.findings.beats.rr_s
    low, high = np.nanmin(rr_ms, initial=600), min(np.nanmax(rr_ms, initial=1000), _LONGEST_MS)
    return 200 * math.floor(low / 200 - 0.1), 200 * math.ceil(high / 200 + 0.1)


def burden_ranges(summary: Summary) -> tuple[tuple[int, int], int]:
    """Return the heart rates and the highest share that a plot of burden against rate spans."""
    bands = summary.burden_by_rate
    low, high = (bands[0].from_bpm, bands[-1].from_bpm) if bands else (60, 90)
    most = max((band.pvc_burden_percent for band in bands), default=0)
    top = next(top for top in (1, 2, 4, 10, 20, 40, 60, 100) if top >= most)
    return (low - RATE_BAND_BPM, high + 2 * RATE_BAND_BPM), top


def thinned(points: Points, x_range: Range, y_range: Range, cells: tuple[int, int]) -> Points:
    """Keep one point in each cell of a grid over the view, which looks the same as all of them."""
    columns, rows = (
        np.floor((values - low) / (high - low) * count)
        for values, (low, high), count in zip(points[:2], (x_range, y_range), cells, strict=True)
    )
    inside = np.flatnonzero((columns >= 0) & (columns < cells[0]) & (rows >= 0) & (rows < cells[1]))
    grid = np.full(cells, -1)
    grid[columns[inside].astype(int), rows[inside].astype(int)] = inside
    kept = grid[grid >= 0]
    return Points(points.x[kept], points.y[kept], points.rows[kept])
