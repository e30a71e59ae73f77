import os
import queue
import threading

from monitor.cli import review


def test_an_open_review_is_led_to_any_alarm_and_closes_with_its_input(monkeypatch):
    # A bed numbers its own `analysis_failed` alarms below zero.
    lines = iter([b"7\n", b"-1\n", b"\n", b""])
    wanted, stop = queue.SimpleQueue(), threading.Event()
    with monkeypatch.context() as patch:
        patch.setattr(os, "read", lambda *_: next(lines))
        review._listen(wanted, stop)
    assert [wanted.get() for _ in range(wanted.qsize())] == [7, -1, None]
    assert stop.is_set()
