import os
import subprocess
import sys
import time

import psutil
import pytest

from monitor.errors import UserError
from monitor.study.parallel import in_order, run_all, run_each


def test_results_come_in_order_and_an_error_is_raised_as_it_was():
    assert run_all(pow, [(n, 2) for n in range(50)], 2, "") == [n * n for n in range(50)]
    with pytest.raises(ZeroDivisionError):
        run_all(divmod, [(1, 1), (1, 0), (2, 1)], 2, "")


def test_a_dead_worker_loses_no_task_and_a_fatal_task_only_itself(tmp_path):
    def work(number):
        if number == 0 or (number == 2 and not (tmp_path / "died").exists()):
            (tmp_path / ("died" if number else "fatal")).touch()
            os._exit(1)
        return number

    results = run_each(work, [(n,) for n in range(5)], 2, "", lambda _: "fatal")
    assert list(in_order(results)) == ["fatal", 1, 2, 3, 4]
    with pytest.raises(UserError, match="keeps dying"):
        run_all(work, [(0,), (1,)], 2, "")


def test_workers_end_with_a_parent_that_is_killed():
    program = (
        "import os, time; from monitor.study.parallel import run_all;"
        "run_all(lambda: (print(os.getpid(), flush=True), time.sleep(100)), [(), ()], 2, '')"
    )
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        began = time.monotonic()
        parent.stdout.read()  # until the last process that holds it is gone
    assert time.monotonic() - began < 60 and worker.pid != parent.pid
