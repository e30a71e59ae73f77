"""A verdict on a signal that is not being monitored yet."""

from __future__ import annotations

from devices.source import Block, SourceInfo
from monitor.bed.advice import ADVICE, Adviser
from monitor.events import Quality, Vitals
from monitor.pipeline import Pipeline

_SEARCHING = "Searching for a heartbeat…"


class SignalCheck:
    """Runs the monitor's own analysis, so that a preview says what the monitor would."""

    def __init__(self, info: SourceInfo) -> None:
        self.words, self.is_good = _SEARCHING, False
        self._pipeline, self._adviser = Pipeline(info), Adviser()

    def push(self, block: Block) -> None:
        for vitals in self._pipeline.push(block):
            if isinstance(vitals, Vitals):
                advice, bpm = self._adviser.follow(vitals), vitals.heart_rate_bpm
                self.is_good = bool(bpm) and not advice
                good = f"{ADVICE[Quality.GOOD]}: {bpm or 0:.0f} beats a minute"
                self.words = good if self.is_good else str(advice or _SEARCHING)
