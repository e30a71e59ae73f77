"""What the lines above the data say: names, units, the rate and the start."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from devices.source import MIN_RATE_HZ
from replay.channels import LEAD_WORDS, Channel, mv_per_unit, plain
from replay.text.cells import SPACES, Dialect, clean, is_number, parse_moment, parse_number
from replay.text.lab_headers import listed_signals

_SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "seg"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "μsec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_TIME_NAME = re.compile(
    r"time|zeit|temps|tiempo|tempo|tijd|czas|elapsed|stamp|epoch|clock|время|时间|時間|^ts?(?: |$)"
)
_COUNTER_NAME = re.compile(
    r"n|nr|n?seq\w*|index|idx|counter|(?:sample|row|packet) (?:no|nr|num\w*|id|index)"
)
_VALUE = r"(\d{1,9}(?:[.,]\d{1,18}){0,2}(?:e[-+]?\d{1,2})?)"
_BETWEEN = r"[^\d\n]{0,24}?(?<![a-z_])"
_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|samples per sec\w*|abtast(?:rate|frequenz)|sampled at"
    r"|chantillonnage|muestreo|campionamento|amostragem"
    r"|サンプ\w{1,3}(?:レート|周波数)|[采採取][样樣][速频頻]?率|샘플링? ?(?:률|속도)|дискретизации"
    r"|(?<![a-z])(?:fs|sfreq|srate|sps|sr)(?![a-z])|^\W*(?:rate|freq\w*)(?![a-z]))"
    rf"{_BETWEEN}{_VALUE}\W{{0,3}}(k?hz|[a-z]*)"
)
_BARE_RATE = re.compile(rf"(?<!\d)(?<!\d[.,]){_VALUE} ?(k?hz|hertz|sps|samples ?(?:/|per) ?s)")
_HERTZ = re.compile(r" ?(?:ヘルツ|赫[兹茲]?|헤르츠|герц|гц|hercios)")
_PLAIN_VALUE = re.compile(r"[-+]?\d[\d.,]*(?: ?[hH]\w+)?$")
_NOT_THE_RATE = re.compile(r"filt|notch|mains|line|pass|band|cut|netz|\b[lh]pf?\b|\d ?(-|–|to) ?\d")
_INTERVAL = re.compile(
    rf"(?:sampl\w*[ _-]?(?:interval|period)|^\W*(?:interval|dt|delta_x)(?![a-z])){_BETWEEN}{_VALUE}"
    rf"\W{{0,3}}(\w*)|{_VALUE} ?(\w+)/sample"
)
_KEY_AND_VALUE = re.compile(r"\W*([^:=,;\t]{1,40})[:=,;\t]+\s*(.*?)[\s,;]*")
_KEYS = {
    "unit": re.compile(
        r"(?:\w+ )?(?:units?|einheit|unité|unidad|unità|eenheid|единиц\w|[単单單]位|단위)"
    ),
    "lead": re.compile(rf"{LEAD_WORDS}|labels?"),
}
_START_KEY = re.compile(
    r"(?!.*(?:birth|geburt|export|created|\bend)).*(?:start|record|date|datum|time|[記记][録录錄]|기록)"
)
_MOMENT = re.compile(
    r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?: ?(?:Z|[-+]\d\d:?\d\d))?"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,16})[)\]]")
# Anywhere in a heading, and perhaps split by a program that tidies names: "ecgmV", "Ecg U V".
_PREFIXED_VOLTS = re.compile(
    r"(?:(?<![^\W_])|(?<=e[ck]g))(?:[muµμ]|milli|micro)[ _]?v(?:olts?)?(?![^ _.)>])", re.IGNORECASE
)
_MAX_LINE_CHARS = 2000
_MAX_HEADING_CHARS = 120
_NAME_ROWS_SEARCHED = 4
_TELLING_ROWS_SEARCHED = 20


def seconds_per_unit(name: str, unit: str = "") -> float | None:
    """Return the unit of time that a column's name or unit states: "t_ms", "Time (s)"."""
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{name} {unit}").replace("Âµ", "u")).split()
    return next((_SECONDS_PER_UNIT[w] for w in reversed(words) if w in _SECONDS_PER_UNIT), None)


def names_time(name: str) -> bool:
    return bool(_TIME_NAME.search(plain(name))) or plain(name) in _SECONDS_PER_UNIT


def names_counter(name: str) -> bool:
    return bool(_COUNTER_NAME.fullmatch(plain(name)))


def names_rate(name: str) -> bool:
    return bool(_RATE.fullmatch(f"{plain(name)} 1"))


def split_unit(heading: str) -> tuple[str, str]:
    """Return the name and the unit in "ECG (mV)", "ecg_uV" or "mV". A lone V is a lead."""
    brackets = list(_BRACKETED.finditer(heading))
    units = [b for b in brackets if mv_per_unit(b[1]) and plain(heading) not in ("lead v", "v")]
    units += [b for b in brackets if not Channel(b[1]).is_ecg]
    if units:
        return heading.replace(units[0][0], "", 1).strip() or heading, units[0][1].strip()
    prefixed = _PREFIXED_VOLTS.search(heading)
    found = re.fullmatch(r"(?:(.*?)( in |[ _/,.]+|(?<=[a-z])(?=[MU][vV])))?([^ _/,.]+)", heading)
    if found and mv_per_unit(found[3]):
        name, joint = found[1] or "", found[2] or ""
        if found[3] not in "vV" or (joint.strip() and plain(name) != "lead" and not prefixed):
            return name or heading, found[3]
    return heading, prefixed[0] if prefixed else ""


@dataclass(frozen=True)
class Preamble:
    """`names` and `units` have one entry a column, empty where nothing is said."""

    names: Sequence[str]
    units: Sequence[str]
    unit: str
    lead: str
    rates_hz: Sequence[float]
    start_time: datetime | None


def _number(text: str) -> float:
    return parse_number(text, "," if text.rfind(",") > text.rfind(".") else ".")


def _rate_hz(value: str, unit: str) -> float:
    rate_hz = _number(value) * (1000 if unit == "khz" else 1)
    # No ECG is sampled at 1.000 Hz, so that is a thousand.
    is_grouped = unit != "khz" and re.fullmatch(r"[1-9]\d?[.,]\d{3}", value)
    return rate_hz * 1000 if is_grouped and rate_hz < MIN_RATE_HZ else rate_hz


def stated_rates_hz(lines: Sequence[str]) -> list[float]:
    """Return the rates that are named as such; failing that, any that is not a filter's."""
    named, bare = [], []
    for line in (_HERTZ.sub(" hz", line.lower()) for line in lines):
        for found in _RATE.finditer(line):
            if found[2] != "bpm" and not _NOT_THE_RATE.search(line[: found.start(1)][-30:]):
                unit = "khz" if "khz" in found[0] else found[2]
                is_vague = re.match(r"\W*(rate|freq)", found[0])
                if not is_vague or _rate_hz(found[1], unit) >= 100 or "hz" in found[0]:
                    named.append(_rate_hz(found[1], unit))
        if found_interval := _INTERVAL.search(line):
            interval = _number(found_interval[1] or found_interval[3])
            words = re.sub(r"[\d.,]+", " ", found_interval[0])
            if interval > 0:
                named.append(1 / (interval * (seconds_per_unit(words) or 1.0)))
        if not _NOT_THE_RATE.search(line):
            bare += [_rate_hz(*found) for found in _BARE_RATE.findall(line)]
    rates = sorted(rate for rate in named or [r for r in bare if r >= 100] if rate > 0)
    # One rate may be stated twice, as itself and as a rounded interval.
    return [rate for i, rate in enumerate(rates) if i == 0 or rate > rates[i - 1] * 1.01]


def _headings(line: str, dialect: Dialect, count: int) -> list[str] | None:
    """Return the line as one heading a column, if that is what it is."""
    line = re.sub(r"^\s*(?:#+|%|//)\s*(?=[^\s,;])(?:columns?:\s*)?", "", line, flags=re.IGNORECASE)
    line = re.sub(r"^[\d:.]+ -> ", f"time{dialect.separator}", line)
    if count == 1:
        is_title = re.search(r"[,;:=\t]", line.strip(",;\t ")) or len(line.split()) > 3
        options = [] if is_title else [[line.strip(",;\t ")]]
    elif dialect.separator == SPACES:
        options = [
            re.split(r"\t| {2,}", line.strip()),
            re.split(r"(?<!\s)\s+(?![\s(\[#])", line.strip()),
        ]
        options += [line.split(), re.findall(r'"[^"]*"', line), line.split(",")]
    else:
        # Quotes are taken off later, as the brackets around a unit must stay.
        pattern = rf'(?:^|{re.escape(dialect.separator)})\s*?("[^"]*"|[^{dialect.separator}]*)'
        options = [re.findall(pattern, f" {line}"), line.split(","), line.split()]
    for cells in options:
        if len(cells) == count - 1 and all(cell.strip().startswith('"') for cell in cells):
            cells = ["index", *cells]  # R leaves its row names without a heading.
        cells = [cell.strip().strip("\"'\ufeff ")[:_MAX_HEADING_CHARS] for cell in cells]
        while len(cells) > count and not cells[-1]:
            cells.pop()
        is_key = bool(cells) and any(_KEYS[k].fullmatch(plain(cells[0])) for k in ("unit", "lead"))
        has_value = any(_PLAIN_VALUE.match(_HERTZ.sub(" hz", cell)) for cell in cells[1:2])
        if len(cells) == count and any(cells) and not (is_key and count == 2) and not has_value:
            return cells
    return None


def _is_unit(cell: str) -> bool:
    return (
        mv_per_unit(cell) is not None
        or plain(cell) in _SECONDS_PER_UNIT
        or bool(re.fullmatch(r"[(\[].*[)\]]|hh?:mm.*", cell))
    )


def _is_telling(heading: str) -> bool:
    return names_time(heading) or Channel(heading).is_ecg


def _names_signal(heading: str) -> bool:
    return _is_telling(heading) or Channel(heading).is_other


def _listed(
    lines: Sequence[str], dialect: Dialect, filled: int, count: int
) -> tuple[list[str], list[str]] | None:
    """Return a name and a unit for each column, if a lab program's header lists the signals."""
    listed = listed_signals(lines, dialect)
    if listed is None or len(listed.names) > count:
        return None
    before = max(filled - len(listed.names), 0)
    if before and not listed.first_column:
        return None
    parts = [split_unit(name) if not listed.units else (name, "") for name in listed.names]
    units = listed.units or [unit for _, unit in parts]
    return [listed.first_column] * before + [name for name, _ in parts], [""] * before + [*units]


def _names_and_units(
    lines: Sequence[str], dialect: Dialect, count: int
) -> tuple[list[str], list[str]]:
    found = (_headings(line, dialect, count) for line in lines[-_NAME_ROWS_SEARCHED:])
    rows = [row for row in found if row]
    units = [""] * count
    if len(rows) > 1:
        filled = [cell for cell in rows[-1] if plain(cell)]
        # "ms,adc" under a title is the names, and under "time,ecg" the units.
        is_named = any(_is_telling(cell) for row in rows[:-1] for cell in row)
        if sum(map(_is_unit, filled)) >= (len(filled) / 2 if is_named else len(filled)) and (
            count == 1 or all(rows[-2][1:])
        ):
            units = [clean(cell) for cell in rows.pop()]
    telling = [row for row in rows if any(map(_is_telling, row))]
    if not telling and count > 1:
        # Rows of gains, ranges and the like may stand between the names and the data.
        above = (_headings(line, dialect, count) for line in lines[-_TELLING_ROWS_SEARCHED:])
        telling = [row for row in above if row and sum(map(_names_signal, row)) > 1]
    headings = (telling or rows or [[""] * count])[-1]
    parts = [("", "") if is_number(heading) else split_unit(heading) for heading in headings]
    return [name for name, _ in parts], [
        own or unit for (_, own), unit in zip(parts, units, strict=True)
    ]


def read_preamble(lines: Sequence[str], dialect: Dialect, filled: int, count: int) -> Preamble:
    """Read the lines that come before rows of `count` cells, empty but for the first `filled`."""
    listed = _listed(lines, dialect, filled, count)
    lines = [line for line in lines if re.search(r"[^\s,;|\"=#*_-]", line)]
    short = [line[:_MAX_LINE_CHARS] for line in lines]
    values: dict[str, str] = {}
    for line in reversed(short):
        if pair := _KEY_AND_VALUE.fullmatch(line[:200].strip()):
            values |= {
                k: clean(pair[2]) for k, key in _KEYS.items() if key.fullmatch(plain(pair[1]))
            }
    moments = (
        parse_moment(found[0])
        for line in short
        if (found := _MOMENT.search(line)) and _START_KEY.match(plain(line[: found.start()]))
    )
    # Notes or markers may have a heading, and no cell in most rows.
    widths = [filled, count, filled + 1]
    last = dialect.split(short[-1]) if short and dialect.separator != SPACES else []
    if len(last) > count and last[-1] and any(map(_is_telling, last[:filled])):
        widths.insert(0, len(last))
    for width in dict.fromkeys(widths):
        names, units = _names_and_units(lines if width <= count else lines[-1:], dialect, width)
        if any(names) or filled == count == 1:
            break
    names, units = listed or (names, units)
    unit, lead = values.get("unit", ""), values.get("lead", "")
    return Preamble(
        names,
        units,
        unit if mv_per_unit(unit) else "",
        lead if Channel(lead).is_ecg else "",
        stated_rates_hz(short),
        next(filter(None, moments), None),
    )
