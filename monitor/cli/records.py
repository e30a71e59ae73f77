"""What `review` and `export` share: they take a recording, or files that are analysed once."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from devices.source import SourceInfo
from monitor.cli.fetch import fetch_if_named
from monitor.cli.options import expanded
from monitor.recording.imported import Request, analysed
from replay.summary import describe_source


def add_records_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records",
        nargs="+",
        metavar="RECORD",
        help="a recording; any file; consecutive files, or their folder; or mitdb/208",
    )


def request_of(args: argparse.Namespace) -> Request:
    paths = [fetch_if_named(text) for record in args.records for text in expanded(record)]
    return Request(paths, args.lead, args.fs, args.classifier, args.assignments)


def analyse_on_terminal(request: Request) -> Path:
    """Return the recording's folder. An analysis tells what it reads, and its progress."""
    from tqdm import tqdm

    def tell(info: SourceInfo) -> None:
        tqdm.write(describe_source(info), sys.stderr)

    words = "Analysing {percentage:3.0f}%|{bar}| {remaining} to go"
    with tqdm(total=1.0, bar_format=words, delay=2, leave=False, disable=None) as bar:
        return analysed(request, lambda share: bar.update(share - bar.n), tell)
