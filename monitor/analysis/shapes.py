"""The patient's beat shapes, as the gallery shows them."""

from __future__ import annotations

from dataclasses import dataclass

from classifiers.adaptive.classifier import AdaptiveClassifier
from dsp.units import Floats

_SURELY_V, _SURELY_NOT_V = 0.6, 0.4


@dataclass(frozen=True, eq=False)
class Shape:
    id: int
    count: int
    label: str
    is_reference: bool
    pinned: bool
    waveform_mv: Floats


def shapes_of(classifier: AdaptiveClassifier) -> tuple[Shape, ...]:
    """The most frequent first."""
    return tuple(
        Shape(
            t.id,
            t.count,
            t.pinned or _label(t.ventricular),
            t is classifier.normal(),
            bool(t.pinned),
            t.wave.copy(),
        )
        for t in sorted(classifier.templates, key=lambda template: -template.count)
    )


def _label(ventricular: float) -> str:
    return "V" if ventricular > _SURELY_V else "N" if ventricular < _SURELY_NOT_V else "Q"
