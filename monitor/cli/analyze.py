"""`bedside analyze`: the beats and alarms of records, at full speed and without a window."""

from __future__ import annotations

import argparse
import itertools
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from devices.source import SourceInfo
from dsp.units import FS_HZ
from monitor.cli.options import (
    add_analysis_options,
    add_cluster_option,
    add_jobs_option,
    add_signal_options,
    expanded,
    positive_int,
)
from monitor.errors import EXPECTED_ERRORS, UserError, describe_error
from monitor.export.batch import Options
from monitor.export.report import require_qt
from monitor.export.summary import Row, write_table
from monitor.folders import download_dir
from monitor.pipeline import Pipeline
from monitor.recording.reader import recording_folder
from monitor.settings import Settings
from monitor.study.batch import Batch
from monitor.study.cluster import on_cluster
from replay import find_records
from replay.opening import locate_record
from replay.physionet import resolve_record


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records",
        nargs="+",
        metavar="RECORD",
        help="a file, with or without its extension; a recording; a folder of them; or mitdb/208",
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for NAME.beats, NAME.alarms.csv and NAME.summary.json",
    )
    parser.add_argument("--report", action="store_true", help="also write the report NAME.pdf")
    parser.add_argument(
        "--block",
        type=positive_int,
        default=65_536,
        metavar="N",
        help="samples to analyse at a time, which changes no result (default: 65536)",
    )
    add_jobs_option(parser)
    add_cluster_option(parser)
    add_signal_options(parser)
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> int:
    # A wrong option is told once, and not for every record.
    Settings().assigned(args.assignments)
    if args.classifier:
        Pipeline(SourceInfo("", FS_HZ), classifier=args.classifier)
    if args.report:
        require_qt()
    records, unfound = _gather(args.records)
    for reason in unfound:
        print(f"bedside: {reason}", file=sys.stderr)
    if not records:
        return 1
    failures, rows = len(unfound), list[tuple[str, Row, str]]()
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # so that the scratch goes too
            earlier = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, earlier)
        stack.enter_context(on_cluster(args.cluster))
        scratch = Path(stack.enter_context(_scratch_folder(args.out))).absolute()
        options = Options(
            *(args.out, args.block, args.lead, args.fs, args.classifier, args.assignments),
            report_scratch=scratch if args.report else None,
        )
        batch = Batch(records, options)
        if batch.done:
            done = f"{len(batch.done)} of {len(records)} records were done before"
            print(f"bedside: going on with an interrupted batch; {done}", file=sys.stderr)
        outcomes = batch.run(args.jobs, None if args.cluster else scratch)
        for outcome in stack.enter_context(closing(outcomes)):
            rows.append((records[len(rows)][1], outcome.figures, outcome.error))
            if outcome.summary:
                print(outcome.summary, flush=True)
            if outcome.error:
                print(f"bedside: {outcome.error}", file=sys.stderr)
                failures += 1
    if (total := len(records) + len(unfound)) > 1:
        write_table(args.out, rows)
        print(f"{total - failures} of {total} records analysed")
    return 1 if failures else 0


def _gather(texts: Sequence[str]) -> tuple[list[tuple[Path, str]], list[str]]:
    """Return each record once, with the name for its outputs, and why others were not found."""
    found: dict[Path, tuple[Path, str]] = {}
    unfound = []
    for text in itertools.chain(*map(expanded, texts)):
        try:
            paths = find_records(resolve_record(text, download_dir()))
            if not paths:
                remedy = "give a folder of WFDB, EDF or CSV files"
                if any(entry.is_dir() for entry in Path(text).glob("[!.]*")):
                    remedy = f"for those in its subfolders, give {Path(text, '*')}"
                raise UserError(f"{text} holds no records; {remedy}")
            for path in paths:
                if folder := recording_folder(path):
                    found.setdefault(folder.resolve(), (folder, folder.resolve().name))
                else:
                    file = locate_record(path) or path
                    # Not the file's own link: two links to one file are two records to the user.
                    found.setdefault(file.parent.resolve() / file.name, (path, file.stem))
        except EXPECTED_ERRORS as error:
            unfound.append(describe_error(error))
    names = _distinct([name for _, name in found.values()])
    return [(path, name) for (path, _), name in zip(found.values(), names, strict=True)], unfound


def _distinct(names: Sequence[str]) -> Iterator[str]:
    """Number the repeats from -2. Windows and macOS do not tell A from a."""
    reserved, used = {name.casefold() for name in names}, set()
    for name in names:
        if name.casefold() in used:
            numbered = (f"{name}-{number}" for number in itertools.count(2))
            name = next(other for other in numbered if other.casefold() not in reserved)
        reserved.add(name.casefold())
        used.add(name.casefold())
        yield name


def _scratch_folder(out: Path) -> tempfile.TemporaryDirectory[str]:
    """Make the folder for the outputs, and find out now whether it can be written."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(prefix=".bedside-", dir=out, ignore_cleanup_errors=True)
    except OSError as error:
        raise UserError(f"cannot write in {out}: {error.strerror}; give --out a folder") from error
