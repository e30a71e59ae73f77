"""The decoders, on packets composed from the makers' layouts and on damaged streams."""

import itertools
import pickle
import struct
from binascii import crc_hqx

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.formats import FORMATS
from devices.formats.base import CONVINCING_RUN
from devices.source import SourceError

COUNTED = ["bedside", "olimex", "chords", "cyton", "cyton-daisy", "bitalino"]


def decode(name, *chunks):
    decoder = FORMATS[name].decoder()
    return decoder, [frame for chunk in chunks for frame in decoder.feed(chunk)]


def counting_on(example, counter_at, count=30):
    packet = bytes.fromhex(example)
    before, counter, after = packet[:counter_at], packet[counter_at], packet[counter_at + 1 :]
    return b"".join(before + bytes([counter + step]) + after for step in range(count))


def packets(name, count=120):
    board = FORMATS[name].emulated_board()
    return [board.encode(index, 0.3 + np.sin(index / 40)) for index in range(count)]


@pytest.mark.parametrize(
    ("name", "example", "counter_at", "values"),
    [
        ("olimex", "A55A0207 0264" + "0200" * 5 + "01", 3, (612, *[512] * 5)),
        ("chords", "C77C07 0264" + "0200" * 5 + "01", 2, (612, *[512] * 5)),
        ("cyton", "A007 00AEC3 FFFC18" + "00" * 24 + "C0", 1, (44739, -1000, *[0] * 6)),
    ],
)
def test_example_packets_with_a_counter(name, example, counter_at, values):
    decoder, frames = decode(name, counting_on(example, counter_at))
    assert [frame.values for frame in frames] == [values] * 30
    assert (decoder.damaged, decoder.layout.rates_hz[0]) == (0, 250)


def test_cyton_and_bitalino_know_their_scale():
    assert 44739 / FORMATS["cyton"].decoder().layout.counts_per_mv == pytest.approx(1, abs=1e-4)
    decoder, _ = decode("bitalino", *packets("bitalino"))
    assert 1000 / decoder.layout.counts_per_mv == pytest.approx(2.93, abs=0.005)


@pytest.mark.parametrize(
    ("packet", "board", "values", "lead_off"),
    [
        ("0AFA090002 38FF 0000 0000 4800 00 000B", "ADS1292R", [-200], False),
        ("0AFA080002 38FF 0000 0000 4800 0B", "ADS1292R", [-200], False),
        ("0AFA0C0002 01001900 41030000 48000000 000B", "MAX30003", [101], False),
        ("0AFA0C0002 0300FFFF 41030000 48000000 000B", "MAX30003", [-1], False),
        ("0AFA0C0002 47190000 41030000 48000000 000B", "MAX30003", [101], False),
        ("0AFA0C0002 D7FFFFFF 41030000 48000000 000B", "MAX30003", [-1], False),
        ("0AFA140002 38FF" + "00" * 17 + "20 000B", "HealthyPi 4", [-200], False),
        ("0AFA140002 38FF" + "00" * 17 + "04 000B", "HealthyPi 4", [-200], True),
        ("0AFA160002 00000100" + "00" * 18 + "000B", "HealthyPi 5", [65536], False),
        ("0AFA320003" + "FEFFFFFF" * 8 + "00" * 18 + "000B", "HealthyPi 5", [-2] * 8, False),
    ],
)
def test_protocentral_boards(packet, board, values, lead_off):
    other_sensor = bytes.fromhex("0AFA030004 010203 000B")
    decoder, frames = decode(
        "protocentral", b"Initiliziation\r\n", other_sensor, bytes.fromhex(packet)
    )
    assert [(f.values, f.lead_off) for f in frames] == [((value,), lead_off) for value in values]
    assert decoder.layout.board == board


@pytest.mark.parametrize("word", [lambda n: n << 6, lambda n: n >> 2 << 16 | n & 3])
def test_both_max30003_sketches_give_all_18_bits_though_a_sample_is_damaged(word):
    counts = [0, *range(-3000, 3000, 7), 0, 1024, -1024, 2**17 - 1, -(2**17)]
    words = [word(count) for count in counts]
    words[400] ^= 0x10
    stream = (b"\x0a\xfa\x0c\x00\x02" + struct.pack("<i9x", each) + b"\x0b" for each in words)
    assert [frame.values[0] for frame in decode("protocentral", *stream)[1]] == counts


@pytest.mark.parametrize("packet", ["0AFA160002" + "00" * 23, "0AFA320003" + "00" * 51])
def test_healthypi_5_samples_at_128_hz(packet):
    assert decode("protocentral", bytes.fromhex(packet + "0B"))[0].layout.rates_hz == (128,)


def test_bitalino_example_frames():
    board = FORMATS["bitalino"].emulated_board()
    following = [board.encode(index, 0.0) for index in range(7, 12)]
    _, frames = decode("bitalino", bytes.fromhex("900957 000864"), *following)
    assert [frame.values for frame in frames] == [(612,)] + [(512,)] * 6


@pytest.mark.parametrize("count", range(1, 7))
def test_bitalino_finds_the_frame_length(count):
    board = FORMATS["bitalino"].emulated_board()
    board.obey(bytes([1 + 4 * (2 ** max(count, 2) - 1) if count > 1 else 0x09]))
    _, frames = decode("bitalino", b"\x17", *(board.encode(index, 0.75) for index in range(20)))
    assert [frame.values[min(count - 1, 1)] for frame in frames] == [768] * 20


@pytest.mark.parametrize(("answer", "stated"), [(b"NPG-LITE\r\n", True), (b"", False)])
@pytest.mark.parametrize("count", [3, 6, 16])
def test_chords_counts_its_channels_in_the_stream(answer, stated, count):
    decoder, frames = decode("chords", answer, counting_on("C77C00" + "0801" * count + "01", 2))
    assert [frame.values for frame in frames] == [(2049,) * count] * 30
    assert (decoder.layout.rates_hz[0], decoder.layout.rate_is_stated) == (500, stated)


def test_a_daisy_that_is_already_streaming_is_recognised():
    stream = b"".join(packets("cyton-daisy"))
    decoder, frames = decode("cyton", stream[33:])
    assert decoder.layout.rates_hz == (125,)
    assert frames == decode("cyton-daisy", stream)[1][1:]
    assert all(frame.values[0] and not frame.values[8] for frame in frames)


def test_the_documented_packet_of_our_format():
    decoder, frames = decode("bedside", bytes.fromhex("B5EC010A 0007 0264 00 0A 0168 1157 D1E0"))
    assert [frame.values for frame in frames] == [(612,)]
    assert decoder.layout.rates_hz == (360,)
    assert decoder.layout.counts_per_mv == pytest.approx(1e6 / 4439)


def test_a_newer_version_of_our_format_is_refused():
    body = bytes([2, 3, 0, 0, 0])
    with pytest.raises(SourceError, match=r"version 2 .* update bedside"):
        decode("bedside", b"\xb5\xec" + body + struct.pack(">H", crc_hqx(body, 0xFFFF)))


@pytest.mark.parametrize(
    ("header", "line", "channels", "values"),
    [
        ("", "512\r\n", ("ECG",), (512,)),
        ("", "-0.25\n", ("ECG",), (-0.25,)),
        ("", "1.5e-3\r", ("ECG",), (0.0015,)),
        ("", "512\r\r\n\r\n", ("ECG",), (512,)),
        ("", "ECG: 31234\r\n", ("ECG",), (31234,)),
        ("", "ecg = 0.5 mV\n", ("ecg",), (0.5,)),
        ("", "Label 1:10,Label 2:20\n", ("Label 1", "Label 2"), (10, 20)),
        ("", "Label 1:10 Label 2:20\n", ("Label 1", "Label 2"), (10, 20)),
        ("", "a:1\tb:2\t\n", ("a", "b"), (1, 2)),
        ("", "7 ecg:2\n", ("column 0", "ecg"), (7, 2)),
        ("", "Min: Max: ecg:2\n", ("ecg",), (2,)),
        ("", "ecg:2,spare:\n", ("ecg",), (2,)),
        ("", "1 2, 3\n", ("column 0", "column 1", "column 2"), (1, 2, 3)),
        ("", "ECG:5\nBPM:72\n", ("BPM", "ECG"), (72, 5)),
        ("Booting\ntime,ecg\n-,-\n", "1,2\n", ("time", "ecg"), (1, 2)),
        ("\ufefftime ecg\n", "1 2\n", ("time", "ecg"), (1, 2)),
        ("Lead I: Lead II:\n", "1 2\n", ("Lead I", "Lead II"), (1, 2)),
        ("x:1 y:2\n", "1 2\n", ("x", "y"), (1, 2)),
    ],
)
def test_plotter_conventions(header, line, channels, values):
    decoder, frames = decode("text", (header + line * 40).encode())
    assert decoder.layout.channels == channels
    assert len(frames) >= 38
    assert {frame.values for frame in frames} == {values}


@pytest.mark.parametrize(
    ("lines", "reading", "last"),
    [
        (["512,07", "511,37"], "decimal commas", (511.37,)),
        (["-0,25", "0,5"], "decimal commas", (0.5,)),
        (["ECG: -0,25 mV", "ECG: -1,25 mV"], "decimal commas", (-1.25,)),
        (["1200;512,37"], "decimal commas", (1200, 512.37)),
        (["1,25\t-3,5"], "decimal commas", (1.25, -3.5)),
        (["ecg:-0,25,hr:72"], "decimal commas", (-0.25, 72)),
        (["512,37"], "2 columns", (512, 37)),
        (["512,0", "0,1"], "2 columns", (0, 1)),
        (["512,37;"], "2 columns", (512, 37)),
        (["0512,0037"], "2 columns", (512, 37)),
        ([f"{4 * i},0512" for i in range(30)], "2 columns", (116, 512)),
        (["512,07,1"], "", (512, 7, 1)),
        (["1,-22,03"], "", (1, -22, 3)),
        (["0.5\t1,2"], "", (0.5, 1, 2)),
    ],
)
def test_a_comma_is_decimal_only_where_the_lines_show_it(lines, reading, last):
    decoder, frames = decode("text", ("\r\n".join(lines * 40) + "\r\n").encode())
    assert (decoder.layout.board, frames[-1].values) == (reading, last)
    assert (len(frames), decoder.damaged) == (40 * len(lines) - 1, 0)


def test_a_column_that_is_not_a_number_spoils_no_other():
    _, frames = decode("text", b"1 nan ovf,OK\n" * 30)
    assert frames[-1].values == pytest.approx((1, *[np.nan] * 3), nan_ok=True)


def test_sparkfun_example_and_other_ways_to_say_lead_off():
    example = bytes.fromhex("3531320D0A 38370D0A 210D0A")
    _, frames = decode("text", b"500\r\n" * 30, example, b"! Check electrodes\r\nLeads off!\n")
    assert [(frame.values, frame.lead_off, frame.size_bytes) for frame in frames[-5:]] == [
        ((512,), False, 5),
        ((87,), False, 4),
        ((), True, 3),
        ((), True, 20),
        ((), True, 11),
    ]


def test_text_drops_the_half_line_at_the_start_and_lines_of_another_shape():
    decoder, frames = decode("text", b"12\r\n", b"512\r\n" * 30, b"5 2\r\n5\xb12\r\n512\r\n")
    assert [frame.values for frame in frames] == [(512,)] * 31
    assert decoder.damaged == 1


def test_text_learns_again_when_the_sketch_changes():
    decoder, frames = decode("text", b"1\n" * 40, b"t:5,ecg:6\n" * 200)
    assert (decoder.layout.channels, frames[-1].values) == (("t", "ecg"), (5, 6))


@pytest.mark.parametrize("name", FORMATS)
@given(cuts=st.lists(st.integers(0, 4000), max_size=30), junk=st.binary(max_size=40))
def test_frames_do_not_depend_on_how_bytes_are_split(name, cuts, junk):
    sent = packets(name, 60)
    stream = b"".join([junk, *sent[:40], junk, *sent[40:]])
    edges = [0, *sorted(cut % len(stream) for cut in cuts), len(stream)]
    chunks = [stream[start:end] for start, end in itertools.pairwise(edges)]
    assert decode(name, *chunks)[1] == decode(name, stream)[1]


@pytest.mark.parametrize("name", FORMATS)
@given(at=st.floats(0.4, 0.6), flip=st.integers(0, 255))
def test_a_flipped_or_lost_byte_costs_a_sample_or_two_and_no_time(name, at, flip):
    stream = b"".join(packets(name))
    index = int(at * len(stream))
    instead = bytes([stream[index] ^ flip]) if flip else b""
    _, clean = decode(name, stream)
    _, frames = decode(name, stream[:index] + instead + stream[index + 1 :])
    assert [f.values for f in frames[-30:]] == [f.values for f in clean[-30:]]
    assert abs(len(frames) - len(clean)) <= 2
    if name != "text":
        assert sum(1 + frame.lost for frame in frames) == len(clean)


@pytest.mark.parametrize("name", COUNTED)
def test_the_counter_tells_how_many_packets_were_lost(name):
    sent = packets(name)
    _, frames = decode(name, *sent[:50], *sent[61:])
    assert [(index, f.lost) for index, f in enumerate(frames) if f.lost] == [(50, 11)]


@pytest.mark.parametrize("name", FORMATS)
def test_noise_and_endless_lines_give_no_frames_and_take_bounded_memory(name):
    decoder, _ = decode(name, *packets(name))
    noise = np.random.default_rng(0).bytes(20_000)
    for junk in (noise, b"7" * 10_000, bytes(10_000), b"a:" * 5000, b"\r" * 5000):
        frames = [f for at in range(0, len(junk), 1000) for f in decoder.feed(junk[at : at + 1000])]
        assert frames == []
        assert len(pickle.dumps(decoder)) < 3000
    assert len(decoder.feed(b"".join(packets(name)))) > 110


@pytest.mark.parametrize("name", [name for name in FORMATS if "cyton" not in name])
def test_no_decoder_is_convinced_by_another_format(name):
    for other in FORMATS.keys() - {name}:
        decoder = FORMATS[name].decoder()
        for packet in packets(other):
            decoder.feed(packet)
            assert decoder.run < CONVINCING_RUN
