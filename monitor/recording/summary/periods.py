"""The rows of the tables by hour and by day."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsp.units import Floats, percent
from monitor.recording.clock import Clock
from monitor.recording.stretches import Stretches
from monitor.recording.summary.findings import Findings

HOUR_S, DAY_S = 3600, 86_400
_SLIVER_S = 1.0  # a shorter first or last hour goes with its neighbour


@dataclass(frozen=True)
class Period:
    start_s: float
    end_s: float
    analysed_s: float
    # What is not known is None, and so is every figure of a period in which nothing was analysed.
    figures: Mapping[str, float | None]


def hour_edges_s(clock: Clock, duration_s: float) -> list[float]:
    """Return the start, each full hour on the clock, and the end."""
    start = clock.at(0)
    past_s = start.minute * 60 + start.second + start.microsecond / 1e6 if start else 0
    full_s = np.arange(HOUR_S - past_s, duration_s - _SLIVER_S, HOUR_S).tolist()
    return [0.0, *(time_s for time_s in full_s if time_s >= _SLIVER_S), duration_s]


def day_edges_s(clock: Clock, duration_s: float) -> list[float]:
    def day(time_s: float) -> int:
        moment = clock.at(time_s + _SLIVER_S)
        return moment.toordinal() if moment else int(time_s // DAY_S)

    hours = itertools.groupby(hour_edges_s(clock, duration_s)[:-1], day)
    return [*(next(starts_s) for _, starts_s in hours), duration_s]


def periods(
    findings: Findings, edges_s: list[float], counted_s: Mapping[str, Floats], af: Stretches | None
) -> list[Period]:
    """`counted_s` has the times of what is counted, by the name of its figure."""
    # The very last beat and second count too.
    open_s = [math.inf if edge_s >= findings.duration_s else edge_s for edge_s in edges_s[1:]]
    cuts_s = [edges_s[0], *open_s]
    counts = {n: np.diff(times_s.searchsorted(cuts_s)).tolist() for n, times_s in counted_s.items()}
    unclassified, trends = counts.pop("unclassified"), findings.trends
    rates = np.split(trends.heart_rate_bpm, trends.time_s.searchsorted(cuts_s, "right"))[1:-1]
    analysed_s = findings.analysed.seconds_between(edges_s).tolist()
    af_s = [None] * len(rates) if af is None else af.seconds_between(edges_s).tolist()
    found = []
    for index, (start_s, end_s) in enumerate(itertools.pairwise(edges_s)):
        known = rates[index][np.isfinite(rates[index])]
        figures: dict[str, float | None] = {name: each[index] for name, each in counts.items()}
        beats, pvcs = counts["beats"][index], counts["pvcs"][index]
        figures["pvc_burden_percent"] = percent(pvcs, beats - unclassified[index])
        for name, measure in (("lowest", np.min), ("mean", np.mean), ("highest", np.max)):
            figures[f"{name}_bpm"] = float(measure(known)) if len(known) else None
        figures["af_s"] = af_s[index]
        is_blank = not (analysed_s[index] or beats)
        shown = dict.fromkeys(figures) if is_blank else figures
        found.append(Period(start_s, end_s, analysed_s[index], shown))
    return found
