"""Runs the pipeline over a strip, and keeps what each of its networks was asked."""

from __future__ import annotations

import numpy as np

from classifiers.adaptive.decision import REJECT_ABOVE
from classifiers.adaptive.judge import CLASSES, FEATURE_SET, Chances, Judge
from classifiers.adaptive.templates import RECENT_SHARE
from dsp.units import FS_HZ, Floats
from monitor.analysis.models import Models
from monitor.analysis.waveform import ORGANISED, Waveform
from monitor.events import Beat
from monitor.study.scoring.ec57 import MATCH_WINDOW_S
from monitor.study.strips import Strip

NORMAL, EARLY, FALSE = map(CLASSES.index, "NSX")
_BESIDE_S = 0.09  # so far off, it may as well be a P wave or noise beside the beat
_SAME_DETECTION = 24  # samples


class Onlooker:
    """A judge of beats and rhythms that notes each question, and answers as `judge` does.

    In the first round there is no judge yet, and it answers with the truth.
    """

    feature_set = FEATURE_SET
    skips_familiar = False  # or the easy examples would be missing

    def __init__(self, strip: Strip, judge: Judge | None) -> None:
        self._strip, self._judge = strip, judge
        self._fibrillation = [span[:2] for span in strip.spans if span.rhythm == "VF"]
        self._taken = -1, 0  # the reference beat that was last accepted, and where
        # The features, the true class, and the judge's trust in that.
        self.beats: list[tuple[Floats, int, float]] = []
        self.timings: list[tuple[Floats, int, float]] = []
        self.shapes: list[tuple[Floats, int, float]] = []
        self.waveforms: list[tuple[Floats, float]] = []  # each with the time of its end
        self.atrial: list[tuple[Floats, float]] = []  # each with the time of its middle
        events = strip.analyse(Models(self, self))
        self.labelled = [event for event in events if isinstance(event, Beat)]

    def normality(self, profile: Floats, r_sample: int) -> float:
        _, truth = self._truth(r_sample / FS_HZ)
        if truth is not None and CLASSES[truth] != "F":
            # Only a common shape can be taken for the normal one, so those matter most.
            weight = 0.25 + 3 * profile[RECENT_SHARE]
            self.shapes.append((profile, int(CLASSES[truth] in "VX"), weight))
        if self._judge:
            return self._judge.normality(profile, r_sample)
        return 0.5 if truth is None else 0.2 if CLASSES[truth] in "VX" else 0.9

    def chances(self, features: Floats, r_sample: int) -> Chances:
        reference, truth = self._truth(r_sample / FS_HZ)
        if reference == self._taken[0] and r_sample > self._taken[1] + _SAME_DETECTION:
            truth = FALSE  # the same wide beat, found twice
        if self._judge:
            answer = self._judge.chances(features, r_sample)
        else:
            doubt = 0.1 if r_sample % 3 == 0 else 0.0  # so that there are examples of each wait
            answer = Chances(*(np.eye(len(CLASSES))[truth or 0] * (1 - doubt) + doubt / 5).tolist())
        if reference is not None and answer.false <= REJECT_ABOVE:
            self._taken = reference, r_sample
            if truth is None and self._strip.beat_classes[reference] == "N":
                truth = NORMAL
        elif reference is not None and truth is None and self._strip.beat_classes[reference] == "N":
            truth = FALSE  # whichever of the two it is, it is not ectopic
        if truth is not None:
            self.beats.append((features, truth, answer[truth]))
        return answer

    def earliness(self, timing: Floats, r_sample: int) -> float:
        reference, truth = self._truth(r_sample / FS_HZ)
        if self._judge:
            answer = self._judge.earliness(timing, r_sample)
        else:
            answer = abs((truth == EARLY) - (0.2 if r_sample % 2 else 0.0))
        if reference is not None and truth in (NORMAL, EARLY):
            self.timings.append((timing, truth, answer if truth == EARLY else 1 - answer))
        return answer

    def waveform(self, features: Floats, now: int) -> Waveform:
        self.waveforms.append((features, now / FS_HZ))
        return ORGANISED

    def atrial_fibrillation(self, features: Floats, time_s: float) -> float:
        self.atrial.append((features, time_s))
        return 0.0

    def _truth(self, time_s: float) -> tuple[int | None, int | None]:
        """The reference beat that a detection stands for, and its class; None if not known."""
        times_s = self._strip.beat_times_s
        if any(start_s <= time_s < end_s for start_s, end_s in self._fibrillation):
            return None, None
        after = int(times_s.searchsorted(time_s))
        nearby = [index for index in (after - 1, after) if 0 <= index < len(times_s)]
        off_s, nearest = min(((abs(times_s[i] - time_s), i) for i in nearby), default=(1.0, 0))
        if off_s > MATCH_WINDOW_S:
            return None, FALSE
        name = self._strip.beat_classes[nearest]
        if name not in CLASSES or (off_s > _BESIDE_S and name == "N"):
            return nearest, None
        return nearest, CLASSES.index(name)
