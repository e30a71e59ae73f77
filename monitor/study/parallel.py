"""Runs a study's tasks on several cores, with a progress bar."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

Result = TypeVar("Result")


def run_all(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], jobs: int, title: str
) -> list[Result]:
    """Call `function` with each task's arguments, and return the results in order."""
    parallel = Parallel(jobs if len(tasks) > 1 else 1, return_as="generator", max_nbytes=None)
    results = parallel(delayed(function)(*task) for task in tasks)
    return list(tqdm(results, title, len(tasks), leave=False, disable=None))
