"""The published methods by name. A new one is a module with a `Method`, and a line here."""

from __future__ import annotations

from classifiers import cumulant_svm, qrs_networks, stransform_mlp, xcorr_lssvm, xwavelet_lvq
from classifiers.base import WindowClassifier
from classifiers.method import Method, PublishedClassifier
from classifiers.modelfile import Model, ModelError

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        xcorr_lssvm.METHOD,
        cumulant_svm.METHOD,
        stransform_mlp.METHOD,
        xwavelet_lvq.METHOD,
        qrs_networks.MLP,
        qrs_networks.LVQ,
    )
}
PUBLISHED: tuple[str, ...] = tuple(METHODS)
LONGEST_WAIT_SAMPLES = max(method.wait_samples for method in METHODS.values())


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise ModelError(f"{name!r} is not a published method; use one of {', '.join(PUBLISHED)}")
    return METHODS[name]


def build_classifier(model: Model) -> WindowClassifier:
    """Return the live classifier that runs `model`, or raise ModelError."""
    return PublishedClassifier(find_method(model.method), model)
