"""Checks the Holter summary against annotated records.

From the reference annotations, its variability is compared with NeuroKit2's, if that is installed.
From the monitor's own labels, its figures are compared with those from the reference annotations.
"""

from __future__ import annotations

import importlib.util
import statistics
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from monitor.analysis.models import load_models
from monitor.events import AAMI_CLASS
from monitor.recording.clock import Clock
from monitor.recording.stretches import Stretches
from monitor.recording.summary import Summary, summarise
from monitor.recording.summary.ectopy import ectopy
from monitor.recording.summary.findings import Collector
from monitor.recording.summary.variability import variability
from monitor.recording.tables import BeatTable
from monitor.settings import Settings
from monitor.study.harvest import run_source
from monitor.study.parallel import run_all
from replay import open_record
from replay.wfdb_adapter import read_annotations

_NEUROKIT_NAMES = {
    "sdnn_ms": "HRV_SDNN",
    "sdann_ms": "HRV_SDANN5",
    "rmssd_ms": "HRV_RMSSD",
    "pnn50_percent": "HRV_pNN50",
}
_FEWEST_INTERVALS = 10


def reference_beats(record: Path) -> tuple[BeatTable, Stretches]:
    """Return the annotated beats, and the annotated atrial fibrillation."""
    marks = read_annotations(record)
    times_s = marks.samples / marks.fs_hz
    rows = [i for i, symbol in enumerate(marks.symbols) if symbol in AAMI_CLASS]
    labels = [AAMI_CLASS[marks.symbols[i]] for i in rows]
    rr_s = np.diff(marks.samples[rows], prepend=np.nan) / marks.fs_hz
    columns = marks.samples[rows], times_s[rows], labels, rr_s, [""] * len(rows)
    changes = [i for i, symbol in enumerate(marks.symbols) if symbol == "+"]
    is_af = np.array([marks.notes[i].startswith("(AFIB") for i in changes], bool)
    starts_s, ends_s = times_s[changes], np.r_[times_s[changes], np.inf][1:]
    beats = BeatTable.of_rows(list(zip(*columns, strict=True)))
    return beats, Stretches(starts_s[is_af], ends_s[is_af])


def by_neurokit(beats: BeatTable, af: Stretches) -> dict[str, float]:
    """Choose the NN intervals one by one, and leave the rest to NeuroKit2."""
    chosen = [
        (beats.rr_s[i], beats.time_s[i])
        for i in range(1, len(beats))
        if beats.label[i - 1] == beats.label[i] == "N"
        and not any(
            beats.time_s[i] >= start_s and beats.time_s[i - 1] < end_s for start_s, end_s in af
        )
    ]
    if len(chosen) < _FEWEST_INTERVALS:
        return {}
    rr_s, ends_s = np.array(chosen).T
    # On a binary grid, a difference of exactly 50 ms does not come out as a hair more.
    rr_ms = np.rint(1000 * rr_s * 2**30) / 2**30
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2

        found = neurokit2.hrv_time({"RRI": rr_ms, "RRI_Time": ends_s})
    values = {name: float(found[theirs].iloc[0]) for name, theirs in _NEUROKIT_NAMES.items()}
    return {name: value for name, value in values.items() if np.isfinite(value)}


def _summarise(record: Path, classifier: str) -> Summary:
    collector = Collector()
    with open_record(record) as source:
        for event in run_source(source, load_models(classifier), both_leads=True):
            collector.add(event)
    duration_s = (source.info.length_samples or 0) / source.info.fs_hz
    return summarise(collector.findings((), Settings(), duration_s, Clock(None)))


def compare(record: Path, classifier: str) -> dict[str, float]:
    beats, af = reference_beats(record)
    true, summary = variability(beats, af), _summarise(record, classifier)
    burdens = summary.ventricular.burden_percent, ectopy(beats, "V").burden_percent
    errors = {"pvc_burden_error_points": abs((burdens[0] or 0) - (burdens[1] or 0))}
    for name in ("sdnn", "rmssd"):
        # A record that is all AF has none. Not to have one where there is one is wholly wrong.
        if expected := getattr(true, f"{name}_ms"):
            found = getattr(summary.variability, f"{name}_ms") or 0
            errors[f"{name}_error_percent"] = 100 * abs(found / expected - 1)
    if importlib.util.find_spec("neurokit2") and (theirs := by_neurokit(beats, af)):
        # It also gives figures from fewer intervals than the summary asks for.
        ours = {name: getattr(true, name) for name in theirs if getattr(true, name) is not None}
        errors["difference_from_neurokit2"] = max(abs(ours[name] - theirs[name]) for name in ours)
    return errors


def study(records: Sequence[Path], classifier: str, jobs: int) -> dict[str, dict[str, object]]:
    results = run_all(compare, [(record, classifier) for record in records], jobs, "records")
    report: dict[str, dict[str, object]] = {}
    for name in dict.fromkeys(name for result in results for name in result):
        errors = {r.name: e[name] for r, e in zip(records, results, strict=True) if name in e}
        worst = max(errors, key=errors.__getitem__)
        report[name] = {
            "records": len(errors),
            "median": statistics.median(errors.values()),
            "largest": errors[worst],
            "largest_in": worst,
        }
    return report
