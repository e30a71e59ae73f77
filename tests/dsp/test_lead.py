import numpy as np
import pytest

from dsp.bandpass import IntegerBandpass
from dsp.lead import Lead
from dsp.units import FS_HZ, STEPS_PER_MV


def noise(seconds, fs_hz=FS_HZ):
    return np.random.default_rng(0).integers(-3000, 3000, seconds * fs_hz).astype(float)


@pytest.mark.parametrize("start", [0, 50, 2000])
def test_a_bandpassed_stretch_is_what_the_running_filter_gives(start):
    steps, lead = noise(10), Lead(FS_HZ)
    lead.push(steps)
    running = IntegerBandpass().push(steps - steps[0])[IntegerBandpass.DELAY_SAMPLES :]
    expected = running[start : start + 400] / (STEPS_PER_MV * IntegerBandpass.GAIN)
    assert np.array_equal(lead.bandpassed_between(start, start + 400), expected)


@pytest.mark.parametrize("fs_hz", [125, 360, 1000])
def test_a_gap_and_hum_are_measured_alike_wherever_the_blocks_end(fs_hz):
    steps = noise(10, fs_hz)
    steps[: 4 * fs_hz] += np.rint(20_000 * np.sin(2 * np.pi * 50 * np.arange(4 * fs_hz) / fs_hz))
    steps[7 * fs_hz : 8 * fs_hz] = np.nan

    def measures(blocks):
        lead = Lead(fs_hz)
        for block in np.array_split(steps, blocks):
            lead.push(block)
        asked = lead.missing_s, lead.hum_mv, lead.held_share
        return [tuple(measure(at, at + 90) for measure in asked) for at in range(3400)]

    whole = measures(1)
    assert measures(250) == whole
    assert whole[2 * FS_HZ] == (0, pytest.approx(2, abs=0.2), 0)
    assert whole[round(7.5 * FS_HZ)] == (pytest.approx(0.25, abs=0.01), 0, 1)
