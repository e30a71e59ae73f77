"""Waiting for what a live source does in its own time."""

import time

import numpy as np


def wait_until(condition, within_s=30):
    deadline_s = time.monotonic() + within_s
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.001)


def read_until(source, condition, within_s=30):
    """Return the blocks up to the first that meets `condition`."""
    blocks, deadline_s = [], time.monotonic() + within_s
    while not (blocks and condition(blocks[-1])):
        assert time.monotonic() < deadline_s, source.status
        if block := source.read(4096):
            assert not blocks or block.start == blocks[-1].end
            blocks.append(block)
    return blocks


def is_gap(block):
    return bool(np.isnan(block.samples).all())


def is_signal(block):
    return not is_gap(block)
