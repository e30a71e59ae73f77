"""Models as data: numpy arrays and a JSON description in one `.npz`, read without pickle."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 1
PRETRAINED_DIR = Path(__file__).parent / "pretrained"
MAX_UNPACKED_BYTES = 512 * 2**20

_DESCRIPTION = "model.json"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError),
    *(NotImplementedError, RuntimeError, MemoryError, OverflowError, TokenError, OSError),
)


class ModelError(Exception):
    """A model cannot be used. The message is one line: the cause and the remedy."""


@dataclass(frozen=True, eq=False)
class Model:
    method: str
    classes: tuple[str, ...]
    arrays: Mapping[str, NDArray[Any]]
    training_records: tuple[str, ...] = ()
    seed: int = 0
    credit: str = ""  # whose data it learned from
    parameters: Mapping[str, Any] = field(default_factory=dict)  # anything that JSON can hold

    @property
    def identity(self) -> str:
        """The method and a digest of the weights, such as `adaptive 3fa9c1d20b7e`."""
        digest = sha256()
        for name in sorted(self.arrays):
            digest.update(name.encode() + np.ascontiguousarray(self.arrays[name]).tobytes())
        return f"{self.method} {digest.hexdigest()[:12]}"


def save_model(model: Model, path: Path) -> None:
    """Write `model` whole or not at all. The same model always gives the same bytes."""
    description = {
        "format_version": FORMAT_VERSION,
        "method": model.method,
        "classes": model.classes,
        "training_records": model.training_records,
        "seed": model.seed,
        "credit": model.credit,
        "parameters": dict(model.parameters),
    }
    partial = path.with_name(path.name + ".partial")
    try:
        with zipfile.ZipFile(partial, "w") as archive:
            archive.writestr(_entry(_DESCRIPTION), json.dumps(description, indent=1))
            for name, array in sorted(model.arrays.items()):
                with archive.open(_entry(f"{name}.npy"), "w") as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)  # undated
    entry.compress_type = zipfile.ZIP_DEFLATED
    return entry


def load_model(path: Path) -> Model:
    """Read a model file, or raise ModelError."""
    if not path.is_file():
        raise ModelError(f"there is no model file {path}; make one with `bedside train`")
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive, path)
        except _DAMAGE as error:
            raise ModelError(
                f"{path} is damaged or is not a bedside model ({error}); "
                "copy it again, or make a new one with `bedside train`"
            ) from error


def _read(archive: zipfile.ZipFile, path: Path) -> Model:
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES >> 20} MiB")
    description = json.loads(archive.read(_DESCRIPTION))
    if description["format_version"] > FORMAT_VERSION:
        raise ModelError(
            f"{path} has model format {description['format_version']}, newer than the "
            f"{FORMAT_VERSION} that this release reads; upgrade bedside"
        )
    arrays = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            with archive.open(name) as member:
                array = np.lib.format.read_array(member, allow_pickle=False)
            if array.dtype.kind == "f" and not np.isfinite(array).all():
                raise ValueError(f"{name} holds values that are not numbers")
            arrays[name.removesuffix(".npy")] = array
    return Model(
        method=str(description["method"]),
        classes=tuple(description["classes"]),
        arrays=arrays,
        training_records=tuple(description["training_records"]),
        seed=int(description["seed"]),
        credit=str(description["credit"]),
        parameters=dict(description["parameters"]),
    )
