"""Turns detections into labelled beats, rejecting those that are not beats."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from classifiers.adaptive import decision, morphology, vetoes
from classifiers.adaptive.case import PLAINLY_NORMAL, Case
from classifiers.adaptive.judge import Chances, Judge
from classifiers.adaptive.second_lead import SecondLead
from classifiers.adaptive.surroundings import QUICK_WAIT
from classifiers.adaptive.templates import NamedShapes, Template, TemplateBank
from classifiers.adaptive.tracker import Description, Tracker
from dsp.lead import Lead
from dsp.pan_tompkins import Detection
from dsp.units import Floats, to_samples

LEARNING_BEATS = 8

_WELL_KNOWN = 5  # beats of the normal shape, before the vetoes rely on it
_COPY = 0.025  # the distance within which a beat is the normal one over again
_EARLY_MEMORY_BEATS = 100
_LEAST_RR = to_samples(0.16)
_GAP_S = 0.08  # a longer one may hide a QRS


class JudgedDetection(NamedTuple):
    """Samples are counted at 360 Hz."""

    r_sample: int
    known_at: int
    label: str  # an AAMI class, or X
    chances: Chances
    follows_on: bool  # no beat can have been missed since the last one
    searched_back: bool
    template: Template | None
    normal_distance: float
    p_wave_distance: float  # the logarithm of its distance from the normal shape's P wave
    wave: Floats  # on the grid, aligned with the normal shape
    lone_spike: bool  # rejected as a pacemaker's pulse without capture
    damaged: bool  # by a gap or a rail, so that its shape means nothing
    proposal: Detection

    @property
    def is_beat(self) -> bool:
        return self.label != "X"

    @property
    def ventricular(self) -> float:
        """The probability that it is a ventricular or fusion beat, unless the user has said."""
        if self.template and self.template.pinned:
            return float(self.template.pinned == "V")
        return 0.0 if self.damaged else self.chances.ventricular + self.chances.fused


class AdaptiveClassifier:
    """A plain beat waits for its T wave, an odd one a little more, a doubtful one for the next."""

    def __init__(self, lead: Lead, judge: Judge, second: Lead | None = None) -> None:
        self._lead, self._second_lead, self.judge = lead, second, judge
        self._waiting: deque[Detection] = deque()
        self._last_r: int | None = None
        self._last_known_at = 0
        self._start_tracking()

    def _start_tracking(self) -> None:
        # With a cycle, each dismissed lead would keep its buffers until a full collection.
        own = weakref.proxy(self)

        def normality(profile: Floats) -> float:
            return float(own.judge.normality(profile, own._last_r or 0))

        self._tracker = Tracker(self._lead, normality)
        second = self._second_lead
        self._second = SecondLead(second, self._lead, normality) if second else None
        self._case: Case | None = None
        self._early_share = 0.0

    @property
    def learning(self) -> bool:
        return self._tracker.beats < LEARNING_BEATS

    @property
    def templates(self) -> list[Template]:
        return self._bank.templates

    @property
    def _bank(self) -> TemplateBank:
        return self._tracker.bank

    @property
    def slow_rr_s(self) -> float:
        return self._tracker.slow_rr_s

    def normal(self, least_beats: int = 0) -> Template | None:
        """The normal shape, once it has had so many beats."""
        bank = self._bank
        return bank.normal if self._tracker.beats and bank.normal.count >= least_beats else None

    def freeze(self, frozen: bool) -> None:
        """While the signal shows no heartbeat, no shape gains standing."""
        self._bank.frozen = frozen

    def forget_last_beat(self) -> None:
        self._tracker.forget_last_beat()
        if self._second:
            self._second.tracker.forget_last_beat()

    def named_shapes(self) -> NamedShapes:
        return self._bank.named()

    def inherit(self, shapes: NamedShapes) -> None:
        self._bank.inherit(shapes)

    def relearn(self, now: int) -> None:
        """Forget the rhythm and the shapes, but for those that the user has named."""
        named = self.named_shapes()
        self._start_tracking()
        self.inherit(named)
        self._last_known_at = max(self._last_known_at, now)

    def reconsider(
        self, detections: Sequence[Detection], shapes: list[Template], rr_s: float, now: int
    ) -> None:
        """Judge the first detections again, knowing the patient's commonest shapes and pace."""
        self.relearn(now)
        self._tracker.prime(shapes, rr_s)
        self._last_r = None
        self._waiting.extendleft(each._replace(searched_back=True) for each in detections[::-1])

    def pin(self, template_id: int, label: str) -> None:
        """Take the user's word that a shape is normal (N) or ventricular (V)."""
        for template in self.templates:
            if template.id == template_id:
                template.pinned = label
                self._bank.choose_normal()

    def queue(self, detections: list[Detection]) -> None:
        self._waiting.extend(detections)

    def undecided_from(self, now: int) -> int | None:
        """The R peak of the oldest detection that is known at `now` and has no verdict yet."""
        if self._waiting and self._waiting[0].known_at <= now:
            return self._waiting[0].r_sample
        return None

    def next_due(self) -> float:
        """A moment before which `advance` has nothing to do, whatever samples arrive."""
        if self._waiting:
            return self._due()
        detector = self._lead.detector
        return min(detector.earliest_r_sample() + QUICK_WAIT, detector.next_search_back())

    def advance(self, now: int) -> Iterator[JudgedDetection]:
        """Yield the verdicts that fall due by the time that `now` samples have arrived."""
        while self._waiting and (due := self._due()) <= now:
            if self._case is None:
                self._case = self._examine(self._waiting[0])
            elif judged := self._decide(self._case, due):
                self._case, self._last_known_at = None, due
                self._waiting.popleft()
                yield judged

    def _due(self) -> int:
        """When the oldest detection is to be examined or, after that, decided."""
        detection, wait = self._waiting[0], self._case.wait if self._case else QUICK_WAIT
        return max(detection.known_at, self._last_known_at, detection.r_sample + wait)

    def _examine(self, detection: Detection) -> Case:
        if self._last_r is not None:
            since = max(self._last_r, detection.r_sample - to_samples(4))
            if self._lead.missing_s(since, detection.r_sample) > _GAP_S:
                self.forget_last_beat()
        return Case(detection, self.judge, self._tracker, self._second)

    def _decide(self, case: Case, now: int) -> JudgedDetection | None:
        """None if the detection is to wait longer."""
        aligned, lead, waited = case.aligned, self._lead, case.waited
        description, chances = case.ask()
        normal = self.normal(_WELL_KNOWN)
        spike = normal is not None and vetoes.is_lone_spike(lead, aligned, normal)
        vetoed = waited and vetoes.is_not_a_beat(lead, aligned, normal)
        too_soon = self._last_r is not None and aligned.r_sample - self._last_r < _LEAST_RR
        if not (spike or vetoed or too_soon) and case.wait_for_sequel(chances):
            return None
        rejected = vetoed or decision.is_rejected(chances, case.features, aligned, normal)
        if rejected and normal and vetoes.is_shrunken_beat(description.wave, normal):
            rejected, chances = False, PLAINLY_NORMAL
        template, label, damaged = None, "X", False
        if rejected or spike or too_soon:
            self._tracker.reject()
        else:
            template, label = self._accept(case, description, chances)
            damaged = (
                waited
                and chances.ventricular + chances.fused > 0.1
                and vetoes.is_damaged(lead, aligned, normal)
            )
        return JudgedDetection(
            r_sample=aligned.r_sample,
            known_at=now,
            label="Q" if damaged and label in "VF" else label,
            chances=chances,
            follows_on=aligned.rr is not None,
            searched_back=aligned.detection.searched_back,
            template=template,
            normal_distance=aligned.normal_distance,
            p_wave_distance=description.distances.item(morphology.P_WAVE),
            wave=description.wave,
            lone_spike=spike,
            damaged=damaged,
            proposal=aligned.detection,
        )

    def _accept(
        self, case: Case, description: Description, chances: Chances
    ) -> tuple[Template, str]:
        self._last_r = case.aligned.r_sample
        template = self._tracker.accept(case.aligned, description)
        is_normal = template is self._bank.normal
        # A subtle PVC may share the normal template, and must then be judged by itself.
        subtle = is_normal and (
            case.aligned.normal_distance > _COPY
            or (case.second is not None and case.second.normal_distance > _COPY)
        )
        conducted = chances.normal + chances.early
        weighed = chances if subtle else decision.weighed(chances, template)
        label = decision.label(weighed, template, self._early_share)
        self._early_share += (chances.early - self._early_share) / _EARLY_MEMORY_BEATS
        template.note_chances(conducted * case.aligned.is_odd, chances.ventricular)
        if self._second:
            self._second.disputed_beats = self._second.disputed_beats + 1 if case.disputed else 0
        if self._second and case.second:
            if is_normal and label != "V":
                self._second.note_normal_beat(case.aligned, case.second)
            tracker = self._second.tracker
            seen = case.second_description or tracker.describe_briefly(case.second)
            shape = tracker.accept(case.second, seen)
            shape.note_chances(conducted * case.second.is_odd, chances.ventricular)
        return template, label
