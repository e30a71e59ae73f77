import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dsp.gaps import GapBridge

NAN = np.nan


def test_a_short_gap_is_held_and_the_baseline_kept():
    bridged = GapBridge(100).push(np.array([500, 510, 520.0]))
    assert bridged.samples.tolist() == [0, 10, 20]
    bridged = GapBridge(100).push(np.array([500, 510, NAN, NAN, 530]))
    assert bridged.samples.tolist() == [0, 10, 10, 10, 30]
    assert bridged.missing_total.tolist() == [0, 0, 1, 2, 2]


def test_a_new_baseline_after_a_long_gap_makes_no_step():
    samples = GapBridge(100).push(np.array([0, 10, *[NAN] * 20, 9000, 9005])).samples
    assert samples[-3:].tolist() == [10, 10, 15]


def test_leaving_a_rail_makes_no_step():
    bridged = GapBridge(100).push(np.array([*[1023.0] * 300, 500, 502]))
    assert bridged.samples[-3:].tolist() == [0, 0, 2]
    assert bridged.unchanged_for[-3:].tolist() == [299, 0, 0]


@given(
    st.lists(st.tuples(st.sampled_from([NAN, 0.0, 7.0, -300.0]), st.integers(1, 140)), min_size=1),
    st.sets(st.integers(1, 600), max_size=40),
)
def test_any_split_gives_the_same(runs, cuts):
    steps = np.repeat(*zip(*runs, strict=True))
    bridge = GapBridge(50)
    parts = [bridge.push(part) for part in np.split(steps, sorted(cuts)) if len(part)]
    assert np.array_equal(np.hstack(parts), GapBridge(50).push(steps))
