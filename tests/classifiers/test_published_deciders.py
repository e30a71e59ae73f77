"""The numpy models give the labels of the scikit-learn estimators that trained them."""

import numpy as np
import pytest
from sklearn.datasets import make_blobs
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from classifiers import deciders, fitting
from classifiers.lssvm import LeastSquaresSVC
from classifiers.lvq import LVQClassifier

NETWORK = {"solver": "lbfgs", "alpha": 3.0, "max_iter": 2000}
KINDS = {
    "lssvm": (
        deciders.CODED_KERNEL,
        lambda x, y: fitting.fit_lssvm(x, y, C=3, gamma=0.5),
        make_pipeline(StandardScaler(), LeastSquaresSVC(3, 0.5)),
    ),
    "svm": (
        deciders.PAIRWISE_KERNEL,
        lambda x, y: fitting.fit_svm(x, y, C=100, gamma=0.05),
        SVC(C=100, gamma=0.05),
    ),
    "network": (
        deciders.TANH_NETWORK,
        lambda x, y: fitting.fit_network(x, y, 1, hidden=4, **NETWORK),
        make_pipeline(StandardScaler(), MLPClassifier((4,), "tanh", random_state=1, **NETWORK)),
    ),
    "lvq": (
        deciders.NEAREST_PROTOTYPE,
        lambda x, y: fitting.fit_lvq(x, y, 1, prototypes=10),
        make_pipeline(StandardScaler(), LVQClassifier(10, random_state=1)),
    ),
}


@pytest.mark.parametrize("classes", [2, 3, 5])
@pytest.mark.parametrize("kind", KINDS)
def test_numpy_agrees_with_scikit_learn(kind, classes):
    decider, fit, estimator = KINDS[kind]
    samples, labels = make_blobs(1500, 3, centers=classes, cluster_std=4, random_state=0)
    labels = 2 * labels + 1  # as when some classes are missing from the training records
    expected = estimator.fit(samples[:150], labels[:150]).predict(samples)
    assert len(set(expected)) == classes
    np.testing.assert_array_equal(
        decider.decide(fit(samples[:150], labels[:150]), samples), expected
    )


def test_pooled_features_together_have_the_variance_of_one():
    features = np.random.default_rng(0).normal(5, (3, 4, 7, 0), (200, 4))
    scaled, scaling = fitting.standardise(features, pooled=2)
    assert scaling["scale"][0] == scaling["scale"][1]
    np.testing.assert_allclose((scaled[:, :2].var(axis=0).sum(), *scaled[:, 2:].var(0)), (1, 1, 0))
