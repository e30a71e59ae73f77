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
_UPDATE_S = 1.0
_DISAGREEMENT_S = 0.015
_NEWEST = 7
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
    lateness_s -= np.sort(lateness_s)[len(lateness_s) // 2]
    # The newest arrivals count extra, so that a line that has stopped fitting shows at once.
    newest_s = np.sort(lateness_s[-_NEWEST:])
    return slope, float(np.abs(lateness_s).mean() + abs(newest_s[len(newest_s) // 2]) / 4)


class RateMeter:
    """Follows the pace of a board, which is set either by a timer or by its serial link.

    A sketch that prints as fast as the link allows takes longer over 1023 than over 87, so its
    clock is the count of bytes, not of frames.
    """

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self._byte_s = 0.0
        self._by_link = False
        self._arrivals: deque[tuple[float, int, int]] = deque()
        self._frames = self._bytes = 0
        self._updated = (0.0, 0, 0)

    def restart(self) -> None:
        """Keep the estimate, but do not measure across this moment."""
        self._arrivals.clear()

    def period_s(self, frame: Frame) -> float | None:
        """Return how long after the previous frame this one was sampled, once that is known."""
        if self._by_link:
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
        if enough and self._is_due(arrived_s):
            self._updated = self._arrivals[-1]
            self._estimate()

    def _is_due(self, time_s: float) -> bool:
        """Measure now and then, and as soon as the two clocks part, to see which one is right."""
        then_s, frames_then, bytes_then = self._updated
        if self.rate_hz is None or time_s - then_s >= _UPDATE_S:
            return True
        by_frames_s = (self._frames - frames_then) / self.rate_hz
        by_bytes_s = (self._bytes - bytes_then) * self._byte_s
        return abs(by_frames_s - by_bytes_s) > _DISAGREEMENT_S + 0.03 * by_frames_s

    def _estimate(self) -> None:
        arrivals = np.array(self._arrivals)
        times_s, frames, sizes = (arrivals - arrivals[0]).T
        frame_s, frame_scatter_s = _fit(frames, times_s)
        if frame_s <= 0:
            return
        self._byte_s = frame_s
        if self._bytes > self._frames:  # only text says how long its frames are
            byte_s, byte_scatter_s = _fit(sizes, times_s)
            by_link = self._by_link
            if self.rate_hz is None:
                by_link = any(abs(byte_s * b / _BITS_PER_BYTE - 1) < 0.03 for b in COMMON_BAUDS)
            # While lines are of one length, the two clocks fit alike and it matters little.
            better_s, worse_s = sorted((byte_scatter_s, frame_scatter_s))
            if worse_s > 1.5 * better_s + 0.001:
                by_link = byte_scatter_s < frame_scatter_s
            self._byte_s, self._by_link = byte_s, by_link
        self.rate_hz = 1 / frame_s
