"""Each wire format, mangled and badly timed, from its decoder to the blocks."""

import pickle
import struct
from binascii import crc_hqx

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.formats import FORMATS
from devices.receiver import BoardOptions, Receiver
from devices.source import SourceError

MAX_STATE_BYTES = 1_000_000
# What a sketch could print, and good packets with any content, which random bytes never hit on.
WORDS = ["512", "-1e99", "nan", "ovf", "0,5", "ECG:", "a=", "!", ",", ";", "\t", " ", "\r\n", "\n"]
TEXT = st.lists(st.sampled_from(WORDS), max_size=8).map(lambda words: "".join(words).encode())


def native_packet(fields):
    body = b"\x01\x0a" + struct.pack(">HHBBHH", *fields)
    return b"\xb5\xec" + body + crc_hqx(body, 0xFFFF).to_bytes(2)


def protocentral_packet(kind_and_length, payload):
    kind, length = kind_and_length
    return b"\x0a\xfa" + struct.pack("<HB", length, kind) + payload[:length] + b"\x00\x0b"


WORD = st.integers(0, 2**16 - 1)
INSERTS = st.one_of(
    st.binary(max_size=40),
    TEXT,
    st.tuples(WORD, WORD, st.integers(0, 1), st.integers(0, 17), WORD, WORD).map(native_packet),
    st.builds(
        protocentral_packet,
        st.sampled_from([(2, 9), (2, 12), (2, 20), (3, 50)]),
        st.binary(min_size=50, max_size=50),
    ),
)
# Good packets, then an insert so many times, then bytes that go missing, and the time it took.
STEPS = st.tuples(
    st.sampled_from([0, 3, 40]),
    INSERTS,
    st.sampled_from([0, 1, 30, 130]),
    st.integers(0, 5),
    st.sampled_from([0.001, 0.15, 0.15, 1, 3]),
)
OPTIONS = st.sampled_from([BoardOptions(), BoardOptions(fs_hz=250), BoardOptions(second_lead="1")])


@pytest.mark.parametrize("name", FORMATS)
@given(st.lists(STEPS, min_size=4, max_size=10), OPTIONS)
def test_any_bytes_give_blocks_that_follow_on_or_one_line(name, steps, options):
    board, receiver = FORMATS[name].emulated_board(), Receiver(FORMATS[name].decoder(), options)
    index, time_s, position = 0, 0.0, 0
    for count, insert, repeats, cut, step_s in steps:
        good = b"".join(board.encode(at, np.sin(at / 9)) for at in range(index, index + count))
        index, time_s = index + count, time_s + step_s
        try:
            receiver.push(receiver.decoder.feed((good + insert * repeats)[cut:]), time_s)
        except SourceError as error:
            assert "\n" not in str(error)
            assert ";" in str(error)  # the cause, then the remedy
            return
        assert len(pickle.dumps(receiver)) < MAX_STATE_BYTES
        while block := receiver.outbox.take(1_000_000):
            assert block.start == position
            assert not np.isinf(block.samples).any()
            position = block.end
