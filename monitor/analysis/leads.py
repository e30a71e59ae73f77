"""The first lead, and a second that is woken to confirm an alarm or to take over."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Iterator

import numpy as np

from classifiers.adaptive.classifier import JudgedDetection
from classifiers.adaptive.templates import NamedShapes
from devices.source import SourceInfo
from dsp.ring import RingBuffer
from dsp.units import FS_HZ, Floats, to_samples
from monitor.analysis.lead import LeadAnalysis
from monitor.analysis.models import Models
from monitor.analysis.shapes import Shape, shapes_of
from monitor.analysis.source_time import SourceTime

_CATCH_UP = 30 * FS_HZ  # of the past, for a woken lead to learn its beats from
_FIRST_SEARCH = 5 * FS_HZ  # that the first lead gets to find a heartbeat alone
_STAY_AWAKE = 20 * FS_HZ
_RETURN_AFTER = 8 * FS_HZ
_SUSPICIOUS_SILENCE = to_samples(1.9)
_SAME_BEAT, _NEXT_BEAT = to_samples(0.16), to_samples(0.25)


class Leads:
    """The second always helps to label the first's beats. Only when woken does it find its own."""

    def __init__(
        self, info: SourceInfo, columns: tuple[int, ...], time: SourceTime, models: Models
    ) -> None:
        self._info, self.columns, self._time, self._models = info, columns, time, models
        self.first = self.active = LeadAnalysis(
            info.fs_hz, time.start, info.calibrated, models, paired=len(columns) > 1
        )
        self._second: LeadAnalysis | None = None
        self._waiting = RingBuffer(time.samples_for(_CATCH_UP + FS_HZ), time.start)
        self._needed_at = 0
        self._last_r = -FS_HZ
        self._handed_over: deque[JudgedDetection] = deque()

    @property
    def active_column(self) -> int:
        return self.columns[self.active is not self.first]

    @property
    def active_name(self) -> str:
        return self._info.leads[self.active_column]

    def next_due(self) -> float:
        return self.active.classifier.next_due()

    def shapes(self) -> tuple[Shape, ...]:
        return shapes_of(self.active.classifier)

    def named_shapes(self) -> NamedShapes:
        return self.first.classifier.named_shapes()

    def inherit(self, shapes: NamedShapes) -> None:
        self.first.classifier.inherit(shapes)

    def name_shape(self, shape: int, label: str) -> None:
        self.active.classifier.pin(shape, label)

    def relearn(self) -> None:
        self.active.classifier.relearn(self._time.now)

    def use(self, models: Models) -> None:
        """Change the models, keeping what has been learned of the patient."""
        self._models = models
        for lead in filter(None, (self.first, self._second)):
            lead.classifier.judge = models.beats

    def end(self, padding: int) -> None:
        """Pad the end of the signal with missing samples, which are not to be judged."""
        self.push(np.full((padding, len(self.columns)), np.nan))
        for lead in filter(None, (self.first, self._second)):
            lead.next_check = sys.maxsize

    def push(self, steps: Floats) -> None:
        self.first.push(steps)
        if len(self.columns) > 1:
            self._waiting.extend(steps[:, 1])
            if self._second:
                self._second.push(steps[:, 1:])

    def advance(self, now: int) -> Iterator[JudgedDetection]:
        """Yield the beats of the analysed lead that are known by `now`."""
        while self._handed_over:
            self._last_r = self._handed_over[0].r_sample
            yield self._handed_over.popleft()
        for beat in self.active.advance(now):
            if beat.r_sample - self._last_r >= _SAME_BEAT:
                self._last_r = beat.r_sample
                yield beat

    def other(self, now: int) -> LeadAnalysis | None:
        """The lead that is not being analysed, brought up to `now`; None if there is no other."""
        if len(self.columns) < 2:
            return None
        self._needed_at = now
        if self._second is None:
            start = max(self._time.start, self._time.sample_of(now - _CATCH_UP))
            self._second = LeadAnalysis(
                self._info.fs_hz, start, self._info.calibrated, self._models
            )
            self._second.push(np.array(self._waiting.between(start, self._waiting.end))[:, None])
        return self._catch_up(now)

    def _catch_up(self, now: int) -> LeadAnalysis | None:
        other = self._second if self.active is self.first else self.first
        if other:
            deque(other.advance(now), maxlen=0)
        return other

    def choose(self, now: int) -> None:
        """Hand the analysis to whichever lead can do it, preferring the first."""
        active = self.active
        fibrillating = active.fibrillating
        if active.search.searching and now - active.search.since < _FIRST_SEARCH:
            failing = active.trust.dead
        else:
            failing = not active.analysable or active.beats.is_silent_for(_SUSPICIOUS_SILENCE, now)
        if not (failing or fibrillating) and active is self.first:
            if self._second and self._catch_up(now) and now - self._needed_at > _STAY_AWAKE:
                self._second = None
            return
        other = self.other(now)
        if other is None or other.trust.dead:
            return
        if fibrillating:
            better = other.shows_normal_beats(now - 4 * FS_HZ, other.beats.settled(now))
        else:
            recovered = other is self.first and now - other.good_since >= _RETURN_AFTER
            better = active.trust.dead or recovered or (failing and self._does_better(other, now))
        if better:
            self._hand_over(other, now)

    def _does_better(self, other: LeadAnalysis, now: int) -> bool:
        if other.trust.noisy:
            return False
        if other.fibrillating:
            return True
        if not self.active.analysable:
            return now - other.good_since >= 3 * FS_HZ
        unseen = other.beats.since(self.active.beats.silent_since + _NEXT_BEAT)
        return any(_is_certain(beat) for beat in unseen)

    def _hand_over(self, other: LeadAnalysis, now: int) -> None:
        missed = other.beats.since(max(self._last_r + _NEXT_BEAT, now - 4 * FS_HZ))
        self._handed_over.extend(beat._replace(known_at=now, searched_back=True) for beat in missed)
        self.active = other


def _is_certain(beat: JudgedDetection) -> bool:
    template = beat.template
    return template is not None and template.count > 4 and beat.chances.false < 0.1
