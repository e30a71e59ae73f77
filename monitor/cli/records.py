"""What `review` and `export` share: they take a recording, or files that are analysed once."""

from __future__ import annotations

import argparse
from pathlib import Path

from monitor.cli.fetch import fetch_if_named
from monitor.cli.options import expanded
from monitor.recording.imported import Request, analysed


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
    """Return the recording's folder. A long analysis shows a progress bar."""
    from tqdm import tqdm

    words = "Analysing {percentage:3.0f}%|{bar}| {remaining} to go"
    with tqdm(total=1.0, bar_format=words, delay=2, leave=False, disable=None) as bar:
        return analysed(request, lambda share: bar.update(share - bar.n))
