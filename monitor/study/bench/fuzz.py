"""Damaged input for each parser, which must give a result or a refusal in one line.

The parsers run in another process, so that one that hangs, swells or crashes can be counted.
"""

from __future__ import annotations

import multiprocessing
import os
import shutil
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random
from typing import Any

import psutil

from monitor.errors import EXPECTED_ERRORS
from monitor.study.bench.fuzz_targets import REFUSALS, TARGETS, Target
from monitor.study.bench.mutation import mutate

MAX_CPU_S = 10.0
MAX_MEMORY_BYTES = 1 << 30
_MAX_WAIT_S = 120.0
_LOOK_EVERY_S = 0.02
_READ, _REFUSED = "read", "refused"

Case = tuple[str, int]


def _outcome(target: Target, path: Path) -> str:
    try:
        # A warning would be a second line on the terminal.
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            target.parse(path)
    except (*EXPECTED_ERRORS, *REFUSALS) as error:
        return _REFUSED if len(str(error).splitlines()) <= 1 else "a refusal of several lines"
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
    return _READ


def _work(targets: Mapping[str, Target], cases: list[Case], root: Path, pipe: Connection) -> None:
    """Say when each case begins, and then what came of it. Its files stay until the next."""
    os.environ["BEDSIDE_HOME"], tempfile.tempdir = str(root), str(root)
    folder, samples = root / "config", {}
    for name, seed in cases:
        if name not in samples:
            samples[name] = targets[name].samples()
        random = Random(f"{name} {seed}")
        files = dict(samples[name][seed % len(samples[name])])
        damaged = random.choice([*files])
        files[damaged] = mutate(files[damaged], random)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for file_name, content in files.items():
            (folder / file_name).write_bytes(content)
        pipe.send(None)
        pipe.send(_outcome(targets[name], folder / next(iter(files))))
        pipe.recv()


def _watch(worker: psutil.Process, pipe: Connection, max_cpu_s: float) -> str:
    began_s, began_cpu_s = time.monotonic(), sum(worker.cpu_times()[:2])
    while not pipe.poll(_LOOK_EVERY_S):
        if worker.memory_info().rss > MAX_MEMORY_BYTES:
            raise TimeoutError("over the cap on memory")
        cpu_s = sum(worker.cpu_times()[:2]) - began_cpu_s
        if cpu_s > max_cpu_s or time.monotonic() - began_s > _MAX_WAIT_S:
            raise TimeoutError("over the cap on time")
    return str(pipe.recv())


def _outcomes(
    targets: Mapping[str, Target], cases: list[Case], root: Path, max_cpu_s: float
) -> Iterator[str]:
    """Yield what came of each case, until one ends the worker."""
    context = multiprocessing.get_context("spawn")
    pipe, theirs = context.Pipe()
    worker = context.Process(target=_work, args=(targets, cases, root, theirs), daemon=True)
    worker.start()
    theirs.close()
    try:
        for _ in cases:
            pipe.recv()
            try:
                outcome = _watch(psutil.Process(worker.pid), pipe, max_cpu_s)
            except (TimeoutError, EOFError, ConnectionError, psutil.Error) as error:
                worker.kill()
                yield str(error) if isinstance(error, TimeoutError) else "a crash"
                return
            yield outcome
            pipe.send(None)
    finally:
        worker.kill()
        worker.join()
        pipe.close()


def measure(
    count: int, targets: Mapping[str, Target] = TARGETS, max_cpu_s: float = MAX_CPU_S
) -> dict[str, Any]:
    """Try `count` inputs on each target. The first input that shows each fault is kept."""
    cases = [(name, seed) for name in targets for seed in range(count)]
    tallies: dict[str, Counter[str]] = {name: Counter() for name in targets}
    faults: dict[str, str] = {}
    with tempfile.TemporaryDirectory(prefix="bedside-fuzz-") as root:
        done = 0
        while done < len(cases):
            outcomes = _outcomes(targets, cases[done:], Path(root), max_cpu_s)
            for outcome in outcomes:
                name, seed = cases[done]
                done += 1
                tallies[name][outcome if outcome in (_READ, _REFUSED) else "faults"] += 1
                if outcome not in (_READ, _REFUSED) and f"{name}: {outcome}" not in faults.values():
                    kept = tempfile.mkdtemp(prefix=f"bedside-fuzz-{name}-{seed}-")
                    shutil.copytree(Path(root, "config"), kept, dirs_exist_ok=True)
                    faults[kept] = f"{name}: {outcome}"
    kept_inputs = {
        f"fault {n}": f"{what}, in {kept}" for n, (kept, what) in enumerate(faults.items(), 1)
    }
    report = {
        name: {key: tally[key] for key in (_READ, _REFUSED, "faults")}
        for name, tally in tallies.items()
    }
    return {**report, "inputs_that_show_the_faults": kept_inputs or None}
