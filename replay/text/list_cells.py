"""Tables with a row for each recording and all of its samples in one cell, as Withings exports."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from devices.source import SourceError
from replay.channels import Channel, ChoiceNeeded, distinct, find_lead, list_names, plain
from replay.limits import MAX_ROW_WISE_BYTES
from replay.text import cells as cell
from replay.text.chunks import TextFile

# A line of headings, and below it a row in which a long list is one cell among others.
_START = re.compile(
    r'[^\W\d] ?[,;\t"][,;\t" ]{0,4}[^\W\d][^\[]{0,4000}?[\r\n]'
    r'(?:"|[^\r\n\[]{0,2000}[,;\t] ?"?)\[(?:[^\],;]{1,30}[,;]){100}'
)
_HEAD_CHARS = 8000
_LIST = re.compile(r"\"?\[([^\[\]]{200,})(?:\]\"?|$)")


def has_list_cells(file: TextFile) -> bool:
    return bool(_START.search(next(file.stream(), "")[:_HEAD_CHARS]))


def write_listed(file: TextFile, target: Path, lead: str | int | None) -> None:
    """Write a recording's other cells as keys and values, then its samples one a line.

    Of several recordings, `lead` picks one by its first cell or its index.
    """
    if file.size > MAX_ROW_WISE_BYTES:
        raise SourceError(
            f"{file.label} holds each recording in one cell, which is read only up to "
            f"{MAX_ROW_WISE_BYTES >> 20} MB; keep only the rows that you need"
        )
    lines = "".join(file.stream()).splitlines()
    above = itertools.takewhile(lambda line: not _LIST.search(line), lines)
    # Titles have fewer words.
    heading = max(above, key=lambda line: len(re.findall(r"[^\W\d][,;\t\"]", line)), default="")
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
