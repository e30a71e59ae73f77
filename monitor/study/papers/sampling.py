"""Drawing training beats."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.units import Ints


def draw(
    random: np.random.Generator,
    eligible: NDArray[np.bool_],
    count: int,
    evenly_over: NDArray[Any] | None = None,
) -> Ints:
    """Return the indices of `count` eligible beats, or of all if there are fewer.

    `evenly_over` names each beat's group, such as its record. The groups then take turns, so a
    small one is used up before a large one gives more.
    """
    shuffled = random.permutation(np.flatnonzero(eligible))
    if evenly_over is not None:
        groups = evenly_over[shuffled]
        turns = np.empty(len(shuffled), np.int64)
        for group in np.unique(groups):
            members = groups == group
            turns[members] = np.arange(members.sum())
        shuffled = shuffled[turns.argsort(kind="stable")]
    return shuffled[:count]
