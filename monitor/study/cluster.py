"""A Dask cluster in place of this computer's cores."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from monitor.errors import UserError, describe_error
from monitor.study.parallel import Pool, using

CONNECT_S, FIRST_WORKER_S = 10, 60
_PACKAGES = ("classifiers", "devices", "dsp", "monitor", "replay")


@cache
def build_identity() -> str:
    """Return a digest of the code and the models, on which every result depends."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    files = (
        f for name in _PACKAGES for kind in ("*.py", "*.npz") for f in (root / name).rglob(kind)
    )
    for file in sorted(files, key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Run this block's parallel tasks on the scheduler at `address`, if there is one."""
    if address is None:
        yield
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UserError("--cluster needs Dask; run: pip install 'bedside-ecg[cluster]'") from None
    # Dask logs pages about each fault that is told here in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    if not address.rpartition(":")[2].isdecimal() or ":" not in address:
        raise UserError(f"{address!r} is no scheduler's address; give it as tcp://HOST:PORT")
    try:
        client: Any = Client(address, timeout=CONNECT_S, set_as_default=False)
    except Exception as error:
        reason = "no answer" if isinstance(error, OSError) else describe_error(error)
        raise UserError(
            f"cannot use a Dask scheduler at {address} ({reason}); start one with `dask scheduler`"
        ) from error
    with client:
        try:
            _check_workers(client, address)
            with using(Pool(client.get_executor(pure=False), KilledWorker)):
                yield
        except CancelledError as error:
            raise UserError(
                f"the scheduler at {address} is gone; start it, and run this command again"
            ) from error


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_S)
    except TimeoutError:
        raise UserError(f"{address} has no worker; run `dask worker {address}`") from None

    def identify() -> str:  # sent whole, so that it runs where bedside is missing
        try:
            from monitor.study.cluster import build_identity
        except ImportError:
            return ""
        return build_identity()

    found = client.run(identify, on_error="ignore")
    found["the scheduler"] = client.run_on_scheduler(identify)
    if others := [place for place, identity in found.items() if identity != build_identity()]:
        raise UserError(
            f"{others[0]} does not have this release of bedside; install it there, and restart Dask"
        )
