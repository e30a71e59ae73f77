from functools import partial

import numpy as np
import pytest

from monitor.recording import shapes
from monitor.recording.tables import BeatTable

FORMS = (
    lambda t: np.exp(-((t / 0.012) ** 2)),
    lambda t: -1.5 * np.exp(-((t / 0.04) ** 2)),
    lambda t: 40 * t * np.exp(-((t / 0.04) ** 2)),
)


def read(signal, first, end):
    return np.pad(signal, 9000, constant_values=np.nan)[first + 9000 : end + 9000, None]


@pytest.mark.parametrize("fs_hz", [130, 360, 1000])
def test_beats_of_one_form_share_a_shape_despite_hum_drift_and_jitter(fs_hz):
    random, times_s = np.random.default_rng(1), np.arange(122 * fs_hz) / fs_hz
    forms, at_s = random.choice(3, 120, p=[0.6, 0.25, 0.15]), np.arange(1, 121)
    signal = 0.1 * np.sin(2 * np.pi * 50 * times_s) + np.sin(times_s)
    signal += random.normal(0, 0.01, len(signal))
    for form, time_s in zip(forms, at_s, strict=True):
        near = slice((time_s - 1) * fs_hz, (time_s + 1) * fs_hz)
        signal[near] += FORMS[form](times_s[near] - time_s)
    signal[50 * fs_hz] = np.nan
    marks_s = at_s + random.uniform(-0.015, 0.015, 120)
    beats = BeatTable.of_rows([(round(s * fs_hz), s, "V", 1.0, "") for s in marks_s])
    found = shapes.group(beats, partial(read, signal), fs_hz)
    is_grouped = shapes.is_grouped(found)
    assert np.flatnonzero(~is_grouped).tolist() == [49]  # the one with a gap
    assert (
        len(set(found[is_grouped]))
        == len(set(zip(found[is_grouped], forms[is_grouped], strict=True)))
        == 3
    )
