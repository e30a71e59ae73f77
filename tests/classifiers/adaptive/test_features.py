from pathlib import Path

import numpy as np
import pytest

from classifiers.adaptive.classifier import AdaptiveClassifier
from classifiers.adaptive.features import TIMING
from classifiers.adaptive.judge import FEATURE_SET, FEATURE_SETS, Chances
from dsp.lead import Lead
from dsp.units import quantise


class Onlooker:
    """Takes every detection for a beat, and keeps what it is asked."""

    def __init__(self, feature_set):
        self.feature_set, self.skips_familiar = feature_set, False
        self._features, self._traits = map(len, FEATURE_SETS[feature_set])
        self.features, self.profiles, self.timings = [], [], []

    def normality(self, profile, r_sample):
        assert len(profile) == len(FEATURE_SETS[FEATURE_SET][1])
        self.profiles.append(profile[: self._traits])
        return 0.5

    def chances(self, features, r_sample):
        assert len(features) == len(FEATURE_SETS[FEATURE_SET][0])
        self.features.append(features[: self._features])
        return Chances(0.6, 0.1, 0.2, 0.1, 0.0)

    def earliness(self, timing, r_sample):
        assert len(timing) == len(TIMING)
        self.timings.append(timing)
        return 0.1


def summary(feature_set, gain=1.0):
    """The mean of each feature over a fixed signal in which every fifth beat is early and wide."""
    time = np.arange(40 * 360)
    signal = 0.02 * np.sin(time * 0.9) + 0.1 * np.sin(time * 0.005)
    for number, start in enumerate(range(150, 39 * 360, 290)):
        waves = [(-100, 13, -1.4), (-10, 22, 0.4)]
        if number % 5 < 4:
            waves = [(-60, 8, 0.15), (0, 4, 1), (10, 4, -0.3), (95, 18, 0.3)]
        for offset, width, size in waves:
            signal += size * np.exp(-0.5 * ((time - start - offset - number % 3) / width) ** 2)
    lead, onlooker = Lead(360), Onlooker(feature_set)
    classifier = AdaptiveClassifier(lead, onlooker)
    classifier.queue(lead.push(quantise(gain * signal)))
    assert len(list(classifier.advance(len(time)))) == 48
    assert len(onlooker.features) == (48 if feature_set == 1 else 96)
    asked = (onlooker.features, onlooker.profiles, onlooker.timings)
    return np.concatenate([np.mean(rows, axis=0) for rows in asked if rows])


@pytest.mark.parametrize("feature_set", FEATURE_SETS)
def test_each_feature_set_still_means_what_users_models_learned(feature_set):
    stored = np.loadtxt(Path(__file__).with_name(f"feature-set-{feature_set}.txt"))
    assert summary(feature_set) == pytest.approx(stored, abs=2e-3)


@pytest.mark.parametrize("gain", [-1, 50])
def test_no_feature_depends_on_gain_or_polarity(gain):
    assert summary(FEATURE_SET, gain) == pytest.approx(summary(FEATURE_SET), abs=0.02)
