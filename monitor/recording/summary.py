"""The figures that sum up a run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from monitor.events import Alarm, Beat, Vitals
from monitor.recording.reader import Trends


class Summary:
    """Running totals, in constant memory. Give it the beats in order."""

    def __init__(self) -> None:
        self.beats: Counter[str] = Counter()  # by label
        self.heart_rate_range_bpm: tuple[float, float] | None = None
        self.longest_rr: Beat | None = None  # the beat that ended it
        self.longest_run = 0  # of ventricular beats in a row
        self._run = 0
        self._runs_reaching: Counter[int] = Counter()
        self._seconds = self._analysed_seconds = self._rated_seconds = 0
        self._rate_sum = 0.0

    def add_beat(self, beat: Beat) -> None:
        self.beats[beat.label] += 1
        if beat.rr_s is None:
            self._run = 0
        elif self.longest_rr is None or beat.rr_s > (self.longest_rr.rr_s or 0):
            self.longest_rr = beat
        self._run = self._run + 1 if beat.label == "V" else 0
        if self._run in (2, 3):
            self._runs_reaching[self._run] += 1
        self.longest_run = max(self.longest_run, self._run)

    def add_vitals(self, vitals: Vitals) -> None:
        self._seconds += 1
        self._analysed_seconds += vitals.analysing
        if (rate := vitals.heart_rate_bpm) is not None:
            self._add_rates(rate, rate, rate, 1)

    def add_trends(self, trends: Trends) -> None:
        self._seconds += len(trends.time_s)
        self._analysed_seconds += int(trends.analysing.sum())
        rates = trends.heart_rate_bpm[np.isfinite(trends.heart_rate_bpm)]
        if len(rates):
            self._add_rates(float(rates.min()), float(rates.max()), float(rates.sum()), len(rates))

    def _add_rates(self, lowest: float, highest: float, total: float, seconds: int) -> None:
        low, high = self.heart_rate_range_bpm or (lowest, highest)
        self.heart_rate_range_bpm = min(low, lowest), max(high, highest)
        self._rate_sum += total
        self._rated_seconds += seconds

    @property
    def pairs(self) -> int:
        return self._runs_reaching[2] - self._runs_reaching[3]

    @property
    def runs(self) -> int:
        """The runs of three or more ventricular beats."""
        return self._runs_reaching[3]

    def longest_pause(self, alarms: Iterable[Alarm], end_s: float) -> tuple[float, float] | None:
        """Return its length and start. An asystole counts even if no beat ever ended it."""
        pauses = [
            ((end_s if alarm.end_s is None else alarm.end_s) - alarm.start_s, alarm.start_s)
            for alarm in alarms
            if alarm.name == "asystole"
        ]
        if (beat := self.longest_rr) and beat.rr_s:
            pauses.append((beat.rr_s, beat.time_s - beat.rr_s))
        return max(pauses, default=None)

    def analysed_text(self) -> str:
        return f"{self._analysed_seconds / self._seconds:.1%}" if self._seconds else "---"

    def beats_text(self) -> str:
        """Return, for one, `1,987 (N 1,543, V 444)`."""
        classes = ", ".join(f"{c} {self.beats[c]:,}" for c in "NSVFQ" if self.beats[c])
        return f"{self.beats.total():,} ({classes})" if classes else "none"

    def pvc_text(self) -> str:
        if not self.beats["V"]:
            return "none"
        return f"{self.beats['V']:,} ({self.beats['V'] / self.beats.total():.1%} of beats)"

    def heart_rate_text(self) -> str:
        if self.heart_rate_range_bpm is None:
            return "---"
        low, high = self.heart_rate_range_bpm
        return f"{low:.0f} to {high:.0f} bpm, mean {self._rate_sum / self._rated_seconds:.0f}"
