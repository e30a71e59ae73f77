"""Tables with a row for each recording and all of its samples in one cell, as Withings exports."""

from __future__ import annotations

import re
from pathlib import Path

from devices.source import SourceError
from replay.channels import Channel, ChoiceNeeded, distinct, find_lead, list_names, plain
from replay.limits import MAX_ROW_WISE_BYTES
from replay.text import cells as cell
from replay.text.chunks import TextFile

# Headings, and then a row in which a long list follows other cells.
_START = re.compile(
    r"\s*[\"A-Za-z][^\r\n]{0,2000}[\r\n]+[^\r\n\[]{1,2000}[,;\t]\"?\[(?:[^\],;]{1,30}[,;]){100}"
)
_LIST = re.compile(r"\"?\[([^\[\]]{200,})(?:\]\"?|$)")


def has_list_cells(file: TextFile) -> bool:
    return bool(_START.match(next(file.stream(), "")))


def write_listed(file: TextFile, target: Path, lead: str | int | None) -> None:
    """Write a recording's other cells as keys and values, then its samples one a line.

    Of several recordings, `lead` picks one by its first cell or its index.
    """
    if file.size > MAX_ROW_WISE_BYTES:
        raise SourceError(
            f"{file.label} holds each recording in one cell, which is read only up to "
            f"{MAX_ROW_WISE_BYTES >> 20} MB; keep only the rows that you need"
        )
    heading, *lines = "".join(file.stream()).strip().splitlines()
    dialect = cell.Dialect(max(",;\t", key=heading.count))
    keys = dialect.split(heading)
    rows = [
        (dialect.split(line[: found.start()] + line[found.end() :]), found[1])
        for line in lines
        if (found := _LIST.search(line))
    ]
    names = [channel.name for channel in distinct(Channel(cells[0]) for cells, _ in rows)]
    if not rows:
        raise SourceError(f"{file.label} holds no list of samples that is whole; export it again")
    if len(rows) > 1 and lead is None:
        message = f"{file.label} holds {len(rows)} recordings; give --lead one of "
        raise ChoiceNeeded(f"{message}{list_names(names)}, or an index from 0", "lead", names)
    cells, samples = rows[find_lead(file.label, names, lead or 0) if len(rows) > 1 else 0]
    facts = [f"# {key}: {value}" for key, value in zip(keys, cells, strict=False) if value]
    # Withings states no unit in the file.
    name = "ECG (µV)" if "wearposition" in map(plain, keys) else "signal"
    target.write_text("\n".join([*facts, name, *re.split("[,;]", samples), ""]), encoding="utf-8")
