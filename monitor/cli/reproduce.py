"""`bedside reproduce`: the published classifiers under their papers' own protocols."""

from __future__ import annotations

import argparse
import importlib
from typing import TYPE_CHECKING

from monitor.cli.options import add_jobs_option, positive_int
from monitor.errors import UserError
from monitor.study.databases import database_dir

if TYPE_CHECKING:
    from monitor.study.papers.report import Headline, Report

# The paper of each method, which is also its module in monitor.study.papers.
PAPERS = {
    "xcorr-lssvm": "dutta",
    "cumulant-svm": "ebrahimzadeh",
    "stransform-mlp": "das",
    "xwavelet-lvq": "dhar",
    "qrs-mlp": "belgacem",
    "qrs-lvq": "belgacem",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"{', '.join(PAPERS)}, or a paper's first author (default: all)",
    )
    parser.add_argument(
        "--sweeps", action="store_true", help="add each paper's own comparisons, which take longer"
    )
    parser.add_argument(
        "--seeds", type=positive_int, default=5, metavar="N", help="runs to average (default: 5)"
    )
    add_jobs_option(parser)


def _paper(name: str) -> str:
    paper = PAPERS.get(name.lower(), name.lower())
    if paper not in PAPERS.values():
        raise UserError(f"no paper describes {name!r}; use one of {', '.join(PAPERS)}")
    return paper


def _reproduce(paper: str, seeds: int, sweeps: bool) -> Report:
    module = importlib.import_module(f"monitor.study.papers.{paper}")
    return module.reproduce(range(seeds), sweeps)


def run(args: argparse.Namespace) -> int:
    from monitor.study.papers.report import headline_table
    from monitor.study.parallel import count_workers, in_order, run_each

    papers = dict.fromkeys(map(_paper, args.names or PAPERS))
    print(
        f"MIT-BIH from {database_dir('mitdb')}. Figures are per cent; "
        f"ours are the mean ± standard deviation of {args.seeds} seed(s).\n",
        flush=True,
    )
    tasks = [(each, args.seeds, args.sweeps) for each in papers]
    workers = count_workers(args.jobs, len(tasks))
    headlines: list[Headline] = []
    for report in in_order(run_each(_reproduce, tasks, workers, "papers")):
        print(report, end="\n\n", flush=True)
        headlines += report.headlines
    print(headline_table(headlines))
    return 0
