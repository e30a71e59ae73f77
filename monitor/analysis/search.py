"""Whether a lead shows a heartbeat at all. Until it does, its detections are held back."""

from __future__ import annotations

from collections import Counter
from enum import Enum, auto
from itertools import pairwise
from statistics import fmean, median

import numpy as np

from classifiers.adaptive.classifier import AdaptiveClassifier, JudgedDetection
from classifiers.adaptive.geometry import GRID
from classifiers.adaptive.templates import Template
from dsp import quality
from dsp.lead import Lead
from dsp.units import FS_HZ, swing

_HELD = 9 * FS_HZ  # three beats at 20 a minute, and the wait for the last
_STILL_OFF = FS_HZ // 4  # before the last look that found them so
_LOST_AFTER = 8 * FS_HZ
_KNOWN_AFTER = 5  # beats of a shape
# So many beats of one shape, whose mean probability of being no beat is at most this.
_CONVINCING = ((3, 0.1), (4, 0.25), (6, 0.45))
_LEAST_SHARE = 0.3  # of the detections that came meanwhile
# Noise blurs the shape of small beats, and not their pace; or the beats may be of many shapes.
_STEADY_BEATS, _STEADY_FALSE, _STEADY_RR, _STEADY_HEIGHT = 5, 0.2, 1.3, 1.8
_SURE_BEATS, _SURE_FALSE = 7, 0.03
_LEARNED_AFTER, _SETTLED_AFTER = 7, 16  # beats
_QRS = np.abs(GRID) <= 36
_QRS_SHARPNESS = 0.21  # the envelope for each millivolt of swing; a P wave has less
_KNOWN_SHAPE_FALSE = 0.2
_LEAST_OF_HUM = 0.02  # a smaller wave may be what the hum filter left


class Cause(Enum):
    START = auto()
    LEADS_OFF = auto()
    NOISE = auto()


class Search:
    """Noise passes for a beat now and then, but not for the same beat again and again."""

    def __init__(self, signal: Lead, classifier: AdaptiveClassifier) -> None:
        self._signal, self._classifier = signal, classifier
        self.searching, self.cause = True, Cause.START  # the cause of the latest search
        self.since = self._last_known_beat = signal.start
        self._held: list[JudgedDetection] = []
        self._good_beats = 0
        self._unlearned_to = -1

    @property
    def learned(self) -> bool:
        """A rhythm has been, so that its end means something."""
        return self._good_beats >= _LEARNED_AFTER

    def begin(self, cause: Cause, now: int) -> None:
        self.searching, self.cause, self.since, self._held = True, cause, now, []
        normal = self._classifier.normal()
        # With few beats alike, the rhythm was movement, beside which a QRS passes for silence.
        if self.learned and normal and normal.count < min(_SETTLED_AFTER, self._good_beats / 2):
            self._good_beats = 0
            self._classifier.relearn(now)
        self._good_beats *= self.learned

    def has_lost_the_beats(self, now: int) -> bool:
        return not self.searching and now - self._last_known_beat > _LOST_AFTER

    def take(self, detection: JudgedDetection) -> list[JudgedDetection] | None:
        """Return the beats that count from now on; None if all so far are to be judged again."""
        if not self.searching:
            if not (template := detection.template):
                return self._take_rejected(detection)
            self._held.clear()
            if template.count > 2 or detection.chances.false < _SURE_FALSE:
                self._last_known_beat = detection.r_sample
                self._good_beats += 1
            return [detection]
        if self.cause is Cause.LEADS_OFF and detection.r_sample < self.since - _STILL_OFF:
            return []
        now = detection.known_at
        self._held = [each for each in self._held if now - each.r_sample < _HELD] + [detection]
        first = self._first_of_heartbeat() if detection.is_beat else None
        if first is None:
            return []
        held, self._held, self.searching = self._held, [], False
        self._last_known_beat = detection.r_sample
        beats = [each for each in held if each.is_beat and each.r_sample >= first]
        if self.learned:
            beats[0] = beats[0]._replace(follows_on=False)
            return [b._replace(known_at=now, searched_back=b is not detection) for b in beats]
        counts = Counter(beat.template for beat in beats if beat.template)
        shapes = [shape for shape, count in counts.most_common(2) if count > 1]
        intervals = [b.r_sample - a.r_sample for a, b in pairwise(beats)]
        # In bigeminy, the middle of two is the pace of the sinus node.
        pace = median(intervals[len(intervals) % 2 :] or intervals) / FS_HZ
        self._classifier.reconsider([each.proposal for each in held], shapes, pace, now)
        return None

    def _take_rejected(self, detection: JudgedDetection) -> list[JudgedDetection] | None:
        """If the first beats were artefact, the true ones are rejected for being unlike them."""
        self._held = latest = [*self._held[-2:], detection]
        if not (
            self._good_beats < _SETTLED_AFTER
            and len(latest) == 3
            # Once is enough, or the same three could be taken and dropped in turn for ever.
            and latest[0].proposal.r_sample > self._unlearned_to
            and all(map(_is_sharp, latest))
            and _keep_step(latest)
        ):
            return []
        self._good_beats, now = 0, detection.known_at
        self._unlearned_to = detection.proposal.r_sample
        self.begin(Cause.START, now)
        pace = (latest[-1].r_sample - latest[0].r_sample) / 2 / FS_HZ
        self._classifier.reconsider([each.proposal for each in latest], [], pace, now)
        return None

    def _first_of_heartbeat(self) -> int | None:
        """The R peak of the first of the beats that convince, if some do."""
        newest = self._held[-1]
        shape = newest.template
        assert shape
        if swing(shape.wave) < _LEAST_OF_HUM * quality.hum_mv(self._signal, newest.known_at):
            return None
        if self.learned and self._is_known(shape) and newest.chances.false < _KNOWN_SHAPE_FALSE:
            return newest.r_sample
        alike = [each for each in self._held if each.template is shape]
        for count, most_false in _CONVINCING:
            latest = alike[-count:]
            meanwhile = sum(each.r_sample >= latest[0].r_sample for each in self._held)
            if (
                len(latest) == count >= _LEAST_SHARE * meanwhile
                and fmean(each.chances.false for each in latest) <= most_false
            ):
                return latest[0].r_sample
        beats = [each for each in self._held if each.is_beat][-_STEADY_BEATS:]
        false = fmean(beat.chances.false for beat in beats)
        if len(beats) == _STEADY_BEATS and false <= _STEADY_FALSE and _keep_step(beats):
            return beats[0].r_sample
        latest = self._held[-_SURE_BEATS:]
        if len(latest) == _SURE_BEATS and all(each.is_beat for each in latest):
            sure = fmean(each.chances.false for each in latest) <= _SURE_FALSE
            return latest[0].r_sample if sure else None
        return None

    def _is_known(self, shape: Template) -> bool:
        return shape is self._classifier.normal(_KNOWN_AFTER)


def _is_sharp(detection: JudgedDetection) -> bool:
    size = swing(detection.wave[_QRS])
    return not detection.lone_spike and detection.proposal.height > _QRS_SHARPNESS * size


def _keep_step(beats: list[JudgedDetection]) -> bool:
    intervals = [after.r_sample - before.r_sample for before, after in pairwise(beats)]
    heights = [beat.proposal.height for beat in beats]
    return max(intervals) < _STEADY_RR * min(intervals) and max(heights) < _STEADY_HEIGHT * min(
        heights
    )
