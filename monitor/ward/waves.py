"""A bed's signal, cut into messages."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from devices.source import Block, SourceInfo
from monitor.events import Beat
from monitor.ward.messages import MAX_SAMPLE, MAX_WAVE_BEATS, MAX_WAVE_SAMPLES, Wave

MAX_RATE_HZ = 500.0
_MAX_BLOCKS = 250  # 5 s of a real-time source


class Waves:
    """One thread adds and another takes. What is not taken in time is dropped."""

    def __init__(self, info: SourceInfo, run: str) -> None:
        self._run = run
        self._factor = math.ceil(info.fs_hz / MAX_RATE_HZ)
        self.fs_hz = info.fs_hz / self._factor
        self._blocks: deque[Block] = deque(maxlen=_MAX_BLOCKS)
        self._beats: deque[Beat] = deque(maxlen=MAX_WAVE_BEATS)
        self._held = Block(0, np.empty((0, len(info.leads))))

    def add_block(self, block: Block) -> None:
        self._blocks.append(block)

    def add_beat(self, beat: Beat) -> None:
        self._beats.append(beat)

    def take(self) -> Wave | None:
        """Return the newest unbroken stretch, averaged down to `fs_hz`."""
        # Beats first: each was added after its block, so none can be ahead of the signal.
        beats = [self._beats.popleft() for _ in range(len(self._beats))]
        parts, end = [self._held.samples], self._held.end
        for block in [self._blocks.popleft() for _ in range(len(self._blocks))]:
            parts = [*parts, block.samples] if block.start == end else [block.samples]
            end = block.end
        samples, factor = np.concatenate(parts), self._factor
        last = end // factor
        first = max(math.ceil((end - len(samples)) / factor), last - MAX_WAVE_SAMPLES)
        whole = max(len(samples) - end % factor, 0)
        self._held = Block(end - len(samples) + whole, samples[whole:])
        count = max(last - first, 0)
        if not (count or beats):
            return None
        rows = samples[whole - count * factor : whole]
        rows = np.where(np.abs(rows) < MAX_SAMPLE, rows, np.nan)
        rows = rows.reshape(count, factor, samples.shape[1]).mean(axis=1)
        labels: list = [(round(beat.time_s, 3), beat.label) for beat in beats]
        return Wave(run=self._run, start=last - count, leads=rows.round(4).T.tolist(), beats=labels)
