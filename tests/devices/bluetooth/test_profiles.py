"""The decoders, on frames composed from the makers' layouts and on any bytes at all."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.bluetooth.movesense import MOVESENSE
from devices.bluetooth.polar import POLAR_H10
from devices.bluetooth.profile import DamagedError, RefusedError
from devices.stamped.playout import Playout


def decode(profile, hexadecimal):
    return profile.decode(profile.data, bytes.fromhex(hexadecimal))


def test_an_h10_frame_has_microvolts_and_the_time_of_its_last_sample():
    batch = decode(POLAR_H10, "00 002F6859 00000000 00 E80300 06FFFF 000080")
    assert (batch.samples.tolist(), batch.stamp_s) == ([[1.0], [-0.25], [-8388.608]], 1.5)


def test_a_movesense_frame_has_counts_and_the_time_of_its_first_sample():
    batch = decode(MOVESENSE, "02EC E8030000 00000400 FFFFFFFF")
    assert batch.samples[:, 0] == pytest.approx([100, -0.00038147])
    assert batch.stamp_s == pytest.approx(1.004)


def test_what_is_no_ecg_is_never_taken_for_one():
    assert decode(POLAR_H10, "02" + "00" * 8 + "01" + "11" * 6) is None  # acceleration
    assert decode(MOVESENSE, "0201" + "00" * 68) is None  # another subscription
    for profile, frame, error in [
        (POLAR_H10, "00" * 9 + "80" + "11" * 6, RefusedError),  # compressed
        (POLAR_H10, "00" * 14, DamagedError),
        (MOVESENSE, "02EC" + "00" * 18, RefusedError),  # cut by a short MTU
        (MOVESENSE, "02EC" + "00" * 9, DamagedError),
    ]:
        with pytest.raises(error):
            decode(profile, frame)


STARTS = st.sampled_from([b"", b"\x02\xec", b"\x01\xec", b"\xf0\x02\x00"]) | st.builds(
    lambda stamp: b"\0" + stamp + b"\0", st.binary(min_size=8, max_size=8)
)


@pytest.mark.parametrize("profile", [POLAR_H10, MOVESENSE], ids=lambda profile: profile.title)
@given(st.lists(st.tuples(st.booleans(), STARTS, st.binary(max_size=24)), max_size=20))
def test_any_notifications_give_samples_that_keep_time_or_a_refusal(profile, notifications):
    playout, given_out = Playout(profile.rate_hz, 1), 0
    for index, (is_control, start, rest) in enumerate(notifications):
        with contextlib.suppress(DamagedError, RefusedError):
            if batch := profile.decode(
                profile.control if is_control else profile.data, start + rest
            ):
                assert np.isfinite(batch.samples).all()
                playout.push(batch, index / 2)
        while block := playout.take(1000, index / 2):
            given_out = block.end
        assert given_out <= (index / 2 + 0.1) * profile.rate_hz
