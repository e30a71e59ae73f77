import numpy as np
import pytest
from sklearn.datasets import make_blobs, make_moons
from sklearn.utils.estimator_checks import parametrize_with_checks

from classifiers.lssvm import LeastSquaresSVC
from classifiers.lvq import LVQClassifier, lvq21, optimised_lvq1


@parametrize_with_checks([LeastSquaresSVC(), LVQClassifier(6, coarse_steps=10, fine_steps=10)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_lssvm_solves_suykens_system():
    samples, labels = make_moons(40, noise=0.3, random_state=0)
    signs = 2.0 * labels - 1
    kernel = np.array([[np.exp(-0.7 * np.sum((a - b) ** 2)) for b in samples] for a in samples])
    omega = np.outer(signs, signs) * kernel
    system = np.block([[0, signs], [signs[:, None], omega + np.eye(40) / 5]])
    bias, *alphas = np.linalg.solve(system, np.r_[0, np.ones(40)])

    outputs = LeastSquaresSVC(C=5, gamma=0.7).fit(samples, labels).decision_function(samples)

    np.testing.assert_allclose(outputs, kernel @ (alphas * signs) + bias, atol=1e-10)


@pytest.mark.parametrize(("classes", "machines"), [(2, 1), (3, 2), (4, 2), (5, 3), (9, 4)])
def test_lssvm_uses_the_fewest_machines(classes, machines):
    centres = [(10 * k, 0) for k in range(classes)]
    samples, labels = make_blobs(20 * classes, centers=centres, cluster_std=0.5, random_state=0)
    machine = LeastSquaresSVC().fit(samples, labels)
    assert machine.dual_coef_.shape == (len(samples), machines)
    assert machine.score(samples, labels) == 1


def test_optimised_lvq1_keeps_a_running_mean():
    samples = np.random.default_rng(0).normal(size=(50, 3))
    prototypes = np.ones((1, 3))
    optimised_lvq1(prototypes, np.array([0]), samples, np.zeros(50, int), first_rate=0.5)
    np.testing.assert_allclose(prototypes[0], (1 + samples.sum(axis=0)) / 51)


def test_optimised_lvq1_repels_at_no_more_than_its_first_rate():
    prototypes = np.array([[1.0], [50.0]])
    optimised_lvq1(prototypes, np.array([0, 1]), np.zeros((3, 1)), np.ones(3, int), 0.25)
    np.testing.assert_allclose(prototypes, [[1.25**3], [50]])


@pytest.mark.parametrize(
    ("sample", "owners", "expected"),
    [
        (4.0, (0, 1), (-0.4, 9.4)),  # in the window: the wrong one retreats, the right one nears
        (6.0, (0, 1), (-0.6, 9.6)),  # also when the nearest is right
        (3.4, (0, 1), (0, 10)),  # the window ends at 3.5
        (4.0, (1, 1), (0, 10)),
        (4.0, (0, 0), (0, 10)),
    ],
)
def test_lvq21_moves_only_a_border(sample, owners, expected):
    prototypes = np.array([[0.0], [10.0]])
    lvq21(prototypes, np.array(owners), np.array([[sample]]), np.array([1]), 0.1, window=0.3)
    np.testing.assert_allclose(prototypes[:, 0], expected)


def test_lvq_learns_a_curved_border():
    samples, labels = make_moons(600, noise=0.15, random_state=0)
    quantiser = LVQClassifier(12, random_state=0).fit(samples[:300], labels[:300])
    assert quantiser.prototypes_.shape == (12, 2)
    assert quantiser.score(samples[300:], labels[300:]) > 0.96


@pytest.mark.parametrize(
    "estimator",
    [LeastSquaresSVC(C=0), LeastSquaresSVC(gamma=-1), LVQClassifier(0), LVQClassifier(window=1)],
)
def test_impossible_parameters_are_refused(estimator):
    with pytest.raises(ValueError, match="must"):
        estimator.fit([[0], [1]], [0, 1])
