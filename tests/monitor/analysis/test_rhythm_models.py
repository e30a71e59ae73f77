from dataclasses import asdict, replace

import numpy as np
import pytest

from classifiers import ModelError
from classifiers.modelfile import PRETRAINED_DIR, load_model
from devices.simulator import Segment
from monitor.analysis.models import assemble, load_models, pretrained
from monitor.analysis.thresholds import Thresholds
from monitor.study.training import tuning

RHYTHM = load_model(PRETRAINED_DIR / "rhythm.npz")


def test_the_shipped_model_carries_the_thresholds_that_run():
    assert asdict(load_models("adaptive").thresholds) == RHYTHM.parameters["thresholds"]


def test_a_model_with_14_af_features_and_no_thresholds_still_runs(simulate, analyse):
    always_af = {
        "af.mean": np.zeros(14),
        "af.scale": np.ones(14),
        "af.weights0": np.zeros((2, 14, 16)),
        "af.biases0": np.zeros((2, 1, 16)),
        "af.weights1": np.zeros((2, 16, 2)),
        "af.biases1": np.tile([0.0, 9.0], (2, 1, 1)),
    }
    first = replace(RHYTHM, arrays={**RHYTHM.arrays, **always_af}, parameters={})
    models = assemble(pretrained("adaptive"), first)
    assert (models.thresholds.vf, models.thresholds.tachy_intervals) == (0.7, 8)
    assert "af" in analyse(simulate([Segment(60, pattern="NS")], 60), classifier=models).names


@pytest.mark.parametrize("newer", [{"af_features": 99}, {"thresholds": {"torsades": 0.5}}])
def test_a_model_from_a_later_release_is_refused(newer):
    with pytest.raises(ModelError, match="newer release"):
        assemble(pretrained("adaptive"), replace(RHYTHM, parameters={**RHYTHM.parameters, **newer}))


def test_tuning_moves_the_threshold_that_matters_and_leaves_the_others_near_the_middle():
    draws = tuning.draw_thresholds(0)
    vf = list(asdict(Thresholds())).index("vf")
    chosen = tuning.choose_thresholds(draws, np.abs(draws[:, vf] - 0.5)[None])
    assert chosen.vf == pytest.approx(0.5, abs=0.02)
    assert chosen.quiet == pytest.approx(0.5, abs=0.1)
    assert isinstance(chosen.vf_checks, int)
