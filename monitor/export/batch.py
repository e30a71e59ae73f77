"""Analyses one record at full speed, and writes its files."""

from __future__ import annotations

import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from devices.source import Block, Source
from monitor.alarm_catalog import CATALOG
from monitor.errors import EXPECTED_ERRORS, UserError, describe_error
from monitor.events import Alarm, Event
from monitor.export.alarm_log import write_alarm_log
from monitor.export.report import write_report
from monitor.export.summary import Row, figures, write_json
from monitor.export.wfdb_record import write_beat_marks
from monitor.files import staged
from monitor.pipeline import Pipeline
from monitor.recording import shapes
from monitor.recording.clock import Clock
from monitor.recording.edition import Edition
from monitor.recording.imported import read_padded
from monitor.recording.plan import plan_run
from monitor.recording.reader import Recording
from monitor.recording.recorder import Recorder
from monitor.recording.summary import Summary, summarise, words
from monitor.recording.summary.findings import Collector
from monitor.settings import Settings
from replay import open_record
from replay.summary import describe_source


@dataclass(frozen=True)
class Options:
    out: Path
    block_samples: int
    lead: str | None = None
    fs_hz: float | None = None
    classifier: str | None = None
    assignments: Sequence[str] = ()
    report_scratch: Path | None = None  # where to record for the report, if one is wanted


@dataclass(frozen=True)
class Outcome:
    summary: str = ""
    error: str = ""
    figures: Row = field(default_factory=dict)  # for the table of all records


def analyze_record(path: Path, name: str, options: Options) -> Outcome:
    """Write NAME.beats, .alarms.csv, .summary.json and perhaps .pdf: all of them, or none."""
    try:
        with open_record(path, lead=options.lead, fs_hz=options.fs_hz) as source:
            return _analyze(source, path, name, options)
    except EXPECTED_ERRORS as error:
        reason = describe_error(error)
    except Exception as error:  # one record must not end a night's batch
        reason = f"unexpected {type(error).__name__}: {describe_error(error)}; please report this"
    return Outcome(error=reason if path.stem in reason else f"{path}: {reason}")


def _analyze(source: Source, path: Path, name: str, options: Options) -> Outcome:
    info = source.info
    plan = plan_run(Settings(), path, options.classifier, options.assignments)
    if plan.from_recording:  # its header has no UTC offset, and no time at all after a crash
        info = replace(info, start_time=Recording(path).info.start_time)
    pipeline = Pipeline(info, plan.settings, plan.classifier, script=plan.script)
    collector = Collector()
    with ExitStack() as stack:
        recorder = None
        if options.report_scratch:
            folder = options.report_scratch / name
            recorder = Recorder(
                folder, info, plan.settings, pipeline.model_identity, plan.classifier
            )
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            stack.callback(recorder.close)
            recorder.write(None, plan.script)
        for block, events in _run(source, pipeline, options.block_samples):
            if recorder:
                recorder.write(block, events)
            for event in events:
                collector.add(event)
        clock = Clock(info.start_time)
        findings = collector.findings(plan.script, plan.settings, pipeline.time_s, clock)
        beats, alarms = findings.beats, findings.alarms
        grouped = shapes.group(beats, partial(read_padded, source), info.fs_hz, "V")
        summary = summarise(replace(findings, beats=replace(beats, shape=grouped)))
        with staged(options.out / f"{name}.beats") as beats_file:
            write_beat_marks(beats_file, beats.events(), info.fs_hz)
            about = {"source": info.name, "model": pipeline.model_identity, "patient": ""}
            write_json(beats_file.with_name(f"{name}.summary.json"), summary, about)
            log_file = beats_file.with_name(f"{name}.alarms.csv")
            write_alarm_log(log_file, alarms, info.start_time)
            if recorder:
                if (fault := recorder.close()) or recorder.has_lost_data:
                    raise UserError(
                        f"no report: {fault or 'the disk failed'}; give --out another place"
                    )
                write_report(Edition(recorder.folder), beats_file.with_name(f"{name}.pdf"))
    files = f"{options.out / name}.beats, .alarms.csv, .summary.json{', .pdf' if recorder else ''}"
    text = _summary_text(describe_source(info), summary, alarms, files)
    failure = next((alarm for alarm in alarms if alarm.name == "analysis_failed"), None)
    error = f"{path}: at {failure.raised_s:.0f} s: {failure.message}" if failure else ""
    return Outcome(text, error, figures(summary))


def _run(
    source: Source, pipeline: Pipeline, block_samples: int
) -> Iterator[tuple[Block | None, list[Event]]]:
    for block in source.blocks(block_samples):
        yield block, pipeline.push(block)
    yield None, pipeline.finish()


def _summary_text(source: str, summary: Summary, alarms: Sequence[Alarm], files: str) -> str:
    counts = Counter(alarm.name for alarm in alarms)
    beats = words.beats_text(summary)
    if not summary.beats:
        beats += "; if there should be some, check --lead and --fs"
    lines = {
        "beats": beats,
        "PVCs": words.pvc_text(summary),
        "heart rate": words.heart_rate_text(summary),
        "analysed": words.share(summary.analysed_percent),
        "alarms": ", ".join(f"{name} {counts[name]}" for name in CATALOG if counts[name]) or "none",
        "written": files,
    }
    return "\n".join([source, *(f"  {title:<11}{text}" for title, text in lines.items())])
