"""Zip, gzip, bzip2 and xz files, unpacked into a folder up to a limit."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from devices.source import SourceError
from replay import limits
from replay.formats.recognition import read_as

_ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_PIECE_BYTES = 1 << 20
# What systems and publishers put beside the data.
_EXTRA = re.compile(
    r"(?:^|/)(?:__MACOSX|\.[^./]|(?:thumbs\.db|desktop\.ini|(?:readme|licen[cs]e)(?:\.\w+)?)$)",
    re.I,
)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def is_archive(path: Path) -> bool:
    """Workbooks and .npz files are zip files too, but have readers of their own."""
    start = _start(path)
    if not start.startswith(_ZIP):
        return any(re.match(mark, start) for mark in _STREAMS)
    with read_as(path, "a zip file"), zipfile.ZipFile(path) as archive:
        names = set(archive.namelist())
    is_npz = path.suffix.lower() == ".npz" and all(name.endswith(".npy") for name in names)
    return not is_npz and names.isdisjoint({"[Content_Types].xml", "mimetype"})


def check_unpacked(path: Path, size_bytes: int, packed_bytes: int) -> None:
    allowed = max(limits.MAX_UNPACKED_FREELY_BYTES, limits.MAX_UNPACKED_RATIO * packed_bytes)
    if size_bytes > min(allowed, limits.MAX_UNPACKED_BYTES):
        raise SourceError(
            f"{path} unpacks past the limit of {limits.MAX_UNPACKED_RATIO} times its size, or "
            f"{limits.MAX_UNPACKED_BYTES >> 30} GB; if you trust it, unpack it yourself"
        )


def checked_size(path: Path, archive: zipfile.ZipFile) -> int:
    """Return the size that a zip file states. zipfile never unpacks more than that."""
    members = archive.infolist()
    size_bytes = sum(member.file_size for member in members)
    check_unpacked(path, size_bytes, path.stat().st_size)
    if len(members) > limits.MAX_ARCHIVE_FILES:
        raise SourceError(
            f"{path} holds over {limits.MAX_ARCHIVE_FILES:,} files, which is the limit; unpack it"
        )
    if any(member.flag_bits & 1 for member in members):
        raise SourceError(f"{path} is locked with a password; unpack it yourself")
    return size_bytes


def _check_room(path: Path, size_bytes: int, folder: Path) -> None:
    if size_bytes > shutil.disk_usage(folder).free // 2:
        raise SourceError(
            f"{path} would fill the disk of {folder.parent}; unpack it on another one yourself"
        )


def _unpack_stream(path: Path, folder: Path) -> None:
    start = _start(path)
    open_stream = next(opener for mark, opener in _STREAMS.items() if re.match(mark, start))
    target = folder / path.stem
    with path.open("rb") as packed, open_stream(packed) as stream, target.open("wb") as output:
        while piece := stream.read(_PIECE_BYTES):
            output.write(piece)
            # Against what has been read so far, so that a bomb is refused at its start.
            check_unpacked(path, output.tell(), packed.tell())
            _check_room(path, 100 * _PIECE_BYTES, folder)


def unpack(path: Path, folder: Path) -> Path:
    """Unpack into `folder`. Return it, or the folder in it that wraps everything."""
    with read_as(path, "an archive"):
        if _start(path).startswith(_ZIP):
            with zipfile.ZipFile(path) as archive:
                _check_room(path, checked_size(path, archive), folder)
                # zipfile keeps every member inside the folder, and makes no links.
                archive.extractall(folder, [n for n in archive.namelist() if not _EXTRA.search(n)])
        else:
            _unpack_stream(path, folder)
    while len(entries := [*folder.iterdir()]) == 1 and entries[0].is_dir():
        folder = entries[0]
    return folder
