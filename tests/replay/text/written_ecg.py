"""One synthetic ECG as lines of text, and a way to find its beats again."""

from datetime import UTC, datetime, timedelta

import numpy as np

SECONDS = 12
BEATS_S = np.arange(0.5, SECONDS, 0.8)
START = datetime(2024, 3, 5, 8, 15, tzinfo=UTC)


def ecg_mv(t):
    since = (t - 0.1) % 0.8 - 0.4
    waves = 1.2 * np.exp(-((since / 0.012) ** 2)) + 0.25 * np.exp(-(((since - 0.2) / 0.05) ** 2))
    return waves - 0.1 + 0.02 * np.sin(7 * t) + np.random.default_rng(0).normal(0, 0.005, len(t))


def rows(template, fs_hz=250, times=None):
    """Format each sample. The template sees t, i, mv, uv, adc, wave, noise, at and the like."""
    t = np.arange(round(SECONDS * fs_hz)) / fs_hz if times is None else times
    noise = np.random.default_rng(1).normal(size=len(t))
    return "".join(
        template(Row(i, *values)) + "\n"
        for i, values in enumerate(zip(t.tolist(), ecg_mv(t).tolist(), noise.tolist(), strict=True))
    )


class Row:
    def __init__(self, i, t, mv, noise):
        self.i, self.t, self.mv, self.noise = i, t, mv, noise
        self.ms, self.uv, self.adc = round(t * 1000), mv * 1000, round(400 + 200 * mv)
        self.wave = np.sin(2 * t)

    def clock(self, start=START, every_s=1e-6):
        return start + timedelta(seconds=self.t // every_s * every_s)


def comma(text):
    return text.translate(str.maketrans(".,", ",."))


def peaks_s(info, samples):
    lead = np.nan_to_num(samples[:, 0] - np.nanmedian(samples[:, 0]))
    high = np.flatnonzero(lead > 0.6 * np.quantile(lead, 0.998))
    groups = np.split(high, np.flatnonzero(np.diff(high) > 0.1 * info.fs_hz) + 1)
    return np.array([group[lead[group].argmax()] for group in groups]) / info.fs_hz
