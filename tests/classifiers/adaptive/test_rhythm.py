import numpy as np

from classifiers.adaptive.rhythm import Rhythm


def test_the_slow_levels_are_those_of_the_last_32_intervals():
    intervals = np.random.default_rng(0).normal(0, 0.2, 500).round(1).tolist()  # with many ties
    rhythm = Rhythm()
    for count, rr in enumerate(intervals, 1):
        rhythm.add(rr, conducted=True)
        ranked = sorted(intervals[:count][-32:])
        size = len(ranked)
        assert (rhythm.slow, rhythm.slowest) == (ranked[size * 3 // 4], ranked[size * 9 // 10])
