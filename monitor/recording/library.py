"""The user's own folder of recordings."""

from __future__ import annotations

import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from monitor.errors import EXPECTED_ERRORS, UserError, describe_error
from monitor.folders import recordings_dir
from monitor.recording.reader import Recording, recording_folder


@dataclass(frozen=True)
class Entry:
    """One recording. If it cannot be read, `state` is `unreadable` and `title` says why."""

    folder: Path
    created: datetime
    size_bytes: int
    title: str
    state: str
    duration_s: float | None = None


def list_recordings() -> list[Entry]:
    """Return the recordings, newest first."""
    entries = []
    for folder in recordings_dir().glob("[!.]*"):
        with suppress(OSError):  # it may go while we look
            if recording_folder(folder) == folder:
                entries.append(_describe(folder))
    return sorted(entries, key=lambda entry: entry.created, reverse=True)


def _describe(folder: Path) -> Entry:
    size_bytes = 0
    for file in folder.iterdir():
        with suppress(FileNotFoundError):
            size_bytes += file.stat().st_size
    try:
        recording = Recording(folder)
        title = " · ".join(filter(None, (recording.label(), recording.info.name)))
        state, duration_s = recording.state(), recording.duration_s()
    except EXPECTED_ERRORS as error:
        changed = datetime.fromtimestamp(folder.stat().st_mtime).astimezone()
        return Entry(folder, changed, size_bytes, describe_error(error), "unreadable")
    return Entry(folder, recording.created, size_bytes, title, state, duration_s)


def delete_recording(folder: Path) -> None:
    """Delete a recording for good, unless it is still being written."""
    if recording_folder(folder) != folder:
        raise UserError(f"{folder} is no longer a recording, so it was left alone")
    if _describe(folder).state == "running":
        raise UserError("this recording is still being written; end its run first")
    if folder.is_symlink():
        folder.unlink()
    else:
        shutil.rmtree(folder)


def size_text(size_bytes: float) -> str:
    for unit, factor in (("GB", 1e9), ("MB", 1e6)):
        if size_bytes >= factor:
            return f"{size_bytes / factor:.1f} {unit}"
    return f"{size_bytes / 1e3:.0f} kB"
