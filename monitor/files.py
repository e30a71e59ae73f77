"""Writing a file whole or not at all."""

from __future__ import annotations

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from monitor.errors import UserError
from replay.disk import flush_file, move, scratch_folder


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a stand-in for `path`, with the same name, in a scratch folder beside it.

    If the block succeeds, each file in that folder takes its place beside `path`, and the
    stand-in goes last. Otherwise nothing changes.
    """
    if path.is_dir():
        raise UserError(f"{path} is a folder; give the name of a file")
    if sys.platform == "win32" and ":" in path.name:  # it would name a hidden part of a file
        raise UserError(f"Windows allows no colon in the name {path.name}; leave it out")
    is_stream = path.exists() and not path.is_file()  # a pipe or a terminal
    real = path if is_stream else path.resolve()
    if not real.parent.is_dir():
        raise UserError(f"there is no folder {path.parent}; make it, or choose another")
    with (
        _explained(path),
        scratch_folder(Path(tempfile.gettempdir()) if is_stream else real.parent) as scratch,
    ):
        stand_in = scratch / path.name
        yield stand_in
        if is_stream:
            with stand_in.open("rb") as content, path.open("wb") as stream:
                shutil.copyfileobj(content, stream)
            return
        targets = {
            file: real if file == stand_in else real.with_name(file.name)
            for file in sorted(scratch.iterdir(), key=lambda file: file == stand_in)
        }
        for file, target in targets.items():
            flush_file(file)
            # One that a spreadsheet holds open must show before any other is replaced.
            if len(targets) > 1:
                with _explained(target), suppress(FileNotFoundError):
                    target.open("r+b").close()
        for file, target in targets.items():
            move(file, target)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(
            f"cannot write {path}: {error.strerror or error}; "
            "close any program that has it open, or choose another place"
        ) from error
