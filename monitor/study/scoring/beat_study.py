"""Scores the pipeline's beats, or anyone else's, against a database's reference annotations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from dsp.units import Floats
from monitor.events import Alarm, Beat, Event, Vitals
from monitor.study.harvest import run_source
from monitor.study.scoring.ec57 import BEAT_CLASSES, BeatCounts, Detection, compare_beats
from monitor.study.scoring.held_out import ModelChoice
from monitor.study.scoring.runs import RunCounts, compare_runs
from replay import open_record
from replay.wfdb_adapter import Annotations, read_annotation_file, read_annotations

_SHUT_DOWN, _RESUMED = -1, 0  # subtypes of the mark ~


@dataclass(frozen=True)
class Protocol:
    choice: ModelChoice = field(default_factory=ModelChoice)
    start_s: float = 300.0
    lead: str | None = None
    fs_hz: float | None = None
    both_leads: bool = False
    annotator: str | None = None  # score the files with this extension instead of the pipeline
    annotations_dir: Path | None = None


@dataclass(frozen=True, eq=False)
class Score:
    name: str
    beats: BeatCounts
    runs: RunCounts
    delays_s: Floats  # from each R peak to its label, search-back included

    def detections(self) -> dict[str, Detection]:
        beats, runs = self.beats, self.runs
        return {
            **{"QRS": beats.qrs, "V": beats.v, "S": beats.s, "Couplets": runs.couplets},
            **{"Short runs": runs.short_runs, "Long runs": runs.long_runs},
        }

    def delay_ms(self, percentile: float) -> float | None:
        return (
            1000 * float(np.percentile(self.delays_s, percentile)) if len(self.delays_s) else None
        )

    def to_dict(self) -> dict[str, Any]:
        delay_ms = {"median": self.delay_ms(50), "p99": self.delay_ms(99)}
        return {**self.beats.to_dict(), **self.runs.to_dict(), "label_delay_ms": delay_ms}


def score_record(record: Path, protocol: Protocol) -> Score:
    reference = read_annotations(record)
    delays_s = []
    with open_record(record, lead=protocol.lead, fs_hz=protocol.fs_hz) as source:
        fs_hz, length = source.info.fs_hz, source.info.length_samples
        if protocol.annotator:
            folder = protocol.annotations_dir or record.parent
            test = read_annotation_file(folder / f"{record.name}.{protocol.annotator}", fs_hz)
        else:
            models = protocol.choice.models(record)
            events = list(run_source(source, models, both_leads=protocol.both_leads))
            delays_s = [e.labelled_s - e.time_s for e in events if isinstance(e, Beat)]
            test = _annotations(events, fs_hz)
    end = None if length is None else round(length * reference.fs_hz / fs_hz)
    return Score(
        record.name,
        compare_beats(reference, test, start_s=protocol.start_s, end_sample=end),
        compare_runs(reference, test, start_s=protocol.start_s, end_sample=end),
        np.array(delays_s, np.float32),
    )


def _annotations(events: Iterable[Event], fs_hz: float) -> Annotations:
    marks: list[tuple[int, str, str, int]] = []
    analysing = True
    for event in events:
        if isinstance(event, Beat):
            marks.append((event.sample, event.label, "", 0))
        elif isinstance(event, Vitals) and event.analysing != analysing:
            analysing = event.analysing
            subtype = _RESUMED if analysing else _SHUT_DOWN
            marks.append((round(event.time_s * fs_hz), "~", "", subtype))
        elif isinstance(event, Alarm) and event.name == "vf":
            time_s, symbol = (event.raised_s, "[") if event.end_s is None else (event.end_s, "]")
            marks.append((round(time_s * fs_hz), symbol, "", 0))
    return Annotations.of_marks(sorted(marks), fs_hz)


def gross(scores: Sequence[Score]) -> Score:
    return Score(
        "gross",
        sum((score.beats for score in scores), BeatCounts()),
        sum((score.runs for score in scores), RunCounts()),
        np.concatenate([score.delays_s for score in scores]),
    )


def averages(scores: Sequence[Score]) -> dict[str, dict[str, float | None]]:
    """The mean of the records' own percentages, over the records that have one."""

    def mean(kind: str, measure: str) -> float | None:
        values = [getattr(score.detections()[kind], measure) for score in scores]
        known = [value for value in values if value is not None]
        return fmean(known) if known else None

    return {
        kind: {measure: mean(kind, measure) for measure in ("sensitivity", "predictivity")}
        for kind in scores[0].detections()
    }


def to_dict(scores: Sequence[Score]) -> dict[str, Any]:
    return {
        "records": {score.name: score.to_dict() for score in scores},
        "gross": gross(scores).to_dict(),
        "average": {kind.lower().replace(" ", "_"): v for kind, v in averages(scores).items()},
    }


def _cell(value: float | None, digits: int = 2) -> str:
    return f"{'-':>7}" if value is None else f"{value:7.{digits}f}"


def to_text(scores: Sequence[Score]) -> str:
    total, width = gross(scores), max(8, *(len(score.name) for score in scores))
    titles = ("QRS Se", "QRS +P", "V Se", "V +P", "S Se", "S +P", "V FPR", "Off %")
    lines = [f"{'Record':<{width}}" + "".join(f"{title:>7}" for title in titles)]
    for score in (*scores, total):
        kinds = list(score.detections().values())[:3]
        cells = [_cell(value) for d in kinds for value in (d.sensitivity, d.predictivity)]
        cells += [
            _cell(score.beats.v_false_positive_percent, 3),
            _cell(score.beats.shutdown_percent),
        ]
        lines.append(f"{score.name:<{width}}{''.join(cells)}")
    means = [value for kind in list(averages(scores).values())[:3] for value in kind.values()]
    lines += [f"{'average':<{width}}{''.join(map(_cell, means))}", ""]
    for kind, found in list(total.detections().items())[3:]:
        lines.append(
            f"{kind:<11}Se{_cell(found.sensitivity)}  +P{_cell(found.predictivity)}"
            f"  of {found.found + found.missed}"
        )
    if len(total.delays_s):
        lines.append(
            f"Label delay: median {total.delay_ms(50):.0f} ms, "
            f"99th percentile {total.delay_ms(99):.0f} ms"
        )
    groups = {**{label: label for label in BEAT_CLASSES}, "none": "OX"}
    lines += ["", "Reference \\ test" + "".join(f"{name:>8}" for name in groups)]
    for name, row in groups.items():
        counts = "".join(f"{total.beats.count(row, column):8d}" for column in groups.values())
        lines.append(f"{name:<16}{counts}")
    return "\n".join(lines)
