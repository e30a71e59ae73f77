"""MATLAB files up to version 7, without a WFDB header."""

from __future__ import annotations

import contextlib
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from devices.source import SourceError
from replay.file_source import Signals
from replay.formats.archives import check_unpacked
from replay.formats.arrays import open_variables
from replay.formats.recognition import check_loadable, read_as

_HEADER_BYTES = 128
_COMPRESSED = 15
_PIECE_BYTES = 1 << 14
_MAX_DEPTH = 3


def _check_size(path: Path) -> None:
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


def _flatten(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the arrays, with those in structures named as in MATLAB: ECG.data."""
    for name, value in fields.items():
        if isinstance(value, dict) and prefix.count(".") < _MAX_DEPTH:
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | str | int | float) and not name.startswith("__"):
            array = np.asarray(value)
            is_texts = array.dtype == object and all(isinstance(v, str) for v in array.flat)
            yield prefix + name, array.astype(str) if is_texts else array


def open_matlab(path: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    with read_as(path, "a MATLAB file"), path.open("rb") as file:
        _check_size(path)
        variables = dict(_flatten(loadmat(file, simplify_cells=True)))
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
