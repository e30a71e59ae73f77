"""Runs many tasks on this computer's cores or on a Dask cluster, with a progress bar."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from multiprocessing import parent_process
from typing import Any, NamedTuple, TypeVar

from tqdm import tqdm

from monitor.errors import UserError

Result = TypeVar("Result")
Task = tuple[Any, ...]

_IDLE_WORKER_S = 300  # workers are kept between calls, as each takes a second to start
_THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
    *("MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
)


class Pool(NamedTuple):
    executor: Executor
    death: type[Exception] = BrokenExecutor  # what a task raises when its worker has died


_lent_pool: ContextVar[Pool | None] = ContextVar("lent pool", default=None)


@contextmanager
def using(pool: Pool) -> Iterator[None]:
    """Have every task in this block run on `pool`, whatever its `jobs`."""
    token = _lent_pool.set(pool)
    try:
        yield
    finally:
        _lent_pool.reset(token)


def count_workers(jobs: int, most: int | None = None) -> int:
    """Return what `--jobs` stands for: -1 is one for each core."""
    from loky import cpu_count

    wanted = jobs if jobs > 0 else int(cpu_count())
    return min(wanted, most or wanted)


def run_all(
    function: Callable[..., Result], tasks: Sequence[Task], jobs: int, title: str
) -> list[Result]:
    """Call `function` with each task's arguments, and return the results in order."""
    return list(in_order(run_each(function, tasks, jobs, title)))


def run_each(
    function: Callable[..., Result],
    tasks: Sequence[Task],
    jobs: int,
    title: str,
    if_fatal: Callable[[int], Result] | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yield each task's index and result, as soon as it is done.

    A task whose worker dies is run again. If it dies alone too, `if_fatal` gives its result.
    """
    calls = {index: partial(function, *task) for index, task in enumerate(tasks)}
    with tqdm(desc=title, total=len(calls), leave=False, disable=len(calls) < 2 or None) as bar:
        for finished in _finish(calls, jobs, if_fatal):
            bar.update()
            bar.clear()  # the caller may print
            yield finished
            bar.refresh()


def in_order(finished: Iterable[tuple[int, Result]]) -> Iterator[Result]:
    early: dict[int, Result] = {}
    due = 0
    for index, result in finished:
        early[index] = result
        while due in early:
            yield early.pop(due)
            due += 1


def _finish(
    calls: dict[int, partial[Result]], jobs: int, if_fatal: Callable[[int], Result] | None
) -> Iterator[tuple[int, Result]]:
    is_worker = parent_process() is not None
    if not _lent_pool.get() and (len(calls) < 2 or is_worker or count_workers(jobs) == 1):
        yield from ((index, call()) for index, call in calls.items())
        return
    while calls:
        yield from _attempt(calls, list(calls), jobs)
        # One death fails all that its pool had yet to do. Alone, a task shows if it is the cause.
        if (suspect := next(iter(calls), None)) is not None:
            yield from _attempt(calls, [suspect], jobs)
            if calls.pop(suspect, None):
                if not if_fatal:
                    raise UserError(
                        "a worker keeps dying, perhaps for lack of memory; use --jobs 1"
                    )
                yield suspect, if_fatal(suspect)


def _attempt(
    calls: dict[int, partial[Result]], indexes: Sequence[int], jobs: int
) -> Iterator[tuple[int, Result]]:
    """Run these calls, and take those that finish out of `calls`."""
    pool = _lent_pool.get() or _own_pool(jobs)
    try:
        futures = {pool.executor.submit(calls[index]): index for index in indexes}
        for future in as_completed(futures):
            index = futures.pop(future)
            if not isinstance(future.exception(), pool.death):
                del calls[index]
                yield index, future.result()
    except BrokenExecutor:
        return  # it broke while the calls were handed in
    except BaseException:
        if pool is not _lent_pool.get():
            pool.executor.shutdown(kill_workers=True)  # type: ignore[call-arg]
        raise


def _own_pool(jobs: int) -> Pool:
    from loky import get_reusable_executor

    workers = count_workers(jobs)
    threads = str(max(count_workers(-1) // workers, 1))
    executor = get_reusable_executor(
        workers,
        timeout=_IDLE_WORKER_S,
        initializer=_prepare_worker,
        initargs=(os.getpid(),),
        env={name: os.environ.get(name, threads) for name in _THREAD_VARIABLES},
    )
    return Pool(executor)


def _prepare_worker(parent_id: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent ends the workers
    threading.Thread(target=_end_with, args=(parent_id,), daemon=True).start()


def _end_with(parent_id: int) -> None:
    import psutil

    try:
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    finally:
        os._exit(1)
