"""MATLAB files up to version 7, without a WFDB header.

A damaged one can crash scipy's reader or make it take all memory, so it runs in another process.
"""

from __future__ import annotations

import contextlib
import struct
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.source import SourceError
from replay.file_source import Signals
from replay.formats.archives import check_unpacked
from replay.formats.arrays import open_variables
from replay.formats.recognition import check_loadable, read_as

_HEADER_BYTES = 128
_COMPRESSED = 15
_PIECE_BYTES = 1 << 14
_MAX_DEPTH, _MAX_LISTED = 3, 64
# MATLAB stores small numbers in one byte, and they may be loaded as eight.
_MEMORY_PER_BYTE, _SPARE_MEMORY_BYTES = 16, 256 << 20


def _checked_size(path: Path) -> int:
    """scipy unpacks without a limit, so measure the compressed variables first."""
    check_loadable(path, size := path.stat().st_size)
    with path.open("rb") as file:
        order = ">" if file.read(_HEADER_BYTES).endswith(b"MI") else "<"
        while len(tag := file.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            end, unpacker = file.tell() + length, zlib.decompressobj()
            while kind == _COMPRESSED and (
                piece := file.read(min(_PIECE_BYTES, end - file.tell()))
            ):
                size += len(unpacker.decompress(piece))
                check_loadable(path, size)
                check_unpacked(path, size - path.stat().st_size, file.tell())
            file.seek(end)
    return size


def _is_list(value: Any) -> bool:
    """Tell whether it is a short row of structures or of arrays, such as one for each channel."""
    is_cells = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    return (
        (is_cells or isinstance(value, list))
        and len(value) <= _MAX_LISTED
        and all(isinstance(item, dict | np.ndarray) for item in value)
    )


def _flatten(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the arrays, with those in structures named as in MATLAB: ECG.data."""
    for name, value in fields.items():
        if isinstance(value, dict) and prefix.count(".") < _MAX_DEPTH:
            yield from _flatten(value, f"{prefix}{name}.")
        elif _is_list(value) and prefix.count(".") < _MAX_DEPTH:
            items = {f"{name}({number})": item for number, item in enumerate(value, 1)}
            yield from _flatten(items, prefix)
        elif isinstance(value, np.ndarray | str | int | float) and not name.startswith("__"):
            array = np.asarray(value)
            is_texts = array.dtype == object and all(isinstance(v, str) for v in array.flat)
            yield prefix + name, array.astype(str) if is_texts else array


def _convert(source: str, target: str, size_bytes: int) -> None:
    """In the other process: save the names, and then each array, one after another."""
    import psutil
    from scipy.io import loadmat

    if sys.platform == "linux":
        import resource

        room = _MEMORY_PER_BYTE * size_bytes + _SPARE_MEMORY_BYTES
        with contextlib.suppress(ValueError):  # There is a lower limit already.
            resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + room,) * 2)
    with Path(source).open("rb") as file, Path(target).open("wb") as output:
        found = _flatten(loadmat(file, simplify_cells=True))
        plain = {name: array for name, array in found if array.dtype.kind in "iufU"}
        for array in (np.array([*plain], str), *plain.values()):
            np.save(output, array, allow_pickle=False)


def _load(path: Path) -> dict[str, NDArray[Any]]:
    with tempfile.TemporaryDirectory(prefix="bedside-") as folder:
        target = Path(folder, "arrays")
        arguments = (path.absolute(), target, _checked_size(path))
        # From where this package lies, so that no file of the user's is taken for a module.
        command = [sys.executable, "-m", __name__, *map(str, arguments)]
        done = subprocess.run(
            command, capture_output=True, check=False, cwd=Path(__file__).parents[2]
        )
        if done.returncode:
            last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ValueError(last_words.partition(": ")[2] or "its reader crashed")
        with target.open("rb") as file:
            return {str(name): np.load(file) for name in np.load(file)}


def open_matlab(path: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    with read_as(path, "a MATLAB file"):
        variables = _load(path)
    if "datastart" in variables:
        raise SourceError(
            f"{path} is LabChart's MATLAB export, with its channels end to end; "
            "in LabChart, export it as text with its header"
        )
    # BIOPAC states the interval between samples.
    with contextlib.suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        per_second = {"ms": 1000, "s": 1}[str(variables["isi_units"])]
        variables["fs"] = np.array(per_second / float(variables["isi"]))
    return open_variables(str(path), variables, lead, fs_hz)


if __name__ == "__main__":
    _convert(sys.argv[1], sys.argv[2], int(sys.argv[3]))
