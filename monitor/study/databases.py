"""Where the annotated databases are, and how MIT-BIH is split."""

from __future__ import annotations

import csv
import os
from collections.abc import Iterable
from pathlib import Path

from monitor.errors import UserError
from monitor.folders import download_dir


def _names(*numbers: int) -> tuple[str, ...]:
    return tuple(map(str, numbers))


# The split of de Chazal et al. 2004. Records 201 and 202 are one patient; it keeps them apart.
DS1 = _names(
    *(101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122),
    *(124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230),
)
DS2 = _names(
    *(100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210),
    *(212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234),
)
PACED = _names(102, 104, 107, 217)


def database_dir(name: str) -> Path:
    """Return the folder of a database, under `BEDSIDE_DATA` or else where `fetch` puts it."""
    root = os.environ.get("BEDSIDE_DATA") or download_dir()
    folder = Path(root).absolute() / name
    if not folder.is_dir():
        raise UserError(
            f"there is no database at {folder}; run `bedside fetch {name}`, "
            "or set BEDSIDE_DATA to the folder that holds it"
        )
    return folder


def database_records(name: str) -> list[Path]:
    """Return the path, without extension, of each record of a database."""
    return sorted(header.with_suffix("") for header in database_dir(name).glob("*.hea"))


def record_id(record: Path) -> str:
    """A record's name with its folder's, such as `mitdb/119`."""
    return f"{record.resolve().parent.name}/{record.name}"


def icu_alarms() -> dict[Path, tuple[str, bool]]:
    """The alarm that each intensive-care record ends in, and whether experts judged it true."""
    folder = database_dir("icu-alarms")
    rows = [line.split(",") for line in (folder / "ALARMS").read_text(encoding="ascii").split()]
    return {folder / name: (alarm, verdict == "1") for name, alarm, verdict in rows}


def handheld() -> dict[Path, str]:
    """Each handheld recording's verdict: N normal, A AF, O another rhythm, ~ too noisy."""
    folder = database_dir("handheld")
    rows = csv.reader((folder / "REFERENCE.csv").read_text(encoding="ascii").splitlines())
    return {folder / name: verdict for name, verdict in rows}


def twelve_lead() -> dict[Path, tuple[str, tuple[str, ...]]]:
    """Each twelve-lead strip's group and diagnoses."""
    folder = database_dir("twelve-lead")
    rows = csv.DictReader((folder / "labels.csv").read_text(encoding="ascii").splitlines())
    return {folder / r["record"]: (r["group"], tuple(r["diagnoses"].split(";"))) for r in rows}


def annotated_records(names: Iterable[str]) -> list[Path]:
    """Find the records, with `.atr` files, that paths, databases, `ds1` and `ds2` stand for."""
    records: list[Path] = []
    for name in names:
        path = Path(name)
        stem = path.with_suffix("") if path.suffix in (".hea", ".dat", ".atr") else path
        if Path(f"{stem}.hea").is_file():
            records.append(stem)
        elif split := {"ds1": DS1, "ds2": DS2}.get(name.lower()):
            records += [database_dir("mitdb") / record for record in split]
        elif path.is_dir() or len(path.parts) == 1:
            folder = path if path.is_dir() else database_dir(name)
            found = sorted(marks.with_suffix("") for marks in folder.glob("*.atr"))
            if not found:
                raise UserError(f"{folder} holds no record with reference annotations (NAME.atr)")
            records += found
        elif len(path.parts) == 2 and not path.parent.is_dir():
            records.append(database_dir(path.parts[0]) / path.name)
        else:
            raise UserError(f"there is no WFDB record {name}; check the path")
    return list(dict.fromkeys(records))
