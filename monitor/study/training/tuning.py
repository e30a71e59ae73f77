"""Chooses the thresholds of the lethal alarms, by what their mistakes cost on training records.

Every record is run with the same random draws of thresholds, and with networks that have not seen
it. The choice is the mean of the best draws, which is steadier than the best one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import qmc

from dsp.units import Floats
from monitor.analysis.models import Models
from monitor.analysis.thresholds import Thresholds
from monitor.study.scoring import alarm_study
from monitor.study.strips import Strip, load_strip

_DRAWS = 64
_BEST = 8
_PROBES = 8  # a record that costs the same with this many draws is taken to do so with all
_MOST_FALSE = 10  # that count in one record


def draw_thresholds(seed: int) -> Floats:
    """One row a draw and one column a threshold, spread evenly over the ranges."""
    low, high = np.array([field.metadata["range"] for field in fields(Thresholds)]).T
    return np.asarray(qmc.scale(qmc.Sobol(len(low), seed=seed).random(_DRAWS), low, high))


def _thresholds(row: Floats) -> Thresholds:
    values: dict[str, Any] = {
        field.name: round(value) if isinstance(field.default, int) else round(value, 3)
        for field, value in zip(fields(Thresholds), row.tolist(), strict=True)
    }
    return Thresholds(**values)


def choose_thresholds(draws: Floats, costs: Floats) -> Thresholds:
    """`costs` has one row a record and one column a draw."""
    return _thresholds(draws[costs.sum(axis=0).argsort(kind="stable")[:_BEST]].mean(axis=0))


def record_costs(
    record: Path, alarm: tuple[str, bool] | None, models: Models, draws: Floats
) -> Floats:
    """What one record's mistakes cost with each draw. `alarm` is what an ICU record ends in."""
    total = np.zeros(len(draws))
    for cost_with in _trials(record, alarm):
        costs: list[float] = []
        for row in draws:
            settled = len(costs) >= _PROBES and len(set(costs)) == 1
            costs.append(
                costs[0] if settled else cost_with(replace(models, thresholds=_thresholds(row)))
            )
        total += costs
    return total


def _trials(record: Path, alarm: tuple[str, bool] | None) -> Iterator[Callable[[Models], float]]:
    strip = load_strip(record, annotated=alarm is None)
    if alarm:
        yield from (partial(_icu_cost, leads, *alarm) for leads in (strip, strip.lead(0)))
    elif record.parent.name in ("cudb", "vfdb"):
        yield from (partial(_vf_cost, excerpt) for excerpt in _vf_onsets(strip))
    elif record.parent.name == "mitdb":
        yield partial(_false_cost, strip.lead(0))
        # Noise takes long to analyse, so two bursts of it must do.
        yield partial(_false_cost, alarm_study.with_noise(strip, "em", 0).cut(240, 720).lead(0))


def _vf_onsets(strip: Strip) -> Iterator[Strip]:
    for span in strip.spans:
        if span.rhythm == "VF" and span.end_s - span.start_s >= alarm_study.VF_LEAST_S:
            start_s = max(0, round(span.start_s) - 60)
            alone = replace(strip, spans=(span,))
            yield alone.cut(start_s, span.start_s + alarm_study.VF_DEADLINE_S + 1)


def _icu_cost(strip: Strip, kind: str, true: bool, models: Models) -> float:
    given = alarm_study.gives_icu_alarm(strip, kind, models)
    return 0 if given == true else 1 if given else alarm_study.MISS_WEIGHT


def _vf_cost(strip: Strip, models: Models) -> float:
    delays_s = alarm_study.vf_delays_s(strip, models).values()
    return alarm_study.MISS_WEIGHT * sum(map(alarm_study.is_late, delays_s))


def _false_cost(strip: Strip, models: Models) -> float:
    alarms = alarm_study.lethal_alarms(strip, models)
    return min(_MOST_FALSE, sum(not alarm_study.is_true(alarm, strip) for alarm in alarms))
