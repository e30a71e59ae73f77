"""The decision rules of Pan and Tompkins (1985), online and with bounded work per sample.

Departures from the paper:

- Signal and noise levels are order statistics of the last eight peaks (after Hamilton and
  Tompkins 1986), so one artefact, or the large beats of bigeminy, cannot blind the detector.
- Both thresholds apply to the integrated signal alone.
- The refractory period goes to the highest peak within it, not the first.
- Search-back keeps only the best peak so far, and for at most two seconds.
- Thresholds never decay. When the signal shrinks, they are learned anew from peaks that are as
  sharp as a QRS and stand clear of the baseline, which P waves and noise do not. The peaks that
  were passed over meanwhile are then looked at again.
- The size and sharpness of the last steady run of beats are remembered. A peak that has both is a
  beat, however far an overload has raised the threshold.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, Ints, swing, to_samples

REFRACTORY = to_samples(0.195)
_PEAK_SEARCH = to_samples(0.07)
_REPORT_DELAY = QrsEnergy.ENVELOPE_DELAY + 2
# How long after its R peak a beat is reported at the latest, search-back aside.
LATENCY = _PEAK_SEARCH + REFRACTORY + _REPORT_DELAY

_LEARNING = to_samples(1.8)
_T_WAVE_SPAN = to_samples(0.36)
_T_WAVE_RATIO = 0.4
_THRESHOLD_SHARE = 0.22  # of the way from the noise level to the signal level
_SEARCH_BACK_RR = 1.5
_SEARCH_BACK_SPAN = 2 * FS_HZ
_RELEARN_AFTER = to_samples(1.5)
_RELEARN_PROMINENCE = 6.0
_SHARPNESS_SHARE = 0.8  # of the recent beats' slope for each millivolt of swing
_MEMORY = 8
# What an ordinary QRS has. A spike or noise may be sharper, and must not set the standard.
_MOST_SHARPNESS = 0.25
_FIRST_PROMINENCE = 3.0  # before any steady run, there is no P wave to beware of
_STEADY_BEATS = 5
_STEADY_HEIGHT, _STEADY_RR = 1.7, 1.5  # the greatest against the least
_STEADY_PROMINENCE = 3.0  # against the peaks between them
_LIKE_STEADY = 0.6


class Detection(NamedTuple):
    """A QRS complex. Samples are counted at 360 Hz."""

    r_sample: int
    known_at: int  # how many samples had arrived when it was found
    height: float  # of the envelope
    threshold: float
    searched_back: bool


@dataclass(slots=True)
class _Peak:
    sample: int
    height: float


class PanTompkins:
    """Finds QRS complexes of any size and polarity in integer samples at 360 Hz.

    `floor_mv` is the least swing that counts as a beat; by default there is none.
    """

    def __init__(self, start: int = 0, floor_mv: float = 0.0) -> None:
        self.signals = QrsEnergy(start)
        self._floor_mv = floor_mv
        self._edge = np.zeros(2)
        self._pending: _Peak | None = None
        self._first_peaks: list[_Peak] | None = []
        self._last = _Peak(start - FS_HZ, 0.0)
        self._runner_up: _Peak | None = None
        self._search_at: float = math.inf
        self._heights: deque[float] = deque(maxlen=_MEMORY)
        self._noise = deque([0.0] * _MEMORY, maxlen=_MEMORY)
        self._intervals = deque([FS_HZ] * _MEMORY, maxlen=_MEMORY)
        self._sharpness: deque[float] = deque([0.0], maxlen=_MEMORY)
        self._level = self._upper_level = 0.0
        self._steady_height = self._steady_sharpness = 0.0
        self._passed_over: deque[_Peak] = deque(maxlen=2 * _MEMORY)
        self._now = start
        self._found: list[Detection] = []

    def push(self, steps: Ints) -> list[Detection]:
        if not len(steps):
            return []
        envelope = np.concatenate((self._edge, self.signals.push(steps)))
        self._edge = envelope[-2:]
        middle = envelope[1:-1]
        tops = np.flatnonzero((middle > envelope[:-2]) & (middle >= envelope[2:]))
        first = self.signals.envelope.end - len(middle) - 1
        due, highest = -math.inf, 0.0
        for sample, height in zip((tops + first).tolist(), middle[tops].tolist(), strict=True):
            if sample > due:
                due = self._settle(sample - 1)
                highest = self._pending.height if self._pending else 0.0
            if height > highest:
                self._pending, highest = _Peak(sample, height), height
                due = min(sample + REFRACTORY, self._search_at)
        self._settle(self.signals.envelope.end - 2)
        found, self._found = self._found, []
        return found

    def earliest_r_sample(self) -> int:
        """No beat that is still to be reported has its R peak before this, search-back aside."""
        peak = self._pending.sample if self._pending else self.signals.envelope.end - 2
        return peak - _PEAK_SEARCH

    def next_search_back(self) -> float:
        """The earliest `known_at` of a beat that the present wait ends in."""
        relearning = max(
            self.earliest_r_sample() + _PEAK_SEARCH, self._last.sample + _RELEARN_AFTER
        )
        return min(self._search_at, relearning + REFRACTORY) + _REPORT_DELAY

    def _settle(self, until: int) -> float:
        """Make each decision that is due by envelope sample `until`; return when the next is."""
        while True:
            confirm_at = self._pending.sample + REFRACTORY if self._pending else math.inf
            due = min(confirm_at, self._search_at)
            if due > until:
                return due
            self._now = int(due)
            if self._pending and due == confirm_at:
                peak, self._pending = self._pending, None
                self._judge(peak)
            else:
                self._search_at = math.inf
                self._search_back()

    def _judge(self, peak: _Peak) -> None:
        if self._floor_mv and peak.height < self._floor_mv and self._swing(peak) < self._floor_mv:
            return
        if self._first_peaks is not None:
            if not self._first_peaks:
                self._search_at = peak.sample + _LEARNING
            self._first_peaks.append(peak)
            return
        self._classify(peak, may_relearn=True)

    def _classify(self, peak: _Peak, *, may_relearn: bool) -> None:
        since = peak.sample - self._last.sample
        is_t_wave = since < _T_WAVE_SPAN and peak.height < _T_WAVE_RATIO * min(
            self._last.height, 2 * self._upper_level
        )
        threshold = math.inf if is_t_wave else self._threshold()
        overdue = self._search_at == math.inf and not is_t_wave
        if peak.height > threshold or (overdue and self._is_faint_qrs(peak)):
            self._accept(peak, threshold)
        elif since >= _T_WAVE_SPAN and self._is_like_steady_beats(peak):
            self._accept(peak, min(threshold, _THRESHOLD_SHARE * self._steady_height))
        elif may_relearn and since > _RELEARN_AFTER and self._is_small_qrs(peak):
            self._relearn_from(peak)
        else:
            self._passed_over.append(peak)
            self._noise.append(peak.height)
            if since >= _T_WAVE_SPAN and not (
                self._runner_up and self._runner_up.height > peak.height
            ):
                self._runner_up = peak

    def _relearn_from(self, peak: _Peak) -> None:
        self._learn_level(peak.height)
        earliest = max(self._last.sample + _T_WAVE_SPAN, peak.sample - 2 * _SEARCH_BACK_SPAN)
        alike = [
            other
            for other in self._passed_over
            if other.sample >= earliest and _are_alike(other.height, peak.height)
        ]
        for each in (*alike, peak):
            self._accept(each, self._threshold())

    def _is_like_steady_beats(self, peak: _Peak) -> bool:
        return (
            _are_alike(peak.height, self._steady_height)
            and peak.height / self._swing(peak) > _SHARPNESS_SHARE * self._steady_sharpness
        )

    def _note_steadiness(self) -> None:
        heights = sorted(list(self._heights)[-_STEADY_BEATS:])
        intervals = sorted(list(self._intervals)[1 - _STEADY_BEATS :])
        if (
            len(heights) == _STEADY_BEATS
            and heights[-1] < _STEADY_HEIGHT * heights[0]
            and intervals[-1] < _STEADY_RR * intervals[0]
            and intervals[0] > _T_WAVE_SPAN
            and heights[0] > _STEADY_PROMINENCE * min(self._noise)
        ):
            self._steady_height = heights[_STEADY_BEATS // 2]
            self._steady_sharpness = self._usual_sharpness()

    def _threshold(self) -> float:
        noise = min(sorted(self._noise)[_MEMORY // 2 - 1], self._level / 2)
        return noise + _THRESHOLD_SHARE * (self._level - noise)

    def _search_back(self) -> None:
        if self._first_peaks is not None:
            peaks, self._first_peaks = self._first_peaks, None
            self._learn_level(max(peak.height for peak in peaks))
            for peak in peaks:
                self._classify(peak, may_relearn=False)
            return
        best = self._runner_up
        if best and self._now - best.sample < _SEARCH_BACK_SPAN and self._is_faint_qrs(best):
            self._accept(best, self._threshold())

    def _learn_level(self, height: float) -> None:
        self._heights.clear()
        self._heights.extend([height] * 2)
        self._noise.extend([0.0] * (_MEMORY // 2))
        self._level = self._upper_level = height

    def _accept(self, peak: _Peak, threshold: float) -> None:
        self._intervals.append(min(peak.sample - self._last.sample, _SEARCH_BACK_SPAN))
        self._heights.append(peak.height)
        ranked = sorted(self._heights)
        self._upper_level = ranked[len(ranked) * 2 // 3]
        self._level = max(ranked[len(ranked) // 3], 0.5 * self._upper_level)
        if peak.height >= self._level:
            self._sharpness.append(peak.height / self._swing(peak))
            self._note_steadiness()
        self._last, self._runner_up = peak, None
        wait = _SEARCH_BACK_RR * sorted(self._intervals)[_MEMORY // 2]
        self._search_at = max(self._now + 1, peak.sample + round(wait) + REFRACTORY)
        first = peak.sample - _PEAK_SEARCH
        around = self.signals.band.between(first, peak.sample + _PEAK_SEARCH + 1)
        r_sample, late = first + int(abs(around).argmax()), self._now > peak.sample + REFRACTORY
        known_at = self._now + _REPORT_DELAY
        self._found.append(Detection(r_sample, known_at, peak.height, threshold, late))

    def _swing(self, peak: _Peak) -> float:
        around = self.signals.smooth.between(peak.sample - 36, peak.sample + 37)
        return swing(around) or math.inf

    def _usual_sharpness(self) -> float:
        return sorted(self._sharpness)[len(self._sharpness) // 2]

    def _is_sharp(self, peak: _Peak) -> bool:
        usual = self._usual_sharpness()
        return peak.height / self._swing(peak) > _SHARPNESS_SHARE * usual

    def _is_faint_qrs(self, peak: _Peak) -> bool:
        """The second threshold. A P wave may pass it, but is blunt."""
        threshold = self._threshold()
        return peak.height > threshold / 2 and (
            peak.height > 0.8 * threshold or self._is_sharp(peak)
        )

    def _is_small_qrs(self, peak: _Peak) -> bool:
        recent = self.signals.envelope.between(peak.sample - _RELEARN_AFTER, peak.sample)
        floor = np.sort(recent[::6])[len(recent) // 18]
        prominence = _RELEARN_PROMINENCE if self._steady_height else _FIRST_PROMINENCE
        sharpness = min(self._steady_sharpness, _MOST_SHARPNESS)
        return bool(
            0 < prominence * floor < peak.height
            and peak.height > 0.5 * recent[:-REFRACTORY].max()
            and peak.height / self._swing(peak) > _SHARPNESS_SHARE * sharpness
        )


def _are_alike(height: float, other: float) -> bool:
    return _LIKE_STEADY * other < height < other / _LIKE_STEADY
