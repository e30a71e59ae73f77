"""The summary in words, the same in the review and in the report. It names no diagnosis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from monitor.alarm_catalog import CATALOG
from monitor.recording.clock import Clock, duration_text, elapsed_text
from monitor.recording.summary.ectopy import RUN_BEATS, Ectopy, PvcShape, Run
from monitor.recording.summary.figures import (
    LONG_AF_S,
    SYMPTOM_AFTER_S,
    SYMPTOM_BEFORE_S,
    Episode,
    Summary,
    Symptom,
)
from monitor.recording.summary.periods import DAY_S, Period
from monitor.recording.tables import UNGROUPED

UNKNOWN = "---"
AROUND_SYMPTOM = (
    f"The rhythm is that from {SYMPTOM_BEFORE_S} s before each mark to {SYMPTOM_AFTER_S} s after."
)
LABEL_NAMES = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "Q": "unclassified",
}
# The figure of a period, its column's title and its format.
_PERIOD_FIGURES = (
    ("beats", "Beats", ",.0f"),
    ("lowest_bpm", "HR min", ".0f"),
    ("mean_bpm", "HR mean", ".0f"),
    ("highest_bpm", "HR max", ".0f"),
    ("pvcs", "PVCs", ",.0f"),
    ("pvc_burden_percent", "PVC %", ".1f"),
    ("pvc_singles", "Singles", ",.0f"),
    ("pvc_pairs", "Pairs", ",.0f"),
    ("pvc_runs", "Runs", ",.0f"),
    ("s_beats", "S beats", ",.0f"),
    ("s_runs", "S runs", ",.0f"),
    ("pauses", "Pauses", ",.0f"),
)
ABOUT_PERIODS = (
    "Minutes are those analysed, and a dash means that none were. HR is in beats a minute. "
    "Singles, pairs and runs are of PVCs."
)
PERIOD_COLUMNS = ("From", "Minutes", *(title for _, title, _ in _PERIOD_FIGURES), "AF min")


class Fact(NamedTuple):
    name: str
    value: str
    time_s: float | None = None  # where to see it


class Section(NamedTuple):
    title: str
    facts: Sequence[Fact]


def number(value: float | None, form: str = ",.0f", unit: str = "") -> str:
    return UNKNOWN if value is None else f"{value:{form}}{unit}"


def share(percent: float | None) -> str:
    """A share is 0% or 100% only if it is exactly that."""
    if percent is not None and 1e-9 < min(percent, 100 - percent) < 0.05:
        return "<0.1%" if percent < 50 else ">99.9%"
    return number(percent, ".1f", "%")


def counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'s' * (count != 1)}"


def when(summary: Summary, time_s: float) -> str:
    """The time of day, with the weekday if that time comes more than once."""
    clock = summary.findings.clock
    moment = clock.at(time_s) if summary.findings.duration_s > DAY_S else None
    return f"{moment:%a %H:%M:%S}" if moment else clock.text(time_s)


def sections(summary: Summary) -> dict[str, Section]:
    ventricular = summary.ventricular
    patterns = f"{ventricular.in_bigeminy:,} / {ventricular.in_trigeminy:,}"
    pattern_fact = Fact("In bigeminy / trigeminy", patterns if summary.beats else UNKNOWN)
    return {
        "recording": Section("Recording", _recording(summary)),
        "rate": Section("Heart rate", _heart_rate(summary)),
        "ventricular": Section(
            "Ventricular beats", [*_ectopy(summary, ventricular, "PVC burden"), pattern_fact]
        ),
        "supraventricular": Section(
            "Supraventricular beats", _ectopy(summary, summary.supraventricular, "S burden")
        ),
        "pauses": Section("Pauses", _pauses(summary)),
        "af": Section("Atrial fibrillation", _fibrillation(summary)),
        "variability": Section("Heart-rate variability", _variability(summary)),
        "events": Section("Serious alarms and symptoms", _events(summary)),
    }


def _recording(summary: Summary) -> list[Fact]:
    findings, labels = summary.findings, summary.beats_by_label
    lost_s = findings.duration_s - summary.analysed_s
    first_lost_s = next((max(s, 0) for s, end_s in ~findings.analysed if end_s > 0), None)
    facts = [
        Fact("Duration", duration_text(findings.duration_s)),
        Fact("Analysed", share(summary.analysed_percent)),
        Fact("Not analysed", duration_text(lost_s), first_lost_s)
        if lost_s > 0.05
        else Fact("Not analysed", "none"),
        Fact("Beats", f"{summary.beats:,}"),
        Fact("Fusion / unclassified", f"{labels['F']:,} / {labels['Q']:,}"),
    ]
    if len(marked := findings.artefacts):
        facts.insert(
            3, Fact("Of that, marked artefact", duration_text(marked.total_s), marked.starts_s[0])
        )
    return facts


def _heart_rate(summary: Summary) -> list[Fact]:
    rate, settings = summary.heart_rate, summary.findings.settings
    slow, fast = f"Time below {settings.hr_low:g} bpm", f"Time above {settings.hr_high:g} bpm"
    if rate is None:
        return [Fact(name, UNKNOWN) for name in ("Mean", "Lowest", "Highest", slow, fast)]
    return [
        Fact("Mean", f"{rate.mean_bpm:.0f} bpm"),
        *(
            Fact(name, f"{bpm:.0f} bpm at {when(summary, time_s)}", time_s)
            for name, (bpm, time_s) in (("Lowest", rate.lowest), ("Highest", rate.highest))
        ),
        Fact(slow, share(rate.slow_percent)),
        Fact(fast, share(rate.fast_percent)),
    ]


def _ectopy(summary: Summary, ectopy: Ectopy, burden: str) -> list[Fact]:
    def run(name: str, found: Run | None) -> Fact:
        if found is None:
            return Fact(name, "none")
        words = f"{found.beats:,} beats, {found.rate_bpm:.0f} bpm, {when(summary, found.time_s)}"
        return Fact(name, words, found.time_s)

    groups = {
        "Singles": ectopy.singles_s,
        "Pairs": ectopy.pairs_s,
        f"Runs of {RUN_BEATS} or more": ectopy.runs_s,
    }
    facts = [
        Fact(burden, f"{ectopy.beats:,} ({share(ectopy.burden_percent)})"),
        *(Fact(n, f"{len(s):,}", float(s[0]) if len(s) else None) for n, s in groups.items()),
        run("Longest", ectopy.longest_run),
        run("Fastest", ectopy.fastest_run),
    ]
    return facts if summary.beats else [Fact(fact.name, UNKNOWN) for fact in facts]


def _longest(summary: Summary, name: str, episode: Episode | None, length: str = "") -> Fact:
    if episode is None:
        return Fact(name, UNKNOWN)
    length = length or duration_text(episode.duration_s)
    return Fact(name, f"{length} at {when(summary, episode.time_s)}", episode.time_s)


def _pauses(summary: Summary) -> list[Fact]:
    pauses, longest = summary.pauses, summary.longest_rr
    title = f"Longer than {summary.findings.settings.pause_s:g} s"
    length = f"{longest.duration_s:.2f} s" if longest and longest.duration_s < 60 else ""
    return [
        Fact(
            title, f"{len(pauses):,}" if longest else UNKNOWN, pauses[0].time_s if pauses else None
        ),
        _longest(summary, "Longest pause" if pauses else "Longest RR", longest, length),
    ]


def _fibrillation(summary: Summary) -> list[Fact]:
    episodes = f"Episodes / over {LONG_AF_S} s"
    if (af := summary.af) is None:
        reason = "its alarm was off" if summary.analysed_s else UNKNOWN
        return [Fact("AF burden", reason), Fact(episodes, UNKNOWN), Fact("Longest", UNKNOWN)]
    if not af.episodes:
        return [Fact("AF burden", share(0)), Fact(episodes, "0 / 0"), Fact("Longest", "none")]
    long = sum(episode.duration_s > LONG_AF_S for episode in af.episodes)
    return [
        Fact("AF burden", f"{duration_text(af.total_s)} ({share(af.burden_percent)})"),
        Fact(episodes, f"{len(af.episodes):,} / {long:,}", af.episodes[0].time_s),
        _longest(summary, "Longest", max(af.episodes, key=lambda episode: episode.duration_s)),
    ]


def _variability(summary: Summary) -> list[Fact]:
    found = summary.variability
    used = f" ({found.intervals / (summary.beats - 1):.0%} of all)" if summary.beats > 1 else ""
    return [
        Fact("SDNN", number(found.sdnn_ms, unit=" ms")),
        Fact("SDANN", number(found.sdann_ms, unit=" ms")),
        Fact("RMSSD", number(found.rmssd_ms, unit=" ms")),
        Fact("pNN50", share(found.pnn50_percent)),
        Fact("NN intervals", f"{found.intervals:,}{used}"),
    ]


def _events(summary: Summary) -> list[Fact]:
    facts = []
    for name, kind in CATALOG.items():
        times_s = [a.raised_s for a in summary.findings.standing_alarms if a.name == name]
        if kind.lethal and times_s:
            facts.append(Fact(kind.title, f"{len(times_s):,}", min(times_s)))
    felt = summary.symptoms
    symptoms = Fact("Symptoms marked", f"{len(felt):,}", felt[0].time_s if felt else None)
    return [*(facts or [Fact("Serious alarms", "none")]), symptoms]


def edited_text(summary: Summary) -> str:
    count = summary.findings.corrections
    return f"Edited: {counted(count, 'correction')}" if count else ""


def pvc_shape_title(index: int, shape: PvcShape) -> str:
    return "Other PVCs" if shape.shape == UNGROUPED else f"PVC shape {index + 1}"


def rhythm_text(symptom: Symptom) -> str:
    """Tell what was found around a symptom."""
    around, found = symptom.around, symptom.around.figures
    parts = [CATALOG[name].title.lower() + " alarm" for name in symptom.alarms]
    if found["beats"] is None:
        return ", ".join([*parts, "not analysed"])
    low, high = number(found["lowest_bpm"]), number(found["highest_bpm"])
    parts.append(f"{low} bpm" if low == high else f"{low} to {high} bpm")
    parts += ["AF"] if found["af_s"] else []
    things = {"pvcs": "PVC", "pvc_pairs": "pair", "pvc_runs": "run", "s_beats": "S beat"}
    events = [
        counted(n, t) for key, t in (things | {"pauses": "pause"}).items() if (n := found[key])
    ]
    parts += events or ["no early beat or pause"]
    if around.analysed_s < 0.9 * (around.end_s - around.start_s):
        parts.append(f"only {around.analysed_s:.0f} s analysed")
    return ", ".join(parts)


def period_cells(period: Period, clock: Clock, *, is_day: bool = False) -> list[str]:
    """Return a row under `PERIOD_COLUMNS`."""
    moment, af_s = clock.at(period.start_s + 0.001), period.figures["af_s"]
    if is_day:
        name = f"{moment:%a %d %b}" if moment else f"Day {int(period.start_s // DAY_S) + 1}"
    else:
        name = f"{moment:%a %H:%M}" if moment else elapsed_text(period.start_s)[:-3]
    cells = [number(period.figures[key], form) for key, _, form in _PERIOD_FIGURES]
    return [name, _minutes(period.analysed_s), *cells, UNKNOWN if af_s is None else _minutes(af_s)]


def _minutes(seconds: float) -> str:
    return "<1" if 0 < seconds < 30 else f"{seconds / 60:,.0f}"


def total_cells(summary: Summary) -> list[str]:
    return ["Total", *period_cells(summary.whole, summary.findings.clock)[1:]]


def beats_text(summary: Summary) -> str:
    """Return, for one, `1,987 (N 1,543, V 444)`."""
    classes = ", ".join(f"{label} {n:,}" for label, n in summary.beats_by_label.items() if n)
    return f"{summary.beats:,} ({classes})" if classes else "none"


def pvc_text(summary: Summary) -> str:
    found = summary.ventricular
    return f"{found.beats:,} ({share(found.burden_percent)} of beats)" if found.beats else "none"


def heart_rate_text(summary: Summary) -> str:
    if (rate := summary.heart_rate) is None:
        return UNKNOWN
    return f"{rate.lowest.value:.0f} to {rate.highest.value:.0f} bpm, mean {rate.mean_bpm:.0f}"
