"""Finding a file and writing one whole, where Windows and macOS differ from Linux."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

# On Windows nothing can be renamed while it is open, and a virus scanner opens each new file.
_MOVE_PAUSES_S = (0.05, 0.2, 0.5, 1.0) if sys.platform == "win32" else ()

is_file = os.path.isfile  # unlike `Path.is_file`, it does not raise for a name that is too long


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new folder in `parent`, and remove it afterwards.

    On Windows, files moved out of one of `tempfile`'s would stay closed to all but their owner.
    """
    folder = parent / f".bedside-{uuid.uuid4().hex[:12]}"
    folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def move(source: Path, target: Path) -> None:
    """Rename a file or a folder, replacing any file at `target`."""
    for pause_s in _MOVE_PAUSES_S:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause_s)
    source.replace(target)


def flush_file(path: Path) -> None:
    """Push a file's content through to the disk, against a power cut."""
    with path.open("r+b") as file:  # Windows flushes only what is open for writing
        if sys.platform == "darwin":
            import fcntl

            # There, fsync stops at the drive's own cache. Not every file system offers more.
            with contextlib.suppress(OSError):
                fcntl.fcntl(file, fcntl.F_FULLFSYNC)
                return
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shares cannot
                raise


def flush_folder(path: Path) -> None:
    """Push the names in a folder through to the disk, where the system can: Windows cannot."""
    with contextlib.suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
