"""From a line to cells, and from a cell to a number or a time."""

from __future__ import annotations

import contextlib
import csv
import functools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone

SPACES = " "
COMMENT_STARTS = ("#", "%", "//")
DAY_S = 86_400
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

# The Arduino serial monitor puts this after its time stamp.
_ARROW = " -> "
_SEPARATORS = ("\t", ";", "|", ",", SPACES, ":")
_WRAPPERS = "\"'[](){}=> \t\0\x1a\ufeff\xa0\u202f"
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,' ]\d+)*[.,]?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_NUMBER_START = re.compile(r"[-+]?[.,]?[0-9]")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (".,", ",.")
}
# The whole line, after any time stamp.
_LEAD_OFF = re.compile(
    r"[\d\W]*?(?:!\D*|(?:[a-z:]+ ){0,2}(?:leads?|electrodes?)[ -]off[^\d,;\t]*)", re.IGNORECASE
)
_MISSING = re.compile(
    r"|[-–—?*.!]+|[-+]?(?:nan|inf\w*|1\.#\w+)|n/?a|<na>|null|none|nil|ovf|\\N|#[A-Z/0]{2,8}[!?]?",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?)[T _]+|(?P<days>\d+) days?,? "
    r"|\d\d?[-/. ]\w{1,9}[-/. ]\d{2,4},?[T _]+)?"
    r"(?:(?P<hour>\d{1,4}):)?(?P<minute>\d{1,4}):(?P<second>\d\d?)(?:[.,:](?P<fraction>\d+))?"
    r" ?(?:(?P<half>[AaPp])[Mm])? ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?(?: [\d/]{8,10})?",
    re.ASCII,
)
# "ECG:512", as the Arduino plotter wants it.
_LABEL = re.compile(r"""(?<![\w:.])["']?([A-Za-z_][\w()\[\]/]{0,30})["']? ?[:=] *(?=[-+]?\.?\d)""")
# A whole cell in round brackets, as a spreadsheet's accounting format shows a negative number.
_NEGATIVE = re.compile(r"""(?<![^\s,;|"'])\(([.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)\)(?![^\s,;|"'])""")
_SUFFIX = re.compile(r"(?<=\d) ?([munµμ]?[Vs])(?![\w])")


def clean(cell: str) -> str:
    return cell.strip(_WRAPPERS)


def says_lead_off(line: str) -> bool:
    """Whether `line` is what a sketch prints in place of a sample, such as "!"."""
    return len(line) < 100 and bool(_LEAD_OFF.fullmatch(line))


def is_empty_row(line: str, row: Sequence[str]) -> bool:
    """A quoted nothing is not one: that is how a single column shows an empty cell."""
    return not any(row) and (len(row) > 1 or '"' not in line)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def starts_as_number(cell: str) -> bool:
    return bool(_NUMBER_START.match(cell))


def is_clock(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK.fullmatch(cell))


def is_comment(line: str) -> bool:
    """Whether `line` is a comment, and not a spreadsheet's error value such as #N/A."""
    start = line.lstrip()
    return start.startswith(COMMENT_STARTS) and not re.match(r"#(N/A|NV|[A-Z/0]{3,8}[!?])", start)


def decimal_mark(cells: Sequence[str]) -> str:
    """Return the decimal mark of a column of numbers; the other mark groups thousands."""
    for mark, other in (",.", ".,"):
        marked = [cell for cell in cells if mark in cell]
        if marked and all(_GROUPED[mark].fullmatch(cell) for cell in marked):
            # "1,004" alone could be either, but not beside "996", "1,004.5" or "1,004,000".
            bare = [cell.lstrip("+-") for cell in cells if mark not in cell]
            if any(other in cell or cell.count(mark) > 1 for cell in marked) or (
                bare and max(len(cell.partition(other)[0]) for cell in bare) == 3
            ):
                return other
    commas = sum("," in cell for cell in cells)
    return "," if commas > sum("." in cell for cell in cells) else "."


def parse_number(cell: str, mark: str = ".") -> float:
    """Return NaN for anything that is not a number with this decimal mark."""
    other = "," if mark == "." else "."
    if other in cell:
        if not _GROUPED[other].fullmatch(cell):
            return math.nan
        cell = cell.replace(other, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        grouped = re.fullmatch(r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?", cell)
        return parse_number(re.sub("[ '’]", "", cell), mark) if grouped else math.nan


@functools.lru_cache(maxsize=8)
def _days_since_epoch(text: str) -> float:
    with contextlib.suppress(ValueError):
        return (date(*map(int, re.split(r"\D", text))) - EPOCH.date()).days
    return math.nan


def _zone_s(zone: str | None) -> int:
    if not zone or zone[0] not in "+-":
        return 0
    return (int(zone[1:3]) * 3600 + int(zone[-2:]) * 60) * (-1 if zone[0] == "-" else 1)


def parse_clock(cell: str) -> float:
    """Return a clock time in seconds, or NaN. Only a date that starts with its year counts."""
    found = _CLOCK.fullmatch(cell)
    if not found:
        return math.nan
    day, days, hour, minute, second, fraction, half, zone = found.groups()
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + 12 * (half in "Pp")
    seconds = hours * 3600 + int(minute) * 60 + float(f"{second}.{fraction or 0}") - _zone_s(zone)
    return seconds + DAY_S * (_days_since_epoch(day) if day else float(days or 0))


def parse_moment(text: str) -> datetime | None:
    """Return a date and time that starts with its year. It is naive unless it states an offset."""
    found = _CLOCK.fullmatch(text)
    if not found or not found["date"] or not found["hour"]:
        return None
    with contextlib.suppress(ValueError, OverflowError):
        zone = timezone(timedelta(seconds=_zone_s(found["zone"])))
        moment = (EPOCH + timedelta(seconds=parse_clock(text))).astimezone(zone)
        return moment if found["zone"] else moment.replace(tzinfo=None)
    return None


@dataclass(frozen=True)
class Dialect:
    """How lines divide into cells. `labels` and `suffixes` are text that clings to the numbers.

    With `is_bracketed` every row has the same brackets, so they do not mark negative numbers.
    """

    separator: str
    labels: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = ()
    is_bracketed: bool = False

    def strip(self, text: str) -> str:
        """Remove from rows of data whatever surrounds their numbers."""
        if not text.isascii():
            text = re.sub("[\u2010-\u2013\u2212]", "-", text)
            text = text.replace("\xa0", " ").replace("\u202f", " ")
        text = text.replace(_ARROW, self.separator)
        if "b'" in text:
            # Python prints what pyserial read as b'512\r\n'.
            text = re.sub(r"\bb'|(?:\\[rn])+'", "", text)
        if self.labels:
            text = _LABEL.sub(lambda found: "" if found[1] in self.labels else found[0], text)
        text = _SUFFIX.sub("", text) if self.suffixes else text
        return _NEGATIVE.sub(r"-\1", text) if "(" in text and not self.is_bracketed else text

    def split(self, line: str) -> list[str]:
        """Return the cleaned cells of a line that went through `strip`."""
        if '"' in line:
            spaced = line.replace("\t", " ").strip() if self.separator == SPACES else line
            with contextlib.suppress(csv.Error):
                reader = csv.reader([spaced], delimiter=self.separator, skipinitialspace=True)
                return [clean(cell) for cell in next(reader)] or [""]
        if self.separator == SPACES:
            return [clean(cell) for cell in line.strip(_WRAPPERS).split()] or [""]
        return [clean(cell) for cell in line.split(self.separator)]

    def cells(self, line: str) -> list[str]:
        return self.split(self.strip(line))

    def decorations(self, line: str) -> list[tuple[str, str]]:
        """Return the label and the suffix of each cell of a line, or nothing if that is unclear."""
        joined = _SUFFIX.sub(r"\1", _LABEL.sub(r"\1=", line))
        found = [
            (_LABEL.search(c), _SUFFIX.search(c)) for c in Dialect(self.separator).cells(joined)
        ]
        return [(label[1] if label else "", unit[1] if unit else "") for label, unit in found]


def _usual(pattern: re.Pattern[str], lines: Sequence[str]) -> tuple[str, ...]:
    counts = Counter(text for line in lines for text in dict.fromkeys(pattern.findall(line)))
    return tuple(text for text, count in counts.items() if count > len(lines) / 2)


def _is_one_decimal_column(rows: Sequence[Sequence[str]]) -> bool:
    """Whether rows such as -85,057 are single numbers with a decimal comma."""
    pairs = [row for row in rows if len(row) > 1 and is_number(row[0])]
    if not pairs or not all(re.fullmatch(r"[-+]?\d+ \d+([eE].*)?", " ".join(row)) for row in pairs):
        return False
    wholes, fractions = [row[0] for row in pairs], [row[1] for row in pairs]
    padded = any(len(fraction) > 1 and fraction[0] == "0" for fraction in fractions)
    # A time or a counter, beside a zero-padded value, never repeats for long.
    return "-0" in wholes or (padded and not _counts_up(wholes))


def _counts_up(wholes: Sequence[str]) -> bool:
    numbers = [float(whole) for whole in wholes]
    return numbers == sorted(numbers) and len(set(numbers)) > len(numbers) / 20


def detect_dialect(lines: Sequence[str]) -> Dialect:
    """Return the dialect under which the most of `lines`, which are rows of data, makes sense."""
    lines = [line.rpartition(_ARROW)[2] for line in lines]
    labels, suffixes = _usual(_LABEL, lines), _usual(_SUFFIX, lines)
    usual = Counter(len(_NEGATIVE.findall(line)) for line in lines if line.count("(")).most_common(
        1
    )
    is_bracketed = any(brackets and count >= len(lines) - 2 for brackets, count in usual)
    best, best_score = Dialect(SPACES, labels, suffixes, is_bracketed), 0.0
    for separator in _SEPARATORS:
        dialect = Dialect(separator, labels, suffixes, is_bracketed)
        rows = [dialect.cells(line) for line in lines]
        if separator != SPACES and sum(len(row) > 1 for row in rows) <= len(rows) / 2:
            continue
        if separator == "," and _is_one_decimal_column(rows):
            continue
        cells = [cell for row in rows for cell in row if not is_missing(cell)]
        score = sum(is_number(cell) or is_clock(cell) for cell in cells) / max(len(cells), 1)
        # These three are never part of a number.
        if score > 0.1 and separator in "\t;|":
            return dialect
        if score > best_score + 0.02:
            best, best_score = dialect, score
    return best
