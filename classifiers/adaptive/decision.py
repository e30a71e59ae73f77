"""From the networks' chances to a label. The numbers were chosen by cross-validation by patient."""

from __future__ import annotations

from classifiers.adaptive.judge import Chances
from classifiers.adaptive.templates import Template
from classifiers.adaptive.tracker import FEATURES
from dsp.units import Floats

REJECT_ABOVE, REJECT_TINY_ABOVE = 0.7, 0.15
_REJECT_INTRUDER_ABOVE, _ON_TIME, _PLAINLY_NORMAL = 0.25, 0.8, 0.9
_ONE_INTERVAL, _NEXT_NORMAL = map(FEATURES.index, ("makes_one_interval", "next_normal"))
_TEMPLATE_EVIDENCE = 0.6
_SEEN_BEFORE = 1.5  # on the odds of V: an artefact seldom repeats its shape
_EARLY_BIAS = 2.0
_LEAST_V = 0.5
_SURE, _SURE_OF_A_BEAT = 0.97, 0.8
_KNOWN_ECTOPIC = 3  # earlier beats of its shape


def is_intruder(chances: Chances, features: Floats | None) -> bool:
    """A doubtful deflection between two normal beats that come on time is seldom a beat."""
    return (
        features is not None
        and chances.false > _REJECT_INTRUDER_ABOVE
        and chances.ventricular > chances.normal + chances.early
        and features.item(_ONE_INTERVAL) > _ON_TIME
        and features.item(_NEXT_NORMAL) > _PLAINLY_NORMAL
    )


def is_doubtful(chances: Chances, own: Template | None) -> bool:
    """Tell whether a beat should wait for the next one. A new ectopic shape always does."""
    if chances.normal + chances.false > _SURE:
        return max(chances.normal, chances.false) < _SURE_OF_A_BEAT
    known = own is not None and own.count >= _KNOWN_ECTOPIC
    return max(chances) < _SURE or not known


def weighed(chances: Chances, template: Template) -> Chances:
    """Let what the earlier beats of a shape were tip the odds that this one is ventricular."""
    normal, early, ventricular, fused, false = chances
    earlier = template.count - 1
    odds = (template.ventricular + 0.03) / (1.03 - template.ventricular)
    ventricular *= _SEEN_BEFORE if earlier else 1
    ventricular *= odds ** (_TEMPLATE_EVIDENCE * earlier / (earlier + 3))
    scale = (1 - false) / (normal + early + ventricular + fused)
    return Chances(normal * scale, early * scale, ventricular * scale, fused * scale, false)


def label(chances: Chances, template: Template) -> str:
    normal, early, ventricular, fused, _ = chances
    if template.pinned == "V":
        return "V"
    if template.pinned != "N":
        if ventricular > max(normal + early, fused):
            return "V" if ventricular > _LEAST_V else "Q"
        if fused > normal + early:
            return "F"
    return "S" if _EARLY_BIAS * early > normal else "N"
