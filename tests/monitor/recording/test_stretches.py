import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.recording.stretches import Stretches

PAIRS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)


def both_ways(pairs):
    seconds = {second for start, end in pairs for second in range(start, end)}
    return Stretches([start for start, _ in pairs], [end for _, end in pairs]), seconds


@given(PAIRS, PAIRS)
def test_they_behave_as_sets_of_seconds(first, second):
    (a, a_set), (b, b_set) = both_ways(first), both_ways(second)
    for found, expected in ((a | b, a_set | b_set), (a - b, a_set - b_set), (a & b, a_set & b_set)):
        assert set(np.flatnonzero(found.holds(np.arange(31)))) == expected
        assert found.total_s == len(expected)
        parts = [len(expected & set(range(10))), len(expected - set(range(10)))]
        assert found.seconds_between([0, 10, 40]).tolist() == parts
        assert found.touches(4.5, 9.5) == bool(expected & set(range(4, 10)))
