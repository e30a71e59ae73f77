"""From a path to a source."""

from __future__ import annotations

from pathlib import Path

from devices.source import SourceError
from replay.file_source import FileSource
from replay.wfdb_record import open_wfdb

RECORDING_HEADER = "signal.hea"


def find_header(path: Path) -> Path | None:
    """Return the WFDB header that `path` stands for, if there is one."""
    if path.is_dir() and (path / RECORDING_HEADER).is_file():
        return path / RECORDING_HEADER
    headers = (Path(f"{path}.hea"), path.with_suffix(".hea")) if path.name else ()
    return next((header for header in headers if header.is_file()), None)


def open_record(
    path: str | Path, *, lead: str | int | None = None, fs_hz: float | None = None
) -> FileSource:
    """Open a record as an unpaced, seekable source."""
    path = Path(path)
    header = find_header(path)
    if header is None:
        raise SourceError(f"there is no record at {path}; check the path")
    if header.parent == path:
        return FileSource(path.name, open_wfdb(header, 0 if lead is None else lead, fs_hz))
    return FileSource(header.stem, open_wfdb(header, lead, fs_hz))


def find_records(path: str | Path) -> list[Path]:
    """Return the records in a folder, or else `path` itself."""
    path = Path(path)
    if not path.is_dir() or (path / RECORDING_HEADER).is_file():
        return [path]
    return sorted(header.with_suffix("") for header in path.glob("*.hea"))
