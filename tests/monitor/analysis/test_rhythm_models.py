from dataclasses import replace

import numpy as np
import pytest

from classifiers import ModelError
from classifiers.modelfile import PRETRAINED_DIR, load_model
from devices.simulator import Segment
from monitor.analysis.models import assemble, pretrained
from monitor.analysis.thresholds import Thresholds

RHYTHM = load_model(PRETRAINED_DIR / "rhythm.npz")


def test_a_models_own_thresholds_are_those_that_run():
    own = replace(RHYTHM, parameters={**RHYTHM.parameters, "thresholds": {"vf": 0.41}})
    assert assemble(pretrained("adaptive"), own).thresholds == Thresholds(vf=0.41)


def test_a_model_with_14_af_features_and_no_thresholds_still_runs(simulate, analyse):
    always_af = {
        "af.mean": np.zeros(14),
        "af.scale": np.ones(14),
        "af.weights0": np.zeros((2, 14, 16)),
        "af.biases0": np.zeros((2, 1, 16)),
        "af.weights1": np.zeros((2, 16, 2)),
        "af.biases1": np.tile([0.0, 9.0], (2, 1, 1)),
    }
    counts = {key: n for key, n in RHYTHM.parameters.items() if key == "waveform_features"}
    first = replace(RHYTHM, arrays={**RHYTHM.arrays, **always_af}, parameters=counts)
    models = assemble(pretrained("adaptive"), first)
    assert models.thresholds == Thresholds()
    assert "af" in analyse(simulate([Segment(60, pattern="NS")], 60), classifier=models).names


@pytest.mark.parametrize("newer", [{"af_features": 99}, {"thresholds": {"torsades": 0.5}}])
def test_a_model_from_a_later_release_is_refused(newer):
    with pytest.raises(ModelError, match="newer release"):
        assemble(pretrained("adaptive"), replace(RHYTHM, parameters={**RHYTHM.parameters, **newer}))
