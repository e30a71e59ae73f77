import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from classifiers.adaptive.judge import NetworkJudge
from classifiers.modelfile import PRETRAINED_DIR, Model, ModelError, load_model, save_model
from monitor.study.databases import DS2

MODEL = Model(
    "demo", ("N", "V"), {"w": np.arange(6.0).reshape(2, 3)}, ("db/1",), 7, "them", {"k": 2}
)


@pytest.fixture
def path(tmp_path):
    save_model(MODEL, tmp_path / "model.npz")
    return tmp_path / "model.npz"


def test_a_model_comes_back_whole(path):
    loaded = load_model(path)
    assert vars(loaded) | {"arrays": None} == vars(MODEL) | {"arrays": None}
    assert np.array_equal(loaded.arrays["w"], MODEL.arrays["w"])


@given(st.floats(0, 0.999), st.integers(1, 255), st.booleans())
def test_damage_is_refused_or_harmless(path, where, flip, truncate):
    content = bytearray(path.read_bytes())
    at = int(where * len(content))
    content[at] ^= flip
    damaged = path.with_name("damaged.npz")
    damaged.write_bytes(content[:at] if truncate else content)
    try:
        loaded = load_model(damaged)
    except ModelError as error:
        assert "damaged" in str(error)
    else:
        assert loaded.identity == MODEL.identity or not loaded.arrays


def test_a_newer_format_is_refused(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", json.dumps({"format_version": 2}))
    with pytest.raises(ModelError, match="upgrade"):
        load_model(path)


def test_a_pickle_is_never_loaded(path):
    with zipfile.ZipFile(path, "a") as archive, archive.open("extra.npy", "w") as member:
        np.save(member, np.array([{}], object))
    with pytest.raises(ModelError, match="damaged"):
        load_model(path)


def test_weights_that_do_not_fit_the_method_are_refused():
    shipped = load_model(PRETRAINED_DIR / "adaptive.npz")
    for name in shipped.arrays:
        without = {key: array for key, array in shipped.arrays.items() if key != name}
        with pytest.raises(ModelError, match="damaged"):
            NetworkJudge(replace(shipped, arrays=without))
    with pytest.raises(ModelError, match="upgrade"):
        NetworkJudge(replace(shipped, parameters={"feature_set": 99}))


@pytest.mark.parametrize("shipped", sorted(PRETRAINED_DIR.glob("*.npz")), ids=lambda p: p.stem)
def test_shipped_models_credit_their_data_and_never_saw_ds2(shipped):
    model = load_model(shipped)
    assert "PhysioNet" in model.credit
    assert model.training_records
    assert not {name.rpartition("/")[2] for name in model.training_records} & set(DS2)
