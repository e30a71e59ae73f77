"""How often the alarms are right, on annotated databases."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dsp.units import percent
from monitor.analysis.models import Models
from monitor.events import Alarm, Event
from monitor.settings import Settings
from monitor.study import databases
from monitor.study.parallel import run_all
from monitor.study.scoring.held_out import ModelChoice
from monitor.study.strips import Strip, load_strip

Report = dict[str, Any]
Result = TypeVar("Result")

LETHAL = ("asystole", "vf", "vt")
_ICU_SETTINGS = Settings(extreme_brady=40, extreme_tachy=140)
_ICU_WINDOW_S = 15
# The hospital's alarm, and ours that answer it: the same, or a more serious one of its kind.
_ICU_ALARMS = {
    "Asystole": ("asystole",),
    "Bradycardia": ("extreme_brady", "asystole"),
    "Tachycardia": ("extreme_tachy", "vt", "vf"),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vf",),
}
MISS_WEIGHT = 5  # against a false alarm, as in the PhysioNet/CinC Challenge 2015
VF_LEAST_S = VF_DEADLINE_S = 10
_NOISE_LEVELS_DB = (0, -6)
_NOISE_PATIENTS = ("118", "119")


@dataclass(frozen=True)
class Trial:
    """How the user wants the alarm studies to be run."""

    choice: ModelChoice
    both_leads: bool
    jobs: int

    def map(self, title: str, work: Callable[..., Result], *cases: Iterable[Any]) -> list[Result]:
        """Like `map`, but in parallel, and with this trial as the first argument."""
        return run_all(work, [(self, *case) for case in zip(*cases, strict=True)], self.jobs, title)

    def leads(self, strip: Strip, if_alone: int = 0) -> Strip:
        return strip if self.both_leads else strip.lead(if_alone)


def alarms_of(events: Iterable[Event]) -> list[Alarm]:
    """Each alarm as it last stood."""
    return list({event.id: event for event in events if isinstance(event, Alarm)}.values())


def _is_active(alarm: Alarm, start_s: float, end_s: float) -> bool:
    return alarm.raised_s <= end_s and (alarm.end_s is None or alarm.end_s >= start_s)


def gives_icu_alarm(strip: Strip, kind: str, models: Models) -> bool:
    return any(
        alarm.name in _ICU_ALARMS[kind] and _is_active(alarm, strip.duration_s - _ICU_WINDOW_S, 1e9)
        for alarm in alarms_of(strip.analyse(models, _ICU_SETTINGS))
    )


def _icu_record(trial: Trial, record: Path, alarm: tuple[str, bool]) -> bool:
    strip = trial.leads(load_strip(record, annotated=False))
    return gives_icu_alarm(strip, alarm[0], trial.choice.models(record))


def icu(trial: Trial) -> Report:
    """Score = (TP + TN) / (TP + TN + FP + 5 FN), as in the PhysioNet/CinC Challenge 2015."""
    cases = databases.icu_alarms()
    answers = trial.map("icu-alarms", _icu_record, cases, cases.values())
    given = dict(zip(cases, answers, strict=True))

    def tally(kinds: Iterable[str]) -> Report:
        outcomes = [(true, given[r]) for r, (kind, true) in cases.items() if kind in kinds]
        kept, missed, false, quiet = (
            outcomes.count(pair)
            for pair in ((True, True), (True, False), (False, True), (False, False))
        )
        return {
            "score": percent(kept + quiet, kept + quiet + false + MISS_WEIGHT * missed),
            "true_kept_percent": percent(kept, kept + missed),
            "false_suppressed_percent": percent(quiet, quiet + false),
            "missed": missed,
            "false": false,
        }

    wrong = [record.name for record, (_, true) in cases.items() if given[record] != true]
    return {**tally(_ICU_ALARMS), **{kind: tally([kind]) for kind in _ICU_ALARMS}, "wrong": wrong}


def _vf_delays_s(trial: Trial, record: Path) -> dict[str, float | None]:
    """For each episode, how long `vf` or `vt` took; None if neither came."""
    strip = trial.leads(load_strip(record))
    alarms = [a for a in lethal_alarms(strip, trial.choice.models(record)) if a.name != "asystole"]
    delays_s = {}
    for start_s, end_s, rhythm in strip.spans:
        end_s = min(end_s, strip.duration_s)
        if rhythm == "VF" and end_s - start_s >= VF_LEAST_S:
            delays_s[f"{record.name}@{start_s:.0f}"] = min(
                (max(0, a.raised_s - start_s) for a in alarms if _is_active(a, start_s, end_s)),
                default=None,
            )
    return delays_s


def fibrillation(trial: Trial) -> Report:
    """Episodes of VF or flutter of 10 s or more that have `vf` or `vt` within 10 s."""
    records = databases.database_records("cudb") + databases.database_records("vfdb")
    results = trial.map("fibrillation", _vf_delays_s, records)
    delays_s = dict(episode for episodes in results for episode in episodes.items())
    late = {name: s for name, s in delays_s.items() if s is None or s > VF_DEADLINE_S}
    return {
        "episodes": len(delays_s),
        "in_time_percent": percent(len(delays_s) - len(late), len(delays_s)),
        "median_delay_s": float(np.median([np.inf if s is None else s for s in delays_s.values()])),
        "late": [name for name, delay_s in late.items() if delay_s is not None],
        "missed": [name for name, delay_s in late.items() if delay_s is None],
    }


def is_true(alarm: Alarm, strip: Strip) -> bool:
    """Whether the reference has the same trouble within two seconds of a lethal alarm."""
    start_s, end_s = alarm.start_s - 2, (alarm.end_s or strip.duration_s) + 2
    if any(s.rhythm == "VF" and s.start_s < end_s and s.end_s > start_s for s in strip.spans):
        return alarm.name != "asystole"
    inside = (strip.beat_times_s >= start_s) & (strip.beat_times_s <= end_s)
    if alarm.name == "asystole":
        return bool(
            np.diff([start_s, *strip.beat_times_s[inside], end_s]).max() >= Settings.asystole_s
        )
    runs = groupby(np.isin(strip.beat_classes[inside], ("V", "F")))
    longest = max((len(list(run)) for ventricular, run in runs if ventricular), default=0)
    return alarm.name == "vt" and longest >= Settings.vt_beats


def lethal_alarms(strip: Strip, models: Models) -> list[Alarm]:
    return [alarm for alarm in alarms_of(strip.analyse(models)) if alarm.name in LETHAL]


def _lethal_record(
    trial: Trial, record: Path, noise: tuple[str, int] | None = None
) -> tuple[float, int, list[str]]:
    strip, name = load_strip(record), record.name
    if noise:
        strip, name = with_noise(strip, *noise), f"{name}+{noise[0]}{noise[1]}"
    lethal = lethal_alarms(trial.leads(strip), trial.choice.models(record))
    false = [f"{name}:{a.name}@{a.raised_s:.0f}" for a in lethal if not is_true(a, strip)]
    return strip.duration_s / 3600, len(lethal) - len(false), false


def with_noise(strip: Strip, noise_name: str, snr_db: int) -> Strip:
    """Add noise in the manner of WFDB's `nst`: from minute five, two minutes on and two off.

    The signal's power is an eighth of the squared QRS swing, and the noise's is its variance
    within single seconds.
    """
    second = round(strip.fs_hz)
    noise = load_strip(databases.database_dir("nstdb") / noise_name, annotated=False).samples
    peaks = (strip.beat_times_s[strip.beat_classes == "N"][1:301] * second).astype(int)
    swing = np.ptp(strip.samples[peaks[:, None] + np.arange(-18, 19)], axis=1).mean(axis=0)
    spread = noise[: 300 * second].reshape(300, second, -1).std(axis=1).mean(axis=0)
    gain = swing / np.sqrt(8) / spread * 10 ** (-snr_db / 20)
    time_s = np.arange(len(strip.samples)) / second
    on = ((time_s >= 300) & ((time_s - 300) % 240 < 120))[:, None]
    added = np.cumsum(np.diff(noise[: len(on)], axis=0, prepend=0) * on, axis=0) * gain
    return replace(strip, samples=strip.samples + added)


def _tally_lethal(results: list[tuple[float, int, list[str]]]) -> Report:
    hours = sum(result[0] for result in results)
    false = [name for result in results for name in result[2]]
    true = sum(result[1] for result in results)
    return {
        "hours": hours,
        "true": true,
        "false": len(false),
        "false_per_hour": len(false) / hours,
        "which": false,
    }


def false_lethal(trial: Trial) -> Report:
    """False `asystole`, `vf` and `vt` over all of MIT-BIH."""
    return _tally_lethal(trial.map("mitdb", _lethal_record, databases.database_records("mitdb")))


def noise_stress(trial: Trial) -> Report:
    """The same on the noise stress records, and with each noise added at 0 and -6 dB."""
    stress = [r for r in databases.database_records("nstdb") if r.name[:3] in _NOISE_PATIENTS]
    clean = [databases.database_dir("mitdb") / patient for patient in _NOISE_PATIENTS]
    report = {"nstdb": _tally_lethal(trial.map("nstdb", _lethal_record, stress))}
    for snr_db in _NOISE_LEVELS_DB:
        cases = [(record, (noise, snr_db)) for record in clean for noise in ("em", "ma", "bw")]
        results = trial.map(f"{snr_db} dB", _lethal_record, *zip(*cases, strict=True))
        report[f"{snr_db} dB"] = _tally_lethal(results)
    return report


def _af_seconds(trial: Trial, record: Path) -> tuple[int, ...]:
    """Seconds of AF: in the reference, ours outside flutter, in both, and ours in all."""
    strip, models = trial.leads(load_strip(record)), trial.choice.models(record)
    time_s = np.arange(strip.duration_s)

    def covered(spans: Iterable[tuple[float, float | None]]) -> Any:
        masks = [(time_s >= start_s) & (time_s < (end_s or np.inf)) for start_s, end_s in spans]
        return np.any([time_s < 0, *masks], axis=0)

    alarms = [a for a in alarms_of(strip.analyse(models)) if a.name == "af"]
    true = covered(span[:2] for span in strip.spans if span.rhythm == "AFIB")
    # As in EC57, calling flutter AF is neither right nor wrong.
    ours = covered((a.start_s, a.end_s) for a in alarms)
    flutter = covered(span[:2] for span in strip.spans if span.rhythm == "AFL")
    return tuple(int(mask.sum()) for mask in (true, ours & ~flutter, true & ours, ours))


def atrial_fibrillation(trial: Trial) -> Report:
    """AF on DS2 by duration, from each alarm's `start_s` to its `end_s`."""
    seconds = trial.map("af", _af_seconds, databases.annotated_records(["ds2"]))
    true, ours, both, with_flutter = np.sum(seconds, axis=0).tolist()
    return {
        "sensitivity": percent(both, true),
        "predictivity": percent(both, ours),
        "predictivity_if_flutter_is_false": percent(both, with_flutter),
    }
