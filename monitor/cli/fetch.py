"""`bedside fetch`: download the PhysioNet databases that the studies use."""

from __future__ import annotations

import argparse
import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from monitor.errors import UserError
from monitor.folders import download_dir
from replay.physionet import (
    DATABASES,
    DEFAULT_URL,
    ICU_ALARMS,
    STUDY_DATABASES,
    URL_VARIABLE,
    Progress,
    Server,
)
from replay.wfdb_header import read_header
from replay.wfdb_samples import StoredSignal

_ALL = "all"
# In Challenge 2015 the first two signals are ECG, and the alarm sounds five minutes in.
_ALARM_AT_S = 300
_KEPT_BEFORE_ALARM_S = 120
_INVALID_SAMPLE = -32768


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "databases",
        nargs="+",
        choices=[*DATABASES, _ALL],
        metavar="DATABASE",
        help=f"{', '.join(DATABASES)}; or {_ALL}, for the {len(STUDY_DATABASES)} of the studies",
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
    names = [n for name in args.databases for n in (STUDY_DATABASES if name == _ALL else [name])]
    for name in dict.fromkeys(names):
        total, fetched = _fetch_database(name, root / name, Server(name, args.base_url))
        print(f"{name}: {total} records in {root / name} ({fetched} downloaded now)")
    return 0


@contextlib.contextmanager
def terminal_progress() -> Iterator[Progress]:
    """Give a `progress` for `resolve_record` that draws a bar once a download starts."""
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


def _fetch_database(name: str, final: Path, server: Server) -> tuple[int, int]:
    """Return how many records there are, and how many had to be downloaded."""
    from tqdm import tqdm

    # A database gets its name once it is whole, so that no study runs on a part of it.
    folder = final if final.is_dir() else final.with_name(f"{name}.partial")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        records = server.download_list("RECORDS", folder)
        if name == ICU_ALARMS:
            server.download_list("ALARMS", folder)
    finally:
        if folder != final and not any(folder.iterdir()):
            folder.rmdir()
    missing = [record for record in records if not (folder / f"{record}.hea").is_file()]
    with tqdm(missing, desc=name, unit="record", leave=False, disable=None) as bar:
        for record in bar:
            if name == ICU_ALARMS:
                with tempfile.TemporaryDirectory(prefix=".download-", dir=folder) as staging:
                    _cut_to_alarm(server.download_record(record, Path(staging)), folder)
            else:
                server.download_record(record, folder)
    if folder != final:
        folder.rename(final)
    return len(records), len(missing)


def _cut_to_alarm(record: Path, folder: Path) -> None:
    """Store in `folder` the record's two ECG leads, ending at the moment of its alarm."""
    import numpy as np

    header = read_header(Path(f"{record}.hea"))
    stop = round(_ALARM_AT_S * header.frame_rate_hz)
    start = stop - round(_KEPT_BEFORE_ALARM_S * header.frame_rate_hz)
    if len(header.signals) < 2 or (header.frames or 0) < stop:
        raise UserError(f"{record.name} is not a record of Challenge 2015; check the address")
    lines = [f"{record.name} 2 {header.frame_rate_hz:g} {stop - start}"]
    columns = []
    for index, line in enumerate(header.signals[:2]):
        values = StoredSignal(record.parent, header.signals, index).read(start, stop)
        steps = np.rint(values * line.gain_per_unit + line.baseline)
        columns.append(np.nan_to_num(steps, nan=_INVALID_SAMPLE).astype("<i2"))
        lines.append(
            f"{record.name}.dat 16 {line.gain_per_unit!r}({line.baseline})/{line.unit or 'NU'} "
            f"16 0 {columns[-1][0]} {columns[-1].sum(dtype=np.int16)} 0 {line.name}"
        )
    Path(f"{record}.dat").write_bytes(np.column_stack(columns).tobytes())
    header.path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    for suffix in (".dat", ".hea"):
        Path(f"{record}{suffix}").replace(folder / f"{record.name}{suffix}")
