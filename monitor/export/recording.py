"""Exports a recording. The name of the file chooses the format."""

from __future__ import annotations

import re
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from monitor.errors import UserError
from monitor.recording import layout
from monitor.recording.edition import Edition


class Format(NamedTuple):
    title: str
    ending: str  # as the file dialog offers it
    pattern: str  # the names that choose it
    writer: str  # module:function under monitor.export, imported only when it is needed


# The first that matches counts.
FORMATS = (
    Format("PDF report", ".pdf", r"\.pdf", "report:write_report"),
    Format(
        "Beats and RR intervals", ".beats.csv", r"(^|[-_. ])(beats|rr)\.csv", "tables:write_beats"
    ),
    Format("Holter summary", ".summary.json", r"(^|[-_. ])summary\.json", "summary:write_summary"),
    Format("Alarm log", ".csv", r"\.csv", "tables:write_alarms"),
    Format("Alarm log, notes and actions", ".json", r"\.json", "tables:write_alarms"),
    Format("EDF+ signal and annotations", ".edf", r"\.edf", "edf:write_edf"),
    Format("WFDB signal and annotations", ".hea", r"\.(hea|dat)", "wfdb_record:write_record"),
    Format("WFDB beat annotations", ".beats", r"\.beats", "wfdb_record:write_beats"),
    Format("Annotated record for training", ".atr", r"\.atr", "wfdb_record:write_for_training"),
)

EXPORT_FILTERS = ";;".join(f"{kind.title} (*{kind.ending})" for kind in FORMATS)


def export_recording(folder: str | Path, to: str | Path, *, original: bool = False) -> str:
    """Write the export, whole or not at all, and return its format's title.

    The run may still go on: the export then holds what has been recorded so far.
    With `original`, the user's corrections are left out.
    """
    to = Path(to)
    kind = check_name(to)
    recording = Edition(folder, original=original)
    is_signal = to.name.lower() in (layout.HEADER, layout.SAMPLES)
    if is_signal and (to.parent / layout.DATABASE).exists():
        raise UserError(f"{to} is a recording's own signal; choose another name")
    resolve_name(f"monitor.export.{kind.writer}")(recording, to)
    return kind.title


def check_name(path: Path) -> Format:
    if (kind := format_of(path)) is None:
        endings = ", ".join(f"{kind.ending} ({kind.title})" for kind in FORMATS)
        raise UserError(f"{path} does not name a format; end it in one of {endings}")
    return kind


def format_of(path: Path) -> Format | None:
    return next(
        (kind for kind in FORMATS if re.search(f"{kind.pattern}$", path.name.lower())), None
    )


def with_ending(path: Path, chosen_filter: str) -> Path:
    """Return the name from a file dialog. One that names no format gets the chosen filter's."""
    typed = format_of(path)
    chosen = next((kind for kind in FORMATS if chosen_filter.startswith(f"{kind.title} (")), None)
    if chosen and typed is None:
        return path.with_name(path.name + chosen.ending)
    if chosen and typed and typed != chosen and chosen.ending.endswith(typed.ending):
        return path.with_suffix(chosen.ending)  # x.csv, with the beats chosen
    return path
