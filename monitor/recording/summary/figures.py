"""The figures that sum up a run. `docs/review.md` defines each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsp.units import Floats, percent
from monitor.alarm_catalog import CATALOG
from monitor.recording.stretches import Stretches
from monitor.recording.summary import periods
from monitor.recording.summary.ectopy import (
    Ectopy,
    PvcShape,
    RateBand,
    burden_by_rate,
    ectopy,
    pvc_shapes,
)
from monitor.recording.summary.findings import Findings
from monitor.recording.summary.periods import Period
from monitor.recording.summary.variability import Variability, variability
from monitor.recording.tables import LABELS

LONG_AF_S = 30
SYMPTOM = "symptom"  # the kind of action
SYMPTOM_BEFORE_S, SYMPTOM_AFTER_S = 30, 10  # a key is pressed some time after the feeling
_BY_DAY_FROM_S = 25 * periods.HOUR_S
_SAME_BEAT_S = 0.1


class Extreme(NamedTuple):
    value: float
    time_s: float


class Episode(NamedTuple):
    time_s: float
    duration_s: float


@dataclass(frozen=True)
class HeartRate:
    mean_bpm: float
    lowest: Extreme
    highest: Extreme
    slow_percent: float  # of the time, below the low limit
    fast_percent: float


@dataclass(frozen=True)
class Fibrillation:
    episodes: Sequence[Episode]
    total_s: float
    burden_percent: float | None


@dataclass(frozen=True)
class Symptom:
    time_s: float
    text: str
    around: Period
    alarms: Sequence[str]  # the names of the lethal ones at that time


@dataclass(frozen=True, eq=False)
class Summary:
    findings: Findings
    analysed_s: float
    beats_by_label: Mapping[str, int]
    heart_rate: HeartRate | None
    ventricular: Ectopy
    supraventricular: Ectopy
    pvc_shapes: Sequence[PvcShape]
    burden_by_rate: Sequence[RateBand]
    pauses: Sequence[Episode]
    longest_rr: Episode | None  # or the longest pause, if no beat ended that
    af: Fibrillation | None  # None if its alarm was switched off, or nothing was analysed
    variability: Variability
    whole: Period
    hours: Sequence[Period]
    days: Sequence[Period]  # empty unless the recording is longer than a day
    symptoms: Sequence[Symptom]

    @property
    def beats(self) -> int:
        return len(self.findings.beats)

    @property
    def analysed_percent(self) -> float | None:
        return percent(self.analysed_s, self.findings.duration_s)


def summarise(findings: Findings) -> Summary:
    beats, clock, duration_s = findings.beats, findings.clock, findings.duration_s
    ventricular, supraventricular = ectopy(beats, "V"), ectopy(beats, "S")
    pauses, longest_rr = _pauses(findings)
    in_af = findings.during("af")
    knows_af = len(findings.analysed) and findings.was_always_on("af")
    analysed_af = in_af & findings.analysed if knows_af else None
    counted_s: dict[str, Floats] = {
        "beats": beats.time_s,
        "unclassified": beats.time_s[beats.label == "Q"],
        "pvcs": beats.time_s[beats.label == "V"],
        "pvc_singles": ventricular.singles_s,
        "pvc_pairs": ventricular.pairs_s,
        "pvc_runs": ventricular.runs_s,
        "s_beats": beats.time_s[beats.label == "S"],
        "s_runs": supraventricular.runs_s,
        "pauses": np.array([pause.time_s for pause in pauses]),
    }

    def table(edges_s: list[float]) -> list[Period]:
        return periods.periods(findings, edges_s, counted_s, analysed_af)

    def symptom(time_s: float, text: str) -> Symptom:
        first_s, last_s = time_s - SYMPTOM_BEFORE_S, time_s + SYMPTOM_AFTER_S
        near = {
            alarm.name
            for alarm in lethal
            if alarm.start_s <= last_s and findings.end_s(alarm) >= first_s
        }
        [around] = table([max(first_s, 0), min(last_s, duration_s)])
        return Symptom(time_s, text, around, [name for name in CATALOG if name in near])

    lethal = [a for a in findings.standing_alarms if a.name in CATALOG and CATALOG[a.name].lethal]
    felt = sorted((a.time_s, a.detail) for a in findings.actions if a.kind == SYMPTOM)
    return Summary(
        findings=findings,
        analysed_s=findings.analysed.total_s,
        beats_by_label={label: int((beats.label == label).sum()) for label in LABELS},
        heart_rate=_heart_rate(findings),
        ventricular=ventricular,
        supraventricular=supraventricular,
        pvc_shapes=pvc_shapes(beats),
        burden_by_rate=burden_by_rate(beats, findings.trends),
        pauses=pauses,
        longest_rr=longest_rr,
        af=None if analysed_af is None else _fibrillation(in_af, findings.analysed),
        variability=variability(beats, in_af | ~findings.analysed),
        whole=table([0.0, duration_s])[0],
        hours=table(periods.hour_edges_s(clock, duration_s)),
        days=table(periods.day_edges_s(clock, duration_s)) if duration_s > _BY_DAY_FROM_S else [],
        symptoms=[symptom(*each) for each in felt],
    )


def _heart_rate(findings: Findings) -> HeartRate | None:
    is_known = np.isfinite(findings.trends.heart_rate_bpm)
    rates, times_s = findings.trends.heart_rate_bpm[is_known], findings.trends.time_s[is_known]
    if not len(rates):
        return None
    lowest, highest = (
        Extreme(float(rates[i]), float(times_s[i])) for i in (rates.argmin(), rates.argmax())
    )
    slow, fast = rates < findings.settings.hr_low, rates > findings.settings.hr_high
    shares = 100 * float(slow.mean()), 100 * float(fast.mean())
    return HeartRate(float(rates.mean()), lowest, highest, *shares)


def _pauses(findings: Findings) -> tuple[list[Episode], Episode | None]:
    """Return the pauses in order, and the longest interval. A gap in the signal is neither."""
    beats = findings.beats
    is_denied = findings.during("pause", "asystole", false=True).holds(
        beats.time_s - beats.rr_s / 2
    )
    rr_s = np.where(is_denied, 0, np.nan_to_num(beats.rr_s))

    def ended_by(row: int) -> Episode:
        return Episode(float(beats.time_s[row] - rr_s[row]), float(rr_s[row]))

    pauses = [ended_by(row) for row in np.flatnonzero(rr_s > findings.settings.pause_s).tolist()]
    # An asystole counts even if no beat ended it, or if the monitor gave that beat no interval.
    for start_s, end_s in findings.during("asystole"):
        after = beats.time_s.searchsorted(start_s + _SAME_BEAT_S)
        if after < len(beats):
            end_s = min(end_s, beats.time_s[after]) if np.isnan(beats.rr_s[after]) else start_s
        is_long = end_s - start_s > findings.settings.pause_s
        if is_long and not findings.artefacts.touches(start_s, end_s):
            pauses.append(Episode(start_s, float(end_s - start_s)))
    longest = [*pauses, *([ended_by(int(rr_s.argmax()))] if rr_s.any() else [])]
    return sorted(pauses), max(longest, key=lambda each: each.duration_s, default=None)


def _fibrillation(in_af: Stretches, analysed: Stretches) -> Fibrillation:
    lengths_s = [
        (start_s, float(analysed.seconds_between((start_s, end_s))[0])) for start_s, end_s in in_af
    ]
    episodes = [Episode(*each) for each in lengths_s if each[1] > 0]
    total_s = sum((episode.duration_s for episode in episodes), 0.0)
    return Fibrillation(episodes, total_s, percent(total_s, analysed.total_s))
