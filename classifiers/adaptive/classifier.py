"""Turns detections into labelled beats, rejecting those that are not beats."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from classifiers.adaptive import morphology, vetoes
from classifiers.adaptive.surroundings import LONG_WAIT, QUICK_WAIT
from classifiers.adaptive.templates import PROFILE, NamedShapes, Template, TemplateBank
from classifiers.adaptive.tracker import FEATURES, AlignedDetection, Tracker
from classifiers.modelfile import Model, ModelError
from classifiers.network import Network
from dsp.lead import Lead
from dsp.pan_tompkins import Detection
from dsp.units import Floats, to_samples

METHOD = "adaptive"
CLASSES = ("N", "S", "V", "F", "X")  # X: not a beat
LEARNING_BEATS = 8
# Trained models name the features that they expect; any change to those needs a new number.
FEATURE_SET = 1

REJECT_ABOVE = 0.7
# These two, like the line above, were chosen by cross-validation by patient.
_TEMPLATE_EVIDENCE = 0.6
_EARLY_BIAS = 2.0
_WELL_KNOWN = 5  # beats of the normal shape, before the vetoes rely on it
_SHAPE_MEMORY = 16  # beats
_LEAST_RR = to_samples(0.16)
_GAP_S = 0.08  # a longer one may hide a QRS


class Chances(NamedTuple):
    """The probability of each of `CLASSES`."""

    normal: float
    early: float
    ventricular: float
    fused: float
    false: float


_ROUTINE = Chances(1.0, 0.0, 0.0, 0.0, 0.0)


class Judge(Protocol):
    """The learned part of the method."""

    def normality(self, profile: Floats, r_sample: int) -> float: ...

    def probabilities(self, features: Floats, r_sample: int) -> tuple[float, ...]: ...


class NetworkJudge:
    def __init__(self, model: Model) -> None:
        if model.parameters.get("feature_set", FEATURE_SET) != FEATURE_SET:
            raise ModelError("this adaptive model is from a newer release; upgrade bedside")
        self._shape = Network(model, "shape", len(PROFILE), 2)
        self._beat = Network(model, "beat", len(FEATURES), len(CLASSES))

    def normality(self, profile: Floats, r_sample: int) -> float:
        return self._shape.predict(profile)[0]

    def probabilities(self, features: Floats, r_sample: int) -> tuple[float, ...]:
        return self._beat.predict(features)


class JudgedDetection(NamedTuple):
    """The verdict on one detection. Samples are counted at 360 Hz."""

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

    @property
    def is_beat(self) -> bool:
        return self.label != "X"

    @property
    def ventricular(self) -> float:
        """The probability that it is a ventricular or fusion beat, unless the user has said."""
        pinned = self.template.pinned if self.template else ""
        return float(pinned == "V") if pinned else self.chances.ventricular + self.chances.fused


class AdaptiveClassifier:
    def __init__(self, lead: Lead, judge: Judge) -> None:
        self._lead, self.judge = lead, judge
        self._tracker = self._new_tracker()
        self._waiting: deque[Detection] = deque()
        self._examined: AlignedDetection | None = None
        self._last_r: int | None = None
        self._last_known_at = 0

    def _new_tracker(self) -> Tracker:
        # With a cycle, each dismissed second lead would keep its buffers until a full collection.
        own = weakref.proxy(self)
        return Tracker(self._lead, lambda profile: own.judge.normality(profile, own._last_r or 0))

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
        """In fibrillation, no shape gains standing."""
        self._bank.frozen = frozen

    def forget_last_beat(self) -> None:
        self._tracker.forget_last_beat()

    def named_shapes(self) -> NamedShapes:
        return self._bank.named()

    def inherit(self, shapes: NamedShapes) -> None:
        self._bank.inherit(shapes)

    def relearn(self, now: int) -> None:
        """Forget the rhythm and the shapes, but for those that the user has named."""
        named, self._tracker = self.named_shapes(), self._new_tracker()
        self.inherit(named)
        self._examined = None
        self._last_known_at = max(self._last_known_at, now)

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
            if self._examined is None:
                self._examined = self._examine(self._waiting[0])
                continue
            aligned, self._examined, self._last_known_at = self._examined, None, due
            self._waiting.popleft()
            yield self._decide(aligned, not self._tracker.is_plain(aligned), due)

    def _due(self) -> int:
        """When the oldest detection is to be examined or, after that, decided."""
        detection = self._waiting[0]
        odd = self._examined is not None and not self._tracker.is_plain(self._examined)
        waited = detection.r_sample + (LONG_WAIT if odd else QUICK_WAIT)
        return max(detection.known_at, self._last_known_at, waited)

    def _examine(self, detection: Detection) -> AlignedDetection:
        if self._last_r is not None:
            since = max(self._last_r, detection.r_sample - to_samples(6))
            if self._lead.missing_s(since, detection.r_sample) > _GAP_S:
                self._tracker.forget_last_beat()
        return self._tracker.examine(detection)

    def _decide(self, aligned: AlignedDetection, waited: bool, now: int) -> JudgedDetection:
        description = self._tracker.describe(aligned, waited)
        chances = _ROUTINE
        if description.features is not None:
            chances = Chances(*self.judge.probabilities(description.features, aligned.r_sample))
        template, normal = None, self.normal(_WELL_KNOWN)
        spike = normal is not None and vetoes.is_lone_spike(self._lead, aligned, normal)
        rejected = chances.false > REJECT_ABOVE or (
            waited and vetoes.is_not_a_beat(self._lead, aligned, normal)
        )
        if rejected and normal and vetoes.is_shrunken_beat(description.wave, normal):
            rejected, chances = False, _ROUTINE
        too_soon = self._last_r is not None and aligned.r_sample - self._last_r < _LEAST_RR
        if rejected or spike or too_soon:
            label = "X"
            self._tracker.reject()
        else:
            self._last_r = aligned.r_sample
            template = self._tracker.accept(aligned, description)
            is_normal = template is self._bank.normal
            label = _label(chances if is_normal else _weighed(chances, template), template)
            rate = 1 / min(template.count, _SHAPE_MEMORY)
            template.ventricular += rate * (chances.ventricular - template.ventricular)
            if label == "V" and waited and vetoes.is_damaged(self._lead, aligned):
                label = "Q"
        return JudgedDetection(
            r_sample=aligned.r_sample,
            known_at=now,
            label=label,
            chances=chances,
            follows_on=aligned.rr is not None,
            searched_back=aligned.detection.searched_back,
            template=template,
            normal_distance=aligned.normal_distance,
            p_wave_distance=description.distances.item(morphology.P_WAVE),
            wave=description.wave,
            lone_spike=spike,
        )


def _weighed(chances: Chances, template: Template) -> Chances:
    """Let what the earlier beats of a shape were tip the odds that this one is ventricular."""
    normal, early, ventricular, fused, false = chances
    earlier = template.count - 1
    odds = (template.ventricular + 0.03) / (1.03 - template.ventricular)
    ventricular *= odds ** (_TEMPLATE_EVIDENCE * earlier / (earlier + 3))
    scale = (1 - false) / (normal + early + ventricular + fused)
    return Chances(normal * scale, early * scale, ventricular * scale, fused * scale, false)


def _label(chances: Chances, template: Template) -> str:
    normal, early, ventricular, fused, _ = chances
    if template.pinned == "V":
        return "V"
    if template.pinned != "N":
        if ventricular > max(normal + early, fused):
            return "V" if ventricular > 0.5 else "Q"
        if fused > normal + early:
            return "F"
    return "S" if _EARLY_BIAS * early > normal else "N"
