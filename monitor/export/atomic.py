"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.errors import UserError


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a stand-in for `path`, with the same name, in a scratch folder beside it.

    If the block succeeds, each file in that folder takes its place beside `path`, and the
    stand-in goes last. Otherwise nothing changes.
    """
    if path.is_dir():
        raise UserError(f"{path} is a folder; give the name of a file")
    is_stream = path.exists() and not path.is_file()  # a pipe or a terminal
    real = path if is_stream else path.resolve()
    if not real.parent.is_dir():
        raise UserError(f"there is no folder {path.parent}; make it, or choose another")
    try:
        beside = None if is_stream else real.parent
        with tempfile.TemporaryDirectory(prefix=".bedside-", dir=beside) as scratch:
            stand_in = Path(scratch) / path.name
            yield stand_in
            if is_stream:
                with stand_in.open("rb") as content, path.open("wb") as stream:
                    shutil.copyfileobj(content, stream)
                return
            files = sorted(Path(scratch).iterdir(), key=lambda file: file == stand_in)
            for file in files:
                with file.open("r+b") as written:
                    os.fsync(written.fileno())
            for file in files:
                file.replace(real if file == stand_in else real.with_name(file.name))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(
            f"cannot write {path}: {error.strerror or error}; "
            "close any program that has it open, or choose another place"
        ) from error
