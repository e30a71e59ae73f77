"""Measuring a board's sampling rate from when its frames arrive."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from devices.detection import COMMON_BAUDS
from devices.formats.base import Frame

FIRST_ESTIMATE_S = 2.0
_LATER_ESTIMATE_S = 3.0
_WINDOW_S = 8.0
_UPDATE_S = 0.5
_BINS = 12
_BITS_PER_BYTE = 10


def _fit(amounts: NDArray[np.float64], times_s: NDArray[np.float64]) -> tuple[float, float]:
    """Return the seconds that one unit of `amounts` takes, and the scatter about that line.

    Buffers only ever make data late, so the line goes through the earliest arrival of each
    stretch. The median of its slopes ignores an opening backlog and a loss that went unseen.
    """
    bins = np.array_split(np.arange(len(amounts)), min(_BINS, len(amounts)))
    lag = max(1, len(bins) // 4)
    anchors = np.array([indices[-1] for indices in bins])
    for _ in range(3):
        late, early = anchors[lag:], anchors[:-lag]
        slopes = (times_s[late] - times_s[early]) / (amounts[late] - amounts[early])
        slope = float(np.sort(slopes)[len(slopes) // 2])
        lateness_s = times_s - slope * amounts
        anchors = np.array([indices[lateness_s[indices].argmin()] for indices in bins])
    scatter_s = np.sort(np.abs(lateness_s - np.sort(lateness_s)[len(lateness_s) // 2]))
    return slope, float(scatter_s[: len(scatter_s) * 19 // 20].mean())


class RateMeter:
    """Follows the pace of a board, which is set either by a timer or by its serial link.

    A sketch that prints as fast as the link allows takes longer over 1023 than over 87, so its
    clock is the count of bytes, not of frames.
    """

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self._byte_s: float | None = None  # set while the link paces the board
        self._arrivals: deque[tuple[float, int, int]] = deque()
        self._frames = self._bytes = 0
        self._updated_s = -np.inf

    def restart(self) -> None:
        """Keep the estimate, but do not measure across this moment."""
        self._arrivals.clear()

    def period_s(self, frame: Frame) -> float | None:
        """Return how long after the previous frame this one was sampled, once that is known."""
        if self._byte_s:
            return self._byte_s * frame.size_bytes
        return 1 / self.rate_hz if self.rate_hz else None

    def add(self, frames: Sequence[Frame], arrived_s: float) -> None:
        for frame in frames:
            self._frames += 1 + frame.lost
            self._bytes += frame.size_bytes * (1 + frame.lost)
        self._arrivals.append((arrived_s, self._frames, self._bytes))
        while arrived_s - self._arrivals[0][0] > _WINDOW_S:
            self._arrivals.popleft()
        needed_s = _LATER_ESTIMATE_S if self.rate_hz else FIRST_ESTIMATE_S
        enough = arrived_s - self._arrivals[0][0] >= needed_s and len(self._arrivals) > 2
        if enough and arrived_s - self._updated_s >= _UPDATE_S:
            self._updated_s = arrived_s
            self._estimate()

    def _estimate(self) -> None:
        arrivals = np.array(self._arrivals)
        times_s, frames, sizes = (arrivals - arrivals[0]).T
        frame_s, frame_scatter_s = _fit(frames, times_s)
        if frame_s <= 0:
            return
        if sizes[-1] > frames[-1]:  # only text says how long its frames are
            byte_s, byte_scatter_s = _fit(sizes, times_s)
            by_link = self._byte_s is not None
            if self.rate_hz is None:
                by_link = any(abs(byte_s * b / _BITS_PER_BYTE - 1) < 0.03 for b in COMMON_BAUDS)
            # While lines are of one length, the two clocks fit alike and it matters little.
            if abs(byte_scatter_s - frame_scatter_s) > 0.3 * max(
                byte_scatter_s, frame_scatter_s, 0.002
            ):
                by_link = byte_scatter_s < frame_scatter_s
            self._byte_s = byte_s if by_link else None
        self.rate_hz = 1 / frame_s
