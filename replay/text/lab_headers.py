"""Headers that name the signals somewhere other than in a row above their columns."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from replay.channels import plain
from replay.text.cells import SPACES, Dialect

_NAMES_KEY = re.compile(r"(?:channel|signal) ?(?:titles?|names?|labels?)")
_UNITS_KEY = re.compile(r"(?:channel |signal )?units? ?(?:names?)?")
_CHANNEL_COUNT = re.compile(r"(\d{1,4}) channels?\W*", re.IGNORECASE)
_BIOPAC_HEADINGS = re.compile(r"\W*(?:[^\W\d]+\W+)?CH\d+(?:\W+CH\d+)*\W*")
_BIOPAC_COUNTS = re.compile(r"[\s,;]*(?:\d+(?: samples)?(?:[\s,;]+|$))+")


@dataclass(frozen=True)
class Listed:
    """The signals' names and units, in order. Times may stand in columns before them."""

    names: Sequence[str]
    units: Sequence[str] = ()
    first_column: str = ""


def _opensignals(lines: Sequence[str], dialect: Dialect) -> Listed | None:
    """The JSON line of a BITalino or biosignalsplux file."""
    for line in lines:
        if '"column"' not in line:
            continue
        with contextlib.suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
            names = []
            for device in json.loads(line[line.index("{") : line.rindex("}") + 1]).values():
                sensors = dict(zip(device["label"], device["sensor"], strict=False))
                names += [f"{sensors.get(c, '')} {c}".strip() for c in device["column"]]
            return Listed(names)
    return None


def _labchart(lines: Sequence[str], dialect: Dialect) -> Listed | None:
    """Rows that each begin with a key, such as ChannelTitle=."""
    rows = {}
    for line in lines:
        separator = "\t" if "\t" in line or dialect.separator == SPACES else dialect.separator
        key, *cells = (cell.strip('" ') for cell in line.rstrip(f"{separator} ").split(separator))
        rows[plain(key)] = cells
    names = next((cells for key, cells in rows.items() if _NAMES_KEY.fullmatch(key)), [])
    stated = next((cells for key, cells in rows.items() if _UNITS_KEY.fullmatch(key)), [])
    # A signal that was not converted to another unit has that of its range: "2.000 mV".
    ranges = [text.rpartition(" ")[2] for text in rows.get("range", [])]
    padded = zip(names, stated + [""] * len(names), ranges + [""] * len(names), strict=False)
    units = [unit.strip("*") or of_range for _, unit, of_range in padded]
    return Listed(names, units, "time") if names else None


def _biopac(lines: Sequence[str], dialect: Dialect) -> Listed | None:
    """A count of channels, and then a line for each one's name and one for its unit."""
    for index, line in enumerate(lines):
        if found := _CHANNEL_COUNT.fullmatch(line.strip()):
            count = 2 * int(found[1])
            listed = [text.strip(' \t",;') for text in lines[index + 1 : index + 1 + count]]
            if len(listed) == count > 0 and any("/sample" in text for text in lines[:index]):
                # The rows are even, and their times are rounded too far to show it.
                return Listed(listed[::2], listed[1::2], "index")
    return None


def listed_signals(lines: Sequence[str], dialect: Dialect) -> Listed | None:
    found = (read(lines, dialect) for read in (_opensignals, _labchart, _biopac))
    return next(filter(None, found), None)


def counts_samples(line: str, above: Sequence[str], dialect: Dialect) -> bool:
    """Whether `line`, which looks like the first samples, is BIOPAC's row of sample counts."""
    return bool(
        _biopac(above, dialect)
        and _BIOPAC_HEADINGS.fullmatch(above[-1][:2000])
        and _BIOPAC_COUNTS.fullmatch(line[:2000])
    )
