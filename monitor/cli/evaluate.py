"""`bedside evaluate`: the accuracy of beats and of alarms."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from classifiers.adaptive.judge import METHOD
from monitor.cli import options
from monitor.errors import UserError
from monitor.study import databases, reports
from monitor.study.cluster import on_cluster
from monitor.study.parallel import run_all
from monitor.study.scoring import (
    alarm_signals,
    alarm_stress,
    alarm_study,
    announced_study,
    beat_study,
    block_study,
    holter_study,
    home_study,
)
from monitor.study.scoring.held_out import ModelChoice
from replay.limits import MAX_DURATION_S

_ALARM_STUDIES = {
    "icu": alarm_study.icu,
    "vf": alarm_study.fibrillation,
    "false": alarm_study.false_lethal,
    "noise": alarm_study.noise_stress,
    "af": alarm_study.atrial_fibrillation,
    "announced": announced_study.announced,
    "stress": alarm_stress.stress,
    "block": block_study.block,
    "handheld": home_study.handheld,
    "twelve-lead": home_study.twelve_lead,
    "hobby-board": home_study.hobby_board,
    "trust": home_study.trust,
    "waveforms": alarm_signals.waveforms,
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "records",
        nargs="*",
        metavar="RECORDS",
        help="annotated records, their folders, databases under BEDSIDE_DATA, ds1 or ds2 "
        "(default: ds2)",
    )
    add(
        "--alarms",
        nargs="*",
        choices=list(_ALARM_STUDIES),
        metavar="STUDY",
        help=f"run alarm studies instead: {', '.join(_ALARM_STUDIES)} (default: all)",
    )
    add("--summary", action="store_true", help="check the Holter summary's figures instead")
    add("--classifier", default=METHOD, metavar="NAME_OR_FILE", help="default: %(default)s")
    add(
        "--folds",
        type=Path,
        metavar="DIR",
        help="cross-validate: give each record the model from `train --folds` that never saw it",
    )
    add("--both-leads", action="store_true", help="let the second lead help, as the monitor does")
    add("--annotator", metavar="EXT", help="score the files NAME.EXT instead of the monitor")
    add("--annotations", type=Path, metavar="DIR", help="where they are (default: by the records)")
    add("--start", type=float, default=300.0, metavar="SECONDS", help="unscored (default: 300)")
    add("--json", type=Path, metavar="FILE", help="also write every figure here")
    options.add_signal_options(parser)
    options.add_jobs_option(parser)
    options.add_cluster_option(parser)


def run(args: argparse.Namespace) -> int:
    if args.cluster:  # its workers are in other folders
        args.records = [*map(_anchored, args.records)]
        args.classifier = _anchored(args.classifier)
        args.folds, args.annotations = (p and p.absolute() for p in (args.folds, args.annotations))
    with on_cluster(args.cluster):
        return _evaluate(args)


def _anchored(name: str) -> str:
    is_here = Path(name).exists() or Path(f"{name}.hea").exists()
    return str(Path(name).absolute()) if is_here else name


def _evaluate(args: argparse.Namespace) -> int:
    if args.annotations and not args.annotator:
        raise UserError("--annotations needs the files' extension too; add --annotator EXT")
    if args.alarms is not None and (args.records or args.annotator):
        raise UserError("the alarm studies choose their own records; give --alarms alone")
    if not abs(args.start) <= MAX_DURATION_S:
        raise UserError(f"--start {args.start:g} is no time in a record; give it in seconds")
    if args.json and not args.json.parent.is_dir():
        raise UserError(f"there is no folder {args.json.parent}; make it, or choose another")
    choice = ModelChoice(args.classifier, args.folds)
    report: dict[str, Any] = {"model": args.annotator or choice.models().identity}
    if args.summary:
        records = databases.annotated_records(args.records or ["ds2"])
        report["summary"] = holter_study.study(records, args.classifier, args.jobs)
        print(*reports.outline(report), sep="\n")
    elif args.alarms is None:
        report |= _score_beats(args, choice)
    for name in [] if args.alarms is None else args.alarms or _ALARM_STUDIES:
        report[name] = _ALARM_STUDIES[name](alarm_study.Trial(choice, args.both_leads, args.jobs))
        print(*reports.outline({name: report[name]}), sep="\n", flush=True)
    if args.json:
        reports.write_json(args.json, report)
    return 0


def _score_beats(args: argparse.Namespace, choice: ModelChoice) -> dict[str, Any]:
    protocol = beat_study.Protocol(
        choice, args.start, args.lead, args.fs, args.both_leads, args.annotator, args.annotations
    )
    tasks = [(record, protocol) for record in databases.annotated_records(args.records or ["ds2"])]
    scores = run_all(beat_study.score_record, tasks, args.jobs, "records")
    print(beat_study.to_text(scores))
    return beat_study.to_dict(scores)
