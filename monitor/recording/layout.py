"""The files and tables of a recording. `docs/recordings.md` describes them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

FORMAT_VERSION = 2

OF_FILE = "_file_"  # in a folder's name, between those of the file and its fingerprint
DATABASE = "events.sqlite"
RECORD = "signal"
HEADER = f"{RECORD}.hea"
SAMPLES = f"{RECORD}.dat"

# It is added to a recording of any version with the first correction.
CORRECTIONS = """
CREATE TABLE IF NOT EXISTS corrections (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, samples BLOB NOT NULL, written TEXT NOT NULL
)
"""

SCHEMA = f"""
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE recording (
    id TEXT NOT NULL, source TEXT NOT NULL, kind TEXT NOT NULL, fs_hz REAL NOT NULL,
    leads TEXT NOT NULL, calibrated INTEGER NOT NULL, start_time TEXT, created TEXT NOT NULL,
    classifier TEXT NOT NULL, model TEXT NOT NULL, settings TEXT NOT NULL,
    label TEXT NOT NULL DEFAULT '', closed INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE beats (
    sample INTEGER PRIMARY KEY, time_s REAL NOT NULL, label TEXT NOT NULL,
    labelled_s REAL NOT NULL, rr_s REAL, note TEXT NOT NULL, shape INTEGER,
    searched_back INTEGER NOT NULL
);
CREATE TABLE alarms (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, priority TEXT NOT NULL, message TEXT NOT NULL,
    start_s REAL NOT NULL, raised_s REAL NOT NULL, value REAL, end_s REAL, acknowledged_s REAL,
    announced INTEGER NOT NULL
);
CREATE TABLE vitals (
    time_s REAL NOT NULL, heart_rate_bpm REAL, pvc_per_min INTEGER, quality TEXT NOT NULL,
    analysing INTEGER NOT NULL, searching INTEGER NOT NULL, trust REAL NOT NULL
);
CREATE TABLE actions (time_s REAL NOT NULL, kind TEXT NOT NULL, detail TEXT NOT NULL);
CREATE TABLE utc_offsets (time_s REAL NOT NULL, offset_s INTEGER NOT NULL);
CREATE TABLE notes (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, text TEXT NOT NULL, written TEXT NOT NULL
);
CREATE TABLE false_alarms (alarm_id INTEGER PRIMARY KEY, marked TEXT NOT NULL);
"""

_COLUMNS = {
    name: (kind, bool(required))
    for name, kind, required in re.findall(r"(\w+) (TEXT|REAL|INTEGER)( NOT| PRIMARY)?", SCHEMA)
}
_MAX_TIME_S = 1e9


def check_rows(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Raise ValueError for a cell that its column cannot hold. SQLite hands out damaged ones."""
    for name, cells in zip(names, zip(*rows, strict=True), strict=False):
        if name not in _COLUMNS:
            continue
        kind, required = _COLUMNS[name]
        present = cells if required else [cell for cell in cells if cell is not None]
        is_typed = set(map(type, present)) <= ({str} if kind == "TEXT" else {int, float})
        if not is_typed or (
            name.endswith("_s") and max(map(abs, present), default=0) > _MAX_TIME_S
        ):
            raise ValueError(f"a value of {name} is damaged")


def storable(text: str) -> str:
    """Replace what UTF-8 cannot hold, such as the stray bytes of a file's name."""
    return text.encode(errors="replace").decode()
