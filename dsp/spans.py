"""The stretches in which something holds."""

import numpy as np


def spans(flags: np.ndarray) -> list[tuple[int, int]]:
    """Return the start and end of each stretch of true values."""
    if flags.all():  # the usual case, many times a frame
        return [(0, len(flags))] if len(flags) else []
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
