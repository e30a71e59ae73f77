"""The same beats seen in a second lead, which keeps shapes of its own but detects nothing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from classifiers.adaptive.geometry import MAX_SHIFT, SEGMENT_BEFORE, TINY
from classifiers.adaptive.templates import MATCH_DISTANCE
from classifiers.adaptive.tracker import AlignedDetection, Tracker
from dsp.lead import Lead
from dsp.pan_tompkins import Detection
from dsp.units import Floats

LATEST_PEAK = MAX_SHIFT  # samples after the first lead's
_EARLIEST_PEAK = 24
_USUAL_THRESHOLD = 0.3  # of the normal height, where the detector's mostly lies
_MEMORY_BEATS = 12
_LEAST_AGREEMENT = 0.4
_LIKE_NORMAL = 0.15
_SAME_SIGNAL = 0.995  # correlation
_STANDS_OUT = 4.0  # times the usual distance from the normal shape
_LEARNS_FOR, _RESTS_AFTER, _LOOKS_EVERY = 16, 2, 6  # beats
_QRS = slice(SEGMENT_BEFORE - 60, SEGMENT_BEFORE + 120, 4)


class SecondLead:
    """It has a say only while it is live, is no copy, and shows the first lead's normal beats."""

    def __init__(self, lead: Lead, first: Lead, judge: Callable[[Floats], float]) -> None:
        self._lead, self._first = lead, first
        self.tracker = Tracker(lead, judge, is_second=True)
        self._agreement = _LEAST_AGREEMENT
        self._usual_distance = MATCH_DISTANCE / _STANDS_OUT
        self._calm_beats = self._lag = 0
        self.disputed_beats = 0  # in a row: V by the first lead, and of the normal shape here

    def rests(self, first: AlignedDetection, *, calm: bool) -> bool:
        """While the first lead shows the same beat at the same pace, few need be looked at here."""
        self._calm_beats = self._calm_beats + 1 if calm else 0
        resting = (
            self._calm_beats > _RESTS_AFTER
            and self._calm_beats % _LOOKS_EVERY > 0
            and self.tracker.beats > _LEARNS_FOR
        )
        if resting:
            self.tracker.pass_over(first.r_sample + self._lag)
        return resting

    def examine(self, detection: Detection) -> AlignedDetection | None:
        lead, r_sample = self._lead, detection.r_sample
        if lead.unchanged_s(r_sample + 36) > 0.15 or lead.missing_s(r_sample - 60, r_sample + 90):
            self.tracker.forget_last_beat()
            return None
        start = r_sample - _EARLIEST_PEAK
        peak = start + int(np.abs(lead.band.between(start, r_sample + LATEST_PEAK + 1)).argmax())
        around = lead.envelope.between(peak - 16, peak + 17)
        height = around.item(around.argmax()) + TINY
        usual = self.tracker.bank.normal.height if self.tracker.beats else height
        seen = detection._replace(r_sample=peak, height=height, threshold=_USUAL_THRESHOLD * usual)
        return self.tracker.examine(seen, late_by=max(0, peak - r_sample))

    def stands_out(self, aligned: AlignedDetection) -> bool:
        least = max(MATCH_DISTANCE, _STANDS_OUT * self._usual_distance)
        return self._agreement > _LEAST_AGREEMENT and aligned.normal_distance > least

    def has_a_say(self, aligned: AlignedDetection) -> bool:
        if self._agreement <= _LEAST_AGREEMENT:
            return False
        start = aligned.detection.r_sample - SEGMENT_BEFORE
        one, other = (
            np.diff(lead.smooth.between(start, start + _QRS.stop)[_QRS])
            for lead in (self._first, self._lead)
        )
        return bool(one.dot(other) ** 2 < _SAME_SIGNAL**2 * one.dot(one) * other.dot(other))

    def note_normal_beat(self, first: AlignedDetection, aligned: AlignedDetection) -> None:
        """The beat was normal by all accounts."""
        self._lag = aligned.r_sample - first.r_sample
        rate = 1 / min(self.tracker.beats + 2, _MEMORY_BEATS)
        agrees = aligned.normal_distance < _LIKE_NORMAL and self.tracker.beats > 0
        self._agreement += rate * (agrees - self._agreement)
        self._usual_distance += rate * (min(aligned.normal_distance, 0.3) - self._usual_distance)
