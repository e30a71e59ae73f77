import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.ring import RingBuffer


@given(st.lists(st.integers(0, 90), min_size=1, max_size=30))
def test_keeps_the_newest_block_and_the_history_before_it(sizes):
    ring = RingBuffer(history=20)
    for size in sizes:
        start = ring.end
        ring.extend(np.arange(start, start + size))
        expected = np.maximum(np.arange(start - 20, start + size), 0)
        assert np.array_equal(ring.between(start - 20, ring.end), expected)


def test_refuses_the_future_and_the_forgotten_past():
    ring = RingBuffer(history=5)
    for _ in range(100):
        ring.extend(np.ones(3))
    for start, stop in ((299, 301), (0, 2)):
        with pytest.raises(IndexError):
            ring.between(start, stop)
