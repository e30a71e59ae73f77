"""`bedside fetch`: download the PhysioNet databases that the studies use."""

from __future__ import annotations

import argparse
import contextlib
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from monitor.folders import download_dir
from replay.disk import move, scratch_folder
from replay.icu_alarms import cut_to_alarm
from replay.physionet import (
    DATABASES,
    DEFAULT_URL,
    ICU_ALARMS,
    STUDY_DATABASES,
    URL_VARIABLE,
    Progress,
    Server,
    resolve_record,
)
from replay.training_sets import TRAINING_SETS, Counting

_ALL = "all"
_NAMES = (*DATABASES, *TRAINING_SETS)
_OF_THE_STUDIES = (*STUDY_DATABASES, *TRAINING_SETS)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "databases",
        nargs="+",
        choices=[*_NAMES, _ALL],
        metavar="DATABASE",
        help=f"{', '.join(_NAMES)}; or {_ALL}, for the {len(_OF_THE_STUDIES)} of the studies",
    )
    parser.add_argument(
        "--to",
        type=Path,
        metavar="DIR",
        help="the folder of databases (default: BEDSIDE_DATA, else the user's cache)",
    )
    parser.add_argument(
        "--base-url", metavar="URL", help=f"a mirror (default: {URL_VARIABLE}, else {DEFAULT_URL})"
    )


def run(args: argparse.Namespace) -> int:
    root = args.to or Path(os.environ.get("BEDSIDE_DATA") or download_dir())
    names = [n for name in args.databases for n in (_OF_THE_STUDIES if name == _ALL else [name])]
    for name in dict.fromkeys(names):
        with _terminal_progress() as progress:
            server = Server(name, args.base_url, progress)
            total, fetched = _fetch_database(name, root / name, server)
        print(f"{name}: {total} records in {root / name} ({fetched} downloaded now)")
    return 0


def fetch_if_named(text: str) -> Path:
    """Return a record's path. One that is named like mitdb/208 is downloaded if need be."""
    with _terminal_progress() as progress:
        return resolve_record(text, download_dir(), progress)


@contextlib.contextmanager
def _terminal_progress() -> Iterator[Progress]:
    """Give a `progress` that draws a bar once a download starts."""
    with contextlib.ExitStack() as stack:
        bar = None

        def show(name: str, done: int, total: int | None) -> None:
            nonlocal bar
            if bar is None:
                from tqdm import tqdm

                bar = stack.enter_context(
                    tqdm(unit="B", unit_scale=True, leave=False, disable=None)
                )
            if done == 0:
                bar.set_description(f"downloading {name}", refresh=False)
                bar.reset()
            bar.total = total
            bar.update(done - bar.n)

        yield show


def _fetch_records(name: str, server: Server, folder: Path, counting: Counting) -> tuple[int, int]:
    records = server.download_list("RECORDS", folder)
    if name == ICU_ALARMS:
        server.download_list("ALARMS", folder)
    missing = [record for record in records if not (folder / f"{record}.hea").is_file()]
    for record in counting(missing):
        if name == ICU_ALARMS:
            with scratch_folder(folder) as staging:
                cut_to_alarm(server.download_record(record, staging), folder)
        else:
            server.download_record(record, folder)
    return len(records), len(missing)


def _fetch_database(name: str, final: Path, server: Server) -> tuple[int, int]:
    """Return how many records there are, and how many had to be downloaded."""
    from tqdm import tqdm

    # A database gets its name once it is whole, so that no study runs on a part of it.
    folder = final if final.is_dir() else final.with_name(f"{name}.partial")
    folder.mkdir(parents=True, exist_ok=True)
    fetch = TRAINING_SETS.get(name, partial(_fetch_records, name))
    try:
        counts = fetch(
            server, folder, partial(tqdm, desc=name, unit="record", leave=False, disable=None)
        )
    finally:
        if folder != final and not any(folder.iterdir()):
            folder.rmdir()
    if folder != final:
        move(folder, final)
    return counts
