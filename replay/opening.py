"""From a path to a source: which file is meant, and which reader it needs."""

from __future__ import annotations

import contextlib
import glob
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from devices.source import SourceError
from replay.channels import list_names
from replay.disk import is_file
from replay.file_source import FileSource, Signals, by_way_of_folder, check_rate
from replay.formats import archives
from replay.formats.recognition import reader_for
from replay.joining import Part, join
from replay.wfdb_header import RECORDING_HEADER, find_header, read_header
from replay.wfdb_record import open_wfdb

_RECORDING_EVENTS = "events.sqlite"
EDF_SUFFIXES = (".edf", ".bdf", ".rec")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
# A folder of records may hold such files for other reasons, such as a workbook of notes.
_OTHER_SUFFIXES = (".xdf", ".npy", ".npz", ".mat", ".xlsx", ".xlsm", ".zip", ".gz", ".bz2", ".xz")
_PATTERNS = " *".join((".hea", ".dat", *EDF_SUFFIXES, *TEXT_SUFFIXES, *_OTHER_SUFFIXES))
FILE_FILTERS = f"ECG files (*{_PATTERNS});;All files (*)"

_NEVER_WFDB = {*EDF_SUFFIXES, *TEXT_SUFFIXES, *_OTHER_SUFFIXES} - {".mat"}
_MAX_HEADERS_SEARCHED = 2000
_MAX_STUB_BYTES = 512
# What a folder of records holds besides them.
_NOT_A_RECORD = re.compile(
    r"\..*|.*\.alarms\.csv|summary\.csv|(readme|licen[cs]e|sha256sums)\.txt", re.I
)


def _is_own_format(path: Path) -> bool:
    return path.suffix.lower() in EDF_SUFFIXES + TEXT_SUFFIXES


def _files_named(header: Path) -> set[str]:
    """Return the names of the files that belong to a header, which may be a damaged one."""
    try:
        content = read_header(header)
    except SourceError:
        return set()
    segments = {f"{name}.hea" for name, _ in content.segments} - {header.name}
    return segments | {line.file_name for line in content.signals}


def locate_record(path: Path) -> Path | None:
    """Return the file to read for `path`, which may lack its extension."""
    if is_file(path) and path.suffix.lower() in _NEVER_WFDB:
        return path
    if header := find_header(path):
        return header
    if is_file(path):
        if path.suffix.lower() in (".dat", ".mat"):
            headers = sorted(path.parent.glob("*.hea"))[:_MAX_HEADERS_SEARCHED]
            return next((header for header in headers if path.name in _files_named(header)), path)
        return path
    if not path.name or not os.path.isdir(path.parent):  # noqa: PTH112 - this one never raises
        return None
    namesakes = sorted(path.parent.glob(f"{glob.escape(path.name)}.*"))
    found = [file for file in namesakes if file.stem == path.name and _is_own_format(file)]
    if len(found) > 1:
        raise SourceError(f"{path} may be {list_names([f.name for f in found])}; add the extension")
    return found[0] if found else None


def _explain_absence(path: Path) -> str:
    if os.path.isdir(path):  # noqa: PTH112
        return f"{path} is a folder, not a record; name one of the files in it"
    if any(is_file(Path(f"{path}{suffix}")) for suffix in (".dat", ".mat")):
        return f"the header {path}.hea is missing; put it beside its signal file"
    if os.path.exists(path):  # noqa: PTH110
        return f"{path} is not an ordinary file; for a serial board, use `bedside live`"
    return f"there is no record at {path}; check the path"


def _open_archive(file: Path, folder: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    records = find_records(top := archives.unpack(file, folder))
    if not records and len(files := [*filter(is_file, top.iterdir())]) == 1:
        records = files
    if not records or any(is_file(record) and archives.is_archive(record) for record in records):
        raise SourceError(f"{file} holds no ECG file at its top; unpack it, and open the one meant")
    try:
        return _open_together(_in_order(records), lead, fs_hz, needs_times=True).signals
    except SourceError as error:
        # The folder is about to go, so the message names the archive in its place.
        error.args = (str(error).replace(str(folder), str(file)),)
        raise


def _open_file(file: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    try:
        if file.suffix.lower() == ".hea":
            return open_wfdb(file, lead, fs_hz)
        if archives.is_archive(file):
            return by_way_of_folder(lambda folder: _open_archive(file, folder, lead, fs_hz))
        return reader_for(file)(file, lead, fs_hz)
    except OSError as error:
        raise SourceError(
            f"{error.filename or file} cannot be read ({error.strerror}); check that you may read "
            "it, and that no other program holds it"
        ) from error


def _open_path(path: Path, lead: str | int | None, fs_hz: float | None) -> Part:
    file = locate_record(path)
    if file is None:
        raise SourceError(_explain_absence(path))
    name = Path(file.stem).stem if file.suffix.lower() in (".gz", ".bz2", ".xz") else file.stem
    if file.name == RECORDING_HEADER and (
        file.parent == path or is_file(file.with_name(_RECORDING_EVENTS))
    ):
        # A recording's first lead is the one that its run analysed.
        name, lead = file.parent.resolve().name, 0 if lead is None else lead
    return Part(name, _open_file(file, lead, fs_hz))


def _is_stub(path: Path) -> bool:
    """Whether it is a file that a logger began, and left with a heading and a few rows at most."""
    is_text = path.suffix.lower() in TEXT_SUFFIXES
    return is_text and is_file(path) and path.stat().st_size <= _MAX_STUB_BYTES


def _in_order(paths: Iterable[Path]) -> list[Path]:
    """Return each record once. Names that a shell sorted go by their numbers: 2 before 10."""
    files = {os.path.realpath(locate_record(path) or path): path for path in paths}
    names = [str(path) for path in files.values()]
    if names == sorted(names):
        names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(30), name))
    return list(map(Path, names))


def _open_together(
    paths: Sequence[Path], lead: str | int | None, fs_hz: float | None, *, needs_times: bool = False
) -> Part:
    with contextlib.ExitStack() as stack:
        parts, stubs = [], []
        for path in paths:
            try:
                part = _open_path(path, lead, fs_hz)
                stack.callback(part.signals.close)
                check_rate(str(path), part.signals)
                parts.append(part)
            except SourceError:
                stubs.append(path.name)
                if not _is_stub(path) or len(stubs) == len(paths):
                    raise
        if needs_times and len(parts) > 1 and not all(part.start for part in parts):
            raise SourceError(
                f"{paths[0].parent} holds {list_names([part.name for part in parts])}, with no "
                "start times to join them by; unpack it, and open those that you mean"
            )
        signals = join(parts) if len(parts) > 1 else parts[0].signals
        notes = [*signals.notes, *([f"nothing to read in {list_names(stubs)}"] if stubs else [])]
        first = next((p for p in parts if p.signals.start_time == signals.start_time), parts[0])
        return Part(first.name, replace(signals, notes=notes, close=stack.pop_all().close))


def open_record(
    path: str | Path, *, lead: str | int | None = None, fs_hz: float | None = None
) -> FileSource:
    """Open a file of any supported format, or a recording, as an unpaced, seekable source.

    `lead` is a name, or an index from 0. `fs_hz` gives the sampling rate, or overrides the file's.
    Raises SourceError with the cause and the remedy.
    """
    part = _open_path(Path(path), lead, fs_hz)
    return FileSource(part.name, part.signals)


def open_records(
    paths: str | Path | Iterable[str | Path],
    *,
    lead: str | int | None = None,
    fs_hz: float | None = None,
) -> FileSource:
    """Open one file as `open_record` does, or several consecutive ones as one source.

    It is named after the earliest file, and the time between the files is a gap.
    """
    files = _in_order(map(Path, [paths] if isinstance(paths, str | Path) else paths))
    if not files:
        raise SourceError("no file was named; give at least one")
    part = _open_together(files, lead, fs_hz)
    return FileSource(part.name, part.signals)


def find_records(path: str | Path) -> list[Path]:
    """Return the records and recordings in a folder, or else `path` itself.

    A WFDB record is named without its extension, and its segments are not listed again.
    Archives, workbooks and arrays are listed only in a folder that has no other records.
    """
    path = Path(path)
    if not os.path.isdir(path) or find_header(path):  # noqa: PTH112
        return [path]
    entries = sorted(entry for entry in path.iterdir() if not _NOT_A_RECORD.fullmatch(entry.name))
    headers = {entry for entry in entries if entry.suffix.lower() == ".hea"}
    parts = set().union(*map(_files_named, headers))
    return [
        entry.with_suffix("") if entry in headers else entry
        for entry in entries
        if (entry in headers and entry.name not in parts)
        or (_is_own_format(entry) and is_file(entry))
        or is_file(entry / RECORDING_HEADER)
    ] or [entry for entry in entries if entry.suffix.lower() in _OTHER_SUFFIXES and is_file(entry)]
