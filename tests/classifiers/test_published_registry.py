import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from classifiers.beats import LONGEST_RR_S, Beats
from classifiers.modelfile import PRETRAINED_DIR, ModelError, load_model
from classifiers.registry import LONGEST_WAIT_SAMPLES, METHODS, PUBLISHED, build_classifier
from dsp.bandpass import IntegerBandpass
from dsp.windows import R_INDEX, BeatWindow
from monitor.study.databases import DS2

FEATURE_COUNTS = dict(zip(PUBLISHED, (32, 21, 32, 14, 32, 32), strict=True))


def shipped(name):
    return load_model(PRETRAINED_DIR / f"{name}.npz")


def window_of(signal, wait_samples, rr_s=0.8, next_rr_s=0.7):
    end = R_INDEX + wait_samples
    bandpassed = signal[: end - IntegerBandpass.DELAY_SAMPLES]
    return BeatWindow(signal[:end], bandpassed, rr_s, next_rr_s, (rr_s,) if rr_s else (), rr_s)


def wandering(seed):
    return np.random.default_rng(seed).normal(size=R_INDEX + LONGEST_WAIT_SAMPLES).cumsum() / 10


def features(name, windows):
    return METHODS[name].features(
        Beats.from_windows(windows), shipped(name).arrays.get("reference")
    )


@pytest.mark.parametrize("name", PUBLISHED)
def test_shipped_model_is_small_credited_and_has_not_seen_ds2(name):
    model = shipped(name)
    assert model.method == name
    assert model.training_records
    assert not {record.split("/")[-1] for record in model.training_records} & set(DS2)
    assert "Moody and Mark" in model.credit
    assert (PRETRAINED_DIR / f"{name}.npz").stat().st_size < 400_000


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_live_window_gives_the_features_of_a_study(name):
    signals = [wandering(seed) for seed in range(4)]
    together = features(name, [window_of(each, LONGEST_WAIT_SAMPLES) for each in signals])
    alone = [features(name, [window_of(each, METHODS[name].wait_samples)])[0] for each in signals]
    assert together.shape == (4, FEATURE_COUNTS[name])
    np.testing.assert_allclose(alone, together, atol=1e-9)


@pytest.mark.parametrize("name", PUBLISHED)
def test_features_ignore_the_gain(name):
    windows = [window_of(gain * wandering(0), LONGEST_WAIT_SAMPLES) for gain in (1, 0.01, 1e4)]
    usual, *others = features(name, windows)
    np.testing.assert_allclose(others, [usual] * 2, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", PUBLISHED)
def test_only_a_method_that_waits_for_the_next_rr_uses_it(name):
    soon, late = features(name, [window_of(wandering(0), 168, 0.8, s) for s in (0.4, 1.5)])
    assert np.allclose(soon, late) != METHODS[name].needs_next_rr


intervals_s = st.none() | st.floats(0, 1e5)


@pytest.mark.parametrize("name", PUBLISHED)
@given(
    gain=st.sampled_from([0, 1e-4, 1, 1e4]),
    offset=st.sampled_from([0, -0.3, 2e5]),
    rr_s=intervals_s,
    next_rr_s=intervals_s,
)
def test_any_window_has_finite_features(name, gain, offset, rr_s, next_rr_s):
    window = window_of(gain * wandering(1) + offset, METHODS[name].wait_samples, rr_s, next_rr_s)
    assert np.isfinite(features(name, [window])).all()


def test_an_unknown_interval_counts_as_ordinary_and_a_pause_is_capped():
    flat = np.zeros(R_INDEX)
    first = BeatWindow(flat, flat, None, 0.5, (), None)
    after_gap = BeatWindow(flat, flat, None, 9.0, (0.6, 30.0, 0.4), 0.7)
    beats = Beats.from_windows([first, after_gap])
    np.testing.assert_allclose(beats.rr_s, (0.5, 1.0))
    np.testing.assert_allclose(beats.next_rr_s, (0.5, LONGEST_RR_S))
    np.testing.assert_allclose(beats.mean_rr_s, (0.5, 0.7))


def test_only_a_ventricular_class_is_announced_as_v():
    for method in METHODS.values():
        for each in method.classes:
            assert (each.verdict.label == "V") == ("V" in each.symbols and "L" not in each.symbols)
    assert METHODS["xcorr-lssvm"].classes[-1].verdict == ("Q", "other")
    assert METHODS["xwavelet-lvq"].classes[-1].verdict == ("Q", "abnormal")


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_model_with_a_wrong_array_is_refused(name):
    model = shipped(name)
    for key, array in model.arrays.items():
        if key.startswith("common_"):
            continue
        others = {k: v for k, v in model.arrays.items() if k != key}
        for wrong in (None, np.atleast_1d(array)[:-1], array[None], array.astype(str)):
            with pytest.raises(ModelError, match="bedside train"):
                build_classifier(
                    replace(model, arrays=others if wrong is None else {**others, key: wrong})
                )
    for change in ({"labels": model.arrays["labels"] + 4}, {"scale": 0 * model.arrays["scale"]}):
        with pytest.raises(ModelError, match="bedside train"):
            build_classifier(replace(model, arrays={**model.arrays, **change}))


def test_a_model_of_another_method_is_refused():
    with pytest.raises(ModelError, match="use one of xcorr-lssvm"):
        build_classifier(replace(shipped("qrs-mlp"), method="telepathy"))
    with pytest.raises(ModelError, match="classes"):
        build_classifier(replace(shipped("qrs-mlp"), classes=("PVC", "normal")))


def test_classification_does_not_import_scikit_learn():
    script = (
        "import sys; from classifiers import modelfile as m, registry as r\n"
        "assert 'scipy' not in sys.modules\n"
        "for name in r.PUBLISHED:\n"
        "    r.build_classifier(m.load_model(m.PRETRAINED_DIR / f'{name}.npz'))\n"
        "assert 'sklearn' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
