"""The first lead, and a second that is woken to confirm an alarm or to take over."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Iterator

import numpy as np

from classifiers.adaptive.classifier import Finding
from devices.source import SourceInfo
from dsp.ring import RingBuffer
from dsp.units import FS_HZ, Floats, to_samples
from monitor.analysis.channel import Channel
from monitor.analysis.models import Models

_CATCH_UP = 30 * FS_HZ  # of the past, for a woken lead to learn its beats from
_STAY_AWAKE = 20 * FS_HZ
_RETURN_AFTER = 8 * FS_HZ
_SUSPICIOUS_SILENCE = to_samples(1.9)
_SAME_BEAT = to_samples(0.16)


class Leads:
    """The second lead costs nothing while it sleeps: its samples only wait in a buffer."""

    def __init__(self, info: SourceInfo, start: int, models: Models) -> None:
        self._info, self._start, self._models = info, start, models
        self.first = self.active = Channel(info.fs_hz, start, info.calibrated, models)
        self.clock = self.first.lead.clock
        self._second: Channel | None = None
        self._waiting = RingBuffer(self.clock.sources_for(_CATCH_UP + FS_HZ), start)
        self._needed_at = 0
        self._last_r = -FS_HZ
        self._handed_over: deque[Finding] = deque()

    def use(self, models: Models) -> None:
        """Change the models, keeping what has been learned of the patient."""
        self._models = models
        for channel in filter(None, (self.first, self._second)):
            channel.classifier.judge = models.beats

    def stop_checking(self) -> None:
        """At the end of the signal, keep what pads it from being judged."""
        for channel in filter(None, (self.first, self._second)):
            channel.next_check = sys.maxsize

    def push(self, steps: Floats) -> None:
        self.first.push(steps[:, 0])
        if len(self._info.leads) > 1:
            self._waiting.extend(steps[:, 1])
            if self._second:
                self._second.push(steps[:, 1])

    def advance(self, now: int) -> Iterator[Finding]:
        """Yield the beats of the analysed lead that are known by `now`."""
        while self._handed_over:
            self._last_r = self._handed_over[0].r_sample
            yield self._handed_over.popleft()
        for finding in self.active.advance(now):
            if finding.r_sample - self._last_r >= _SAME_BEAT:
                self._last_r = finding.r_sample
                yield finding

    def witness(self, now: int) -> Channel | None:
        """The lead that is not being analysed, brought up to `now`; None if there is no other."""
        if len(self._info.leads) < 2:
            return None
        self._needed_at = now
        if self._second is None:
            start = max(self._start, self.clock.nearest_source(now - _CATCH_UP))
            self._second = Channel(self._info.fs_hz, start, self._info.calibrated, self._models)
            self._second.push(np.array(self._waiting.between(start, self._waiting.end)))
        return self._catch_up(now)

    def _catch_up(self, now: int) -> Channel | None:
        other = self._second if self.active is self.first else self.first
        if other:
            deque(other.advance(now), maxlen=0)
        return other

    def choose(self, now: int) -> None:
        """Hand the analysis to whichever lead can do it, preferring the first."""
        active = self.active
        silence = active.settled(now) - active.silent_since
        fibrillating = active.fibrillating_since is not None
        failing = active.dead or active.noisy or silence > _SUSPICIOUS_SILENCE
        if not (failing or fibrillating) and active is self.first:
            if self._catch_up(now) and now - self._needed_at > _STAY_AWAKE:
                self._second = None
            return
        other = self.witness(now)
        if other is None or other.dead:
            return
        if fibrillating:
            better = other.shows_normal_beats(now - 4 * FS_HZ, other.settled(now))
        else:
            recovered = other is self.first and now - other.good_since >= _RETURN_AFTER
            better = active.dead or recovered or (failing and self._does_better(other, now))
        if better:
            self._hand_over(other, now)

    def _does_better(self, other: Channel, now: int) -> bool:
        if other.noisy:
            return False
        if other.fibrillating_since is not None:
            return True
        if self.active.noisy:
            return now - other.good_since >= 3 * FS_HZ
        unseen = other.since(self.active.silent_since + to_samples(0.25))
        return any(_is_certain(finding) for finding in unseen)

    def _hand_over(self, other: Channel, now: int) -> None:
        missed = other.since(max(self._last_r + to_samples(0.25), now - 4 * FS_HZ))
        self._handed_over.extend(
            finding._replace(known_at=now, searched_back=True)
            for finding in missed
            if finding.label != "X"
        )
        self.active = other


def _is_certain(finding: Finding) -> bool:
    template = finding.template
    return template is not None and template.count > 4 and finding.probabilities[-1] < 0.1
