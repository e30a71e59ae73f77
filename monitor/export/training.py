"""Corrected beats as the reference annotations that `bedside train --records` takes."""

from __future__ import annotations

from pathlib import Path

from monitor.export.wfdb_record import write_beats, write_record
from monitor.recording.edition import Edition


def write_for_training(recording: Edition, path: Path) -> None:
    """Write NAME.atr, and the signal too unless a record of that name is there already."""
    if not any(path.with_suffix(suffix).exists() for suffix in (".hea", ".dat")):
        write_record(recording, path.with_suffix(".hea"))
    write_beats(recording, path)
