"""Consecutive files as one signal, with the time between them as gaps."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from devices.source import Gap, SourceError
from replay.channels import mv_per_unit
from replay.file_source import Floats, Signals, with_local_zone
from replay.timeline import Timeline

# A sensor's clock wanders, so rates that were measured from each file's stamps differ a little.
_RATES_AGREE = 0.01
# A shorter time between two files is the error of their stamps.
_MIN_GAP_S = 0.05
_MAX_OVERLAP_S = 2.0
# Stands for a time that is not known, so that no interval is measured across it.
_UNKNOWN_GAP_S = 1.0


@dataclass(frozen=True)
class Part:
    """One open file."""

    name: str
    signals: Signals

    @property
    def start(self) -> datetime | None:
        moment = self.signals.start_time
        return with_local_zone(moment) if moment and not self.signals.lacks_date else None

    @property
    def duration_s(self) -> float:
        return self.signals.length_samples / self.signals.fs_hz

    @property
    def lead_kinds(self) -> list[tuple[str, bool]]:
        """Each lead's name, and whether it is a voltage."""
        return [(lead.name, bool(mv_per_unit(lead.unit))) for lead in self.signals.leads]


def _check_alike(model: Part, part: Part) -> None:
    (lead, is_voltage), (other_lead, other_is_voltage) = model.lead_kinds[0], part.lead_kinds[0]
    rate_hz, other_rate_hz = model.signals.fs_hz, part.signals.fs_hz
    if lead != other_lead:
        difference = f"lead ({lead} and {other_lead}); name one that both have with --lead, or"
    elif is_voltage != other_is_voltage:
        difference = "unit;"
    elif abs(other_rate_hz / rate_hz - 1) > _RATES_AGREE:
        difference = f"rate ({rate_hz:g} and {other_rate_hz:g} Hz);"
    else:
        return
    raise SourceError(f"{model.name} and {part.name} differ in {difference} open them one by one")


def _gap_s(before: Part, after: Part) -> float:
    assert before.start and after.start
    gap_s = (after.start - before.start).total_seconds() - before.duration_s
    if gap_s < -min(_MAX_OVERLAP_S, before.duration_s / 2):
        raise SourceError(
            f"{before.name} and {after.name} overlap by {-gap_s:,.0f} s, so they are not "
            "consecutive; open them one by one"
        )
    has_fractions = before.start.microsecond or after.start.microsecond
    return gap_s if gap_s >= (_MIN_GAP_S if has_fractions else 1 - _MIN_GAP_S) else 0.0


def _factors(part: Part, model: Part, count: int) -> Floats:
    """Return what turns the part's values into the units of `model`."""
    own, wanted = (
        np.array([mv_per_unit(lead.unit) or 1.0 for lead in each.signals.leads[:count]])
        for each in (part, model)
    )
    return own / wanted


def join(parts: Sequence[Part]) -> Signals:
    """Lay the parts out by their start times or, unless all have one, in the order given."""
    model = max(parts, key=lambda part: part.signals.length_samples)
    for part in parts:
        _check_alike(model, part)
    notes = [*model.signals.notes, f"{len(parts)} files"]
    if all(part.start for part in parts):
        parts = sorted(parts, key=lambda part: part.start or datetime.min)
        gaps_s = [_gap_s(*pair) for pair in itertools.pairwise(parts)]
        if gaps := np.count_nonzero(gaps_s):
            notes[-1] += f" with {gaps} gap{'s' * int(gaps > 1)} between them"
    else:
        gaps_s = [_UNKNOWN_GAP_S] * (len(parts) - 1)
        notes[-1] += f" set {_UNKNOWN_GAP_S:g} s apart for want of start times"

    # No sample is interpolated. At the mean rate, the whole lasts as long as its parts say.
    first_rows = [0, *itertools.accumulate(part.signals.length_samples for part in parts)]
    fs_hz = model.signals.fs_hz
    if any(part.signals.fs_hz != fs_hz for part in parts):
        fs_hz = round(first_rows[-1] / sum(part.duration_s for part in parts), 4)
    lost = [0, *itertools.accumulate(round(gap_s * fs_hz) for gap_s in gaps_s)]
    starts = [row + samples for row, samples in zip(first_rows, lost, strict=False)]
    timeline = Timeline.of_stretches(first_rows[:-1], starts, first_rows[-1])
    count = len(model.lead_kinds) if all(p.lead_kinds == model.lead_kinds for p in parts) else 1
    factors = [_factors(part, model, count) for part in parts]

    def read_rows(start: int, stop: int) -> Floats:
        index = bisect.bisect_right(first_rows, start) - 1  # no stretch spans two parts
        values = parts[index].signals.read(start - first_rows[index], stop - first_rows[index])
        return values[:, :count] * factors[index]

    every = [part.signals for part in parts]
    return Signals(
        leads=model.signals.leads[:count],
        all_leads=[n for n in model.signals.all_leads if all(n in s.all_leads for s in every)],
        fs_hz=fs_hz,
        length_samples=timeline.length_samples,
        stored_samples=sum(signals.stored_samples for signals in every),
        read=timeline.reader(read_rows, count),
        start_time=every[0].start_time,
        check_scale=any(signals.check_scale for signals in every),
        notes=notes,
        gap=Gap.LEAD_OFF if any(s.gap is Gap.LEAD_OFF for s in every) else Gap.SIGNAL_LOST,
    )
