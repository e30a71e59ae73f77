"""What describes a published method, and the live classifier made from one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from classifiers.base import Verdict
from classifiers.beats import Beats
from classifiers.deciders import Arrays, Decider
from classifiers.modelfile import Model, ModelError
from dsp.units import Floats, Ints
from dsp.windows import R_INDEX, BeatWindow

UNUSED = -1  # the label of a beat that belongs to none of a method's classes
REFERENCE = "reference"  # the array of a model that holds its reference beat


@dataclass(frozen=True)
class BeatClass:
    name: str
    symbols: str  # the WFDB beat symbols that belong to it
    verdict: Verdict


@dataclass(frozen=True)
class Method:
    """Features, a way to train, and a way to decide. A label is an index into `classes`.

    A method that compares each beat with a normal one has `reference_shape`, which turns beats
    into candidates for it; `features` is then given the chosen row, and otherwise an empty array.
    """

    name: str
    classes: tuple[BeatClass, ...]
    wait_samples: int
    features: Callable[[Beats, Floats], Floats]
    fit: Callable[[Floats, Ints, int], Arrays]  # features, labels, seed
    decider: Decider
    needs_next_rr: bool = False
    reference_shape: Callable[[Beats], Floats] | None = None

    @property
    def class_names(self) -> tuple[str, ...]:
        return tuple(beat_class.name for beat_class in self.classes)

    def labels(self, symbols: Iterable[str]) -> Ints:
        """Return the label of each WFDB symbol."""
        label_of = {s: label for label, each in enumerate(self.classes) for s in each.symbols}
        return np.array([label_of.get(symbol, UNUSED) for symbol in symbols], np.int64)


class PublishedClassifier:
    """Labels one window at a time. Raises ModelError unless `model` fits `method`."""

    def __init__(self, method: Method, model: Model) -> None:
        self.model = model
        self.wait_samples = method.wait_samples
        self.needs_next_rr = method.needs_next_rr
        self._method = method
        self._reference = model.arrays.get(REFERENCE, np.empty(0))
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                self._check_model()
        except (ValueError, FloatingPointError) as error:
            raise ModelError(
                f"this {method.name} model cannot be used: {error}; "
                "make a new one with `bedside train`"
            ) from error

    def classify(self, window: BeatWindow) -> Verdict:
        features = self._method.features(Beats.from_windows([window]), self._reference)
        label = self._method.decider.decide(self.model.arrays, features)[0]
        return self._method.classes[label].verdict

    def _check_model(self) -> None:
        """Try it on a flat line. That also does the imports, so the first beat is not late."""
        method, arrays = self._method, self.model.arrays
        if self.model.classes != method.class_names:
            raise ValueError(f"its classes are not {', '.join(method.class_names)}")
        flat = np.zeros(R_INDEX + method.wait_samples)
        beats = Beats.from_windows([BeatWindow(flat, flat, None, None, (), None)])
        if method.reference_shape:
            _check_shapes(arrays, {REFERENCE: "r"}, {"r": method.reference_shape(beats).shape[1]})
        features = method.features(beats, self._reference)
        _check_shapes(arrays, method.decider.shapes, {"f": features.shape[1]})
        labels = arrays["labels"]
        if labels.dtype.kind == "f" or not np.isin(labels, range(len(method.classes))).all():
            raise ValueError("its labels name no class")
        if (arrays["scale"] <= 0).any() or arrays.get("gamma", 1) <= 0:
            raise ValueError("its scales are not above 0")
        method.decider.decide(arrays, features)


def _check_shapes(arrays: Arrays, shapes: Mapping[str, str], lengths: dict[str, int]) -> None:
    for name, axes in shapes.items():
        array = arrays.get(name)
        if array is None or array.dtype.kind not in "fiu" or not array.size:
            raise ValueError(f"it has no numbers for {name}")
        expected = [lengths.setdefault(*pair) for pair in zip(axes, array.shape, strict=False)]
        if array.ndim != len(axes) or list(array.shape) != expected:
            raise ValueError(f"{name} has the wrong shape, {array.shape}")
