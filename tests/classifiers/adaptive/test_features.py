from pathlib import Path

import numpy as np
import pytest

from classifiers.adaptive.classifier import AdaptiveClassifier
from classifiers.adaptive.judge import Chances
from classifiers.adaptive.tracker import FEATURES, FIRST_FEATURES
from dsp.lead import Lead
from dsp.units import quantise


class Onlooker:
    """Takes every detection for a beat, and keeps what it is asked."""

    uses_two_leads = False

    def __init__(self, looks_ahead):
        self.looks_ahead = looks_ahead
        self.features, self.profiles = [], []

    def normality(self, profile, r_sample):
        self.profiles.append(profile)
        return 0.5

    def chances(self, features, second, r_sample):
        self.features.append(features if self.looks_ahead else features[: len(FIRST_FEATURES)])
        return Chances(0.6, 0.1, 0.2, 0.1, 0.0)


def summary(gain=1.0, looks_ahead=False):
    """The mean of each feature over a fixed signal in which every fifth beat is early and wide."""
    time = np.arange(40 * 360)
    signal = 0.02 * np.sin(time * 0.9) + 0.1 * np.sin(time * 0.005)
    for number, start in enumerate(range(150, 39 * 360, 290)):
        waves = [(-100, 13, -1.4), (-10, 22, 0.4)]
        if number % 5 < 4:
            waves = [(-60, 8, 0.15), (0, 4, 1), (10, 4, -0.3), (95, 18, 0.3)]
        for offset, width, size in waves:
            signal += size * np.exp(-0.5 * ((time - start - offset - number % 3) / width) ** 2)
    lead, onlooker = Lead(360), Onlooker(looks_ahead)
    classifier = AdaptiveClassifier(lead, onlooker)
    classifier.queue(lead.push(quantise(gain * signal)))
    assert len(list(classifier.advance(len(time)))) == 48
    assert np.shape(onlooker.features) == ((96, len(FEATURES)) if looks_ahead else (48, 241))
    return np.append(np.mean(onlooker.features, axis=0), np.mean(onlooker.profiles, axis=0))


def test_feature_set_1_still_means_what_users_models_learned():
    stored = np.loadtxt(Path(__file__).with_name("feature-set-1.txt"))
    assert summary() == pytest.approx(stored, abs=2e-3)


@pytest.mark.parametrize("gain", [-1, 50])
def test_no_feature_depends_on_gain_or_polarity(gain):
    assert summary(gain, True) == pytest.approx(summary(1, True), abs=0.02)
