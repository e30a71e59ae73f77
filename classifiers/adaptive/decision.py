"""From the networks' chances to a label. The numbers were chosen by cross-validation by patient."""

from __future__ import annotations

import math

from classifiers.adaptive import vetoes
from classifiers.adaptive.features import FEATURES
from classifiers.adaptive.judge import Chances
from classifiers.adaptive.templates import Template
from classifiers.adaptive.tracker import AlignedDetection
from dsp.units import Floats

# The chance of being no beat above which a detection is rejected: any; a small one that would end
# an asystole; one between two normal beats that come on time; and one the size of a P wave.
REJECT_ABOVE, _IN_STANDSTILL, _INTRUDER, _TINY = 0.7, 0.5, 0.25, 0.15
_TINY_SIZE = 0.08  # of the normal QRS
_LONG_STANDSTILL_RR = math.log(2.9)
_ON_TIME, _PLAINLY_NORMAL = 0.8, 0.9
_ONE_INTERVAL, _NEXT_NORMAL = map(FEATURES.index, ("makes_one_interval", "next_normal"))
_TEMPLATE_EVIDENCE = 0.6
_SEEN_BEFORE = 1.5  # on the odds of V: an artefact seldom repeats its shape
# The odds of S count up to five times, the more the commoner such beats are in the patient.
_EARLY_BIAS, _OFTEN_EARLY = 4.0, 0.1
_LEAST_V = 0.5
_SURE, _SURE_OF_A_BEAT = 0.97, 0.8
_KNOWN_ECTOPIC = 3  # earlier beats of its shape
_SURE_OF_TIMING = 0.9
_LEAST_CHANCE = 1e-3  # so that neither lead can rule a class out by itself
_MAY_HIDE = 0.1  # a PVC that is plain in one lead may look normal in the other


def joined(one: Chances, other: Chances) -> Chances:
    """The geometric mean of two leads' verdicts. A noisy lead is unsure, and hardly moves it."""
    one, other = (
        own._replace(ventricular=own.ventricular + _MAY_HIDE * theirs.ventricular**4)
        for own, theirs in ((one, other), (other, one))
    )
    odds = [
        math.sqrt((a + _LEAST_CHANCE) * (b + _LEAST_CHANCE))
        for a, b in zip(one, other, strict=True)
    ]
    total = sum(odds)
    return Chances(*(each / total for each in odds))


def timed(chances: Chances, earliness: float) -> Chances:
    """Share the chance of a conducted beat anew between N and S."""
    both = chances.normal + chances.early
    return chances._replace(normal=both * (1 - earliness), early=both * earliness)


def is_plain_in_one_lead(
    chances: Chances, own: Template | None, second: AlignedDetection, stands_out: bool
) -> bool:
    """The first lead is sure, and the beat looks in the second as that verdict would have it."""
    if stands_out:
        return chances.ventricular > _SURE and _is_known(own) and not second.looks_conducted
    return chances.normal + chances.early > _SURE


def _is_known(own: Template | None) -> bool:
    return own is not None and own.count >= _KNOWN_ECTOPIC


def is_timing_doubtful(chances: Chances) -> bool:
    return max(chances) < _SURE_OF_TIMING


def is_rejected(
    chances: Chances, features: Floats | None, aligned: AlignedDetection, normal: Template | None
) -> bool:
    if features is None or chances.false <= _TINY:
        return False
    size = vetoes.size_of(aligned, normal) if normal else 1.0
    overdue = aligned.rr is not None and aligned.rr > _LONG_STANDSTILL_RR
    intrudes = (
        chances.ventricular > chances.normal + chances.early
        and features.item(_ONE_INTERVAL) > _ON_TIME
        and features.item(_NEXT_NORMAL) > _PLAINLY_NORMAL
    )
    limit = _IN_STANDSTILL if overdue and size < vetoes.P_WAVE_SIZE else REJECT_ABOVE
    return size < _TINY_SIZE or chances.false > (_INTRUDER if intrudes else limit)


def is_doubtful(chances: Chances, own: Template | None) -> bool:
    """Tell whether a beat should wait for the next one. A new ectopic shape always does."""
    if chances.normal + chances.false > _SURE:
        return max(chances.normal, chances.false) < _SURE_OF_A_BEAT
    return max(chances) < _SURE or not _is_known(own)


def weighed(chances: Chances, template: Template) -> Chances:
    """Let what the earlier beats of a shape were tip the odds that this one is ventricular."""
    normal, early, ventricular, fused, false = chances
    earlier = template.count - 1
    odds = (template.ventricular + 0.03) / (1.03 - template.ventricular)
    ventricular *= _SEEN_BEFORE if earlier else 1
    ventricular *= odds ** (_TEMPLATE_EVIDENCE * earlier / (earlier + 3))
    scale = (1 - false) / (normal + early + ventricular + fused)
    return Chances(normal * scale, early * scale, ventricular * scale, fused * scale, false)


def label(chances: Chances, template: Template, early_share: float) -> str:
    """`early_share` is the mean chance of S of the patient's recent beats."""
    normal, early, ventricular, fused, false = chances
    if template.pinned == "V":
        return "V"
    if template.pinned != "N":
        if ventricular > max(normal + early, fused):
            return "V" if ventricular > _LEAST_V else "Q"
        if fused > normal + early:
            return "F"
    # An artefact's timing says nothing of the atria.
    bias = (1 + _EARLY_BIAS * early_share / (early_share + _OFTEN_EARLY)) * (1 - false) ** 4
    return "S" if bias * early > normal else "N"
