"""The Holter summary for other programs: one record as JSON, and many as a table."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from monitor.export.spreadsheet import Cell, write_csv
from monitor.files import staged
from monitor.recording.edition import Edition
from monitor.recording.summary import Summary
from monitor.recording.summary.ectopy import RATE_BAND_BPM, Ectopy
from monitor.recording.summary.periods import Period
from monitor.recording.summary.words import rhythm_text
from monitor.recording.tables import UNGROUPED

FORMAT_VERSION = 1
TABLE_NAME = "summary.csv"

Row = dict[str, Cell]


def write_summary(recording: Edition, path: Path) -> None:
    about = {"source": recording.info.name, "model": recording.model_identity}
    write_json(path, recording.whole_summary(), about | {"patient": recording.label()})


def write_json(path: Path, summary: Summary, about: dict[str, str]) -> None:
    document = {"format_version": FORMAT_VERSION, **about, **figures(summary), **_lists(summary)}
    text = json.dumps(_plain(document, summary), indent=2, allow_nan=False)
    with staged(path) as stand_in:
        stand_in.write_text(text + "\n", encoding="ascii")


def write_table(folder: Path, records: Iterable[tuple[str, Row, str]]) -> None:
    """Write a row for each record's name, figures and error. One that failed has no figures."""
    rows = [{"record": name, "error": error, **found} for name, found, error in records]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    write_csv(folder / TABLE_NAME, columns, ([row.get(c) for c in columns] for row in rows))


def figures(summary: Summary) -> Row:
    """Return what is one number, or one word, for a whole recording."""
    findings, rate, af, hrv = summary.findings, summary.heart_rate, summary.af, summary.variability
    longest_af_s = max((each.duration_s for each in af.episodes), default=None) if af else None
    row = {
        "start_time": findings.clock.iso(0),
        "duration_s": findings.duration_s,
        "analysed_s": summary.analysed_s,
        "not_analysed_s": max(findings.duration_s - summary.analysed_s, 0.0),
        "artefact_s": findings.artefacts.total_s,
        "corrections": findings.corrections,
        "beats": summary.beats,
        "mean_bpm": rate and rate.mean_bpm,
        "lowest_bpm": rate and rate.lowest.value,
        "highest_bpm": rate and rate.highest.value,
        "slow_percent": rate and rate.slow_percent,
        "fast_percent": rate and rate.fast_percent,
        **_ectopy(summary.ventricular, "pvc", "pvcs"),
        **_ectopy(summary.supraventricular, "s", "s_beats"),
        "pauses": len(summary.pauses) if summary.longest_rr else None,
        "longest_rr_s": summary.longest_rr and summary.longest_rr.duration_s,
        "af_episodes": af and len(af.episodes),
        "af_s": af and af.total_s,
        "af_burden_percent": af and af.burden_percent,
        "longest_af_s": longest_af_s,
        "nn_intervals": hrv.intervals,
        "mean_nn_ms": hrv.mean_nn_ms,
        "sdnn_ms": hrv.sdnn_ms,
        "sdann_ms": hrv.sdann_ms,
        "rmssd_ms": hrv.rmssd_ms,
        "pnn50_percent": hrv.pnn50_percent,
    }
    return dict(_plain(row, summary))


def _ectopy(found: Ectopy, prefix: str, count: str) -> Row:
    row: Row = {
        "burden_percent": found.burden_percent,
        "singles": len(found.singles_s),
        "pairs": len(found.pairs_s),
        "runs": len(found.runs_s),
        "longest_run_beats": found.longest_run.beats if found.longest_run else None,
        "fastest_run_bpm": found.fastest_run.rate_bpm if found.fastest_run else None,
        "in_bigeminy": found.in_bigeminy,
        "in_trigeminy": found.in_trigeminy,
    }
    return {count: found.beats} | {f"{prefix}_{name}": value for name, value in row.items()}


def _lists(summary: Summary) -> dict[str, object]:
    rate, settings = summary.heart_rate, summary.findings.settings
    moments = {
        "lowest_rate": rate and rate.lowest,
        "highest_rate": rate and rate.highest,
        "pvc_longest_run": summary.ventricular.longest_run,
        "pvc_fastest_run": summary.ventricular.fastest_run,
        "s_longest_run": summary.supraventricular.longest_run,
        "s_fastest_run": summary.supraventricular.fastest_run,
        "longest_rr": summary.longest_rr,
    }
    return {
        "limits": {
            "slow_bpm": settings.hr_low,
            "fast_bpm": settings.hr_high,
            "pause_s": settings.pause_s,
        },
        "beats_by_label": dict(summary.beats_by_label),
        "moments": {name: at and {"time_s": at.time_s} for name, at in moments.items()},
        "pvc_shapes": [
            {
                "alike": shape.shape != UNGROUPED,
                "beats": shape.beats,
                "share_percent": shape.share_percent,
                "coupling_ms": shape.coupling_ms,
                "time_s": shape.time_s,
            }
            for shape in summary.pvc_shapes
        ],
        "pvc_burden_by_rate": [
            {"to_bpm": band.from_bpm + RATE_BAND_BPM} | asdict(band)
            for band in summary.burden_by_rate
        ],
        "pause_list": [pause._asdict() for pause in summary.pauses],
        "af_list": summary.af and [episode._asdict() for episode in summary.af.episodes],
        "symptoms": [
            {"time_s": each.time_s, "text": each.text, "rhythm": rhythm_text(each)}
            for each in summary.symptoms
        ],
        "hours": list(map(_period, summary.hours)),
        "days": list(map(_period, summary.days)),
    }


def _period(period: Period) -> dict[str, object]:
    when = {"time_s": period.start_s, "duration_s": period.end_s - period.start_s}
    return {**when, "analysed_s": period.analysed_s, **period.figures}


def _plain(value: Any, summary: Summary) -> Any:
    """Round the numbers, and give each `time_s` its time on the clock."""
    if isinstance(value, dict):
        time = {"time": summary.findings.clock.iso(value["time_s"])} if "time_s" in value else {}
        return time | {key: _plain(each, summary) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each, summary) for each in value]
    return round(float(value), 4) if isinstance(value, float) else value
