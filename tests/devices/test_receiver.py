"""Rates, gaps and cleaning, against a simulated clock so that lengths can be exact."""

import itertools

import numpy as np
import pytest

from devices.formats import FORMATS
from devices.receiver import BoardOptions, Receiver
from devices.source import Gap, SourceError

BEAT_S = 0.8


def pulses_mv(time_s):
    return float(np.exp(-(((time_s % BEAT_S - 0.4) / 0.015) ** 2)))


def board_stream(name, seconds, signal=pulses_mv, rate_hz=None):
    board = FORMATS[name].emulated_board()
    rate_hz = rate_hz or board.rate_hz
    count = round(seconds * rate_hz)
    return [(i / rate_hz, board.encode(i, signal(i / rate_hz))) for i in range(count)]


def text_stream(seconds, line_at, period_s):
    time_s, sent = 0.0, []
    while time_s < seconds:
        line = f"{line_at(time_s)}\r\n".encode()
        sent.append((time_s, line))
        time_s += period_s(time_s, line)
    return sent


def link_paced(time_s, line):
    return len(line) / 960


class Received:
    """What a receiver makes of (time, bytes), read in USB's bursts by a thread that is late."""

    def __init__(self, name, sent, preamble=b"", **options):
        decoder = FORMATS[name].decoder()
        decoder.feed(preamble)
        self.receiver = Receiver(decoder, BoardOptions(**options))
        random, blocks, at, time_s = np.random.default_rng(1), [], 0, 0.0
        self.delays_s = []
        while at < len(sent):
            time_s += 0.02 + random.exponential(0.004)
            start = at
            while at < len(sent) and sent[at][0] <= time_s // 0.016 * 0.016:
                at += 1
            self.receiver.push(decoder.feed(b"".join(data for _, data in sent[start:at])), time_s)
            while block := self.receiver.outbox.take(10_000):
                blocks.append(block)
            if blocks and at > start and time_s > 3:
                self.delays_s.append(sent[at - 1][0] - (blocks[-1].end - 1) / self.fs_hz)
        assert all(late.start == early.end for early, late in itertools.pairwise(blocks))
        self.leads = np.concatenate([block.samples for block in blocks]).T
        self.samples = self.leads[0]
        self.reasons = np.concatenate([[block.gap] * len(block) for block in blocks])

    @property
    def fs_hz(self):
        return self.receiver.timeline.fs_hz

    @property
    def beats_s(self):
        present = np.nan_to_num(self.samples, nan=np.nanmedian(self.samples))
        slope = present[4:] - present[:-4]
        rises = np.flatnonzero(slope > 0.4 * np.percentile(slope, 99.8))
        return rises[np.diff(rises, prepend=-1000) > 0.1 * self.fs_hz] / self.fs_hz

    @property
    def gaps(self):
        edges = np.flatnonzero(np.diff(np.isnan(self.samples), prepend=False, append=False))
        return [
            (self.reasons[end - 1], (end - start) / self.fs_hz)
            for start, end in edges.reshape(-1, 2)
        ]

    def assert_heart_rate_within_2_percent(self):
        beats_s = self.beats_s
        assert len(beats_s) > 8
        assert (beats_s[4:] - beats_s[:-4]) / 4 == pytest.approx(BEAT_S, rel=0.02)


@pytest.mark.parametrize(
    "baseline",
    [
        pytest.param(lambda t: 400, id="three digits"),
        pytest.param(lambda t: 60, id="two digits"),
        pytest.param(lambda t: 100 + 60 * np.sin(t / 2), id="wandering over 100"),
        pytest.param(lambda t: 150 if t < 11 else 50, id="dropping under 100"),
    ],
)
@pytest.mark.parametrize(
    "period_s",
    [
        pytest.param(link_paced, id="9600 baud"),
        pytest.param(lambda t, line: len(line) / 900, id="a slow link"),
        pytest.param(lambda t, line: 1 / 192, id="a timer that looks like 9600 baud"),
        pytest.param(lambda t, line: 1 / 870, id="native USB"),
        pytest.param(lambda t, line: 1 / (250 - t * 0.6), id="drifting"),
    ],
)
def test_heart_rate_is_right_whatever_paces_the_text(baseline, period_s):
    sent = text_stream(20, lambda t: round(baseline(t) + 400 * pulses_mv(t)), period_s)
    Received("text", sent).assert_heart_rate_within_2_percent()


@pytest.mark.parametrize(
    ("name", "rate_hz"),
    [("olimex", 250), ("olimex", 256), ("olimex", 125), ("protocentral", 119), ("chords", 250)],
)
def test_a_rate_that_is_not_stated_is_measured(name, rate_hz):
    received = Received(name, board_stream(name, 15, rate_hz=rate_hz))
    assert np.diff(received.beats_s).mean() == pytest.approx(BEAT_S, rel=0.003)
    assert received.receiver.timeline.meter.rate_hz == pytest.approx(rate_hz, rel=0.005)


@pytest.mark.parametrize("name", sorted(FORMATS.keys() - {"text"}))
def test_a_recording_played_quickly_keeps_every_sample(name):
    sent = board_stream(name, 18)
    received = Received(name, [(time_s / 8, data) for time_s, data in sent])
    assert received.fs_hz == FORMATS[name].emulated_board().rate_hz
    awaiting_neighbours = 0 if name == "bedside" else 2
    assert (len(received.samples), received.gaps) == (len(sent) - awaiting_neighbours, [])


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("length_s", [0.4, 1.024, 1.5, 3])
def test_a_loss_becomes_a_gap_of_its_length(name, length_s):
    sent = [
        each for each in board_stream(name, 4 + length_s) if not 3 <= each[0] < 3 + length_s - 1e-9
    ]
    exact = name not in ("text", "protocentral", "bitalino")
    expected = pytest.approx(length_s, abs=0.008 if exact else 0.05)
    assert Received(name, sent).gaps == [(Gap.SIGNAL_LOST, expected)]


@pytest.mark.parametrize("name", FORMATS)
def test_data_that_is_only_late_leaves_no_gap(name):
    sent = [(6.5 if 5 < t < 6.5 else t, data) for t, data in board_stream(name, 12)]
    received = Received(name, sent)
    assert received.gaps == []
    received.assert_heart_rate_within_2_percent()


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("stall_s", [2.5, 7])
def test_a_backlog_after_a_lost_signal_does_not_count_twice(name, stall_s):
    sent = [(max(t, 5 + stall_s) if t > 5 else t, data) for t, data in board_stream(name, 18)]
    received = Received(name, sent)
    assert received.gaps == [(Gap.SIGNAL_LOST, pytest.approx(stall_s, abs=0.2))]
    assert len(received.samples) / received.fs_hz == pytest.approx(18, abs=0.08)


def test_a_hitch_in_a_recording_played_quickly_is_no_loss():
    sent = board_stream("protocentral", 40)
    slowed = [(t / 8 if t < 30 else 3 + t / 8 if t > 31 else t - 25, data) for t, data in sent]
    assert Received("protocentral", slowed).gaps == []


def test_a_counter_that_restarts_is_no_loss_of_minutes():
    sent = board_stream("bedside", 5)
    received = Received("bedside", sent + [(6.5 + time_s, data) for time_s, data in sent])
    assert received.gaps == [(Gap.SIGNAL_LOST, pytest.approx(1.5, abs=0.05))]


@pytest.mark.parametrize("name", FORMATS)
def test_no_sample_waits_long_for_the_ones_after_it(name):
    assert max(Received(name, board_stream(name, 6)).delays_s) < 0.035


@pytest.mark.parametrize("off_period_s", [3 / 960, 0.5])
@pytest.mark.parametrize("off_from_s", [0, 6])
@pytest.mark.parametrize("fs_hz", [None, 192])
def test_lead_off_lines_are_timed_by_the_clock(off_period_s, off_from_s, fs_hz):
    def line_at(time_s):
        return "!" if 0 <= time_s - off_from_s < 4 else round(400 + 300 * pulses_mv(time_s))

    sent = text_stream(20, line_at, lambda t, line: off_period_s if b"!" in line else 1 / 192)
    received = Received("text", sent, fs_hz=fs_hz)
    assert received.gaps == [(Gap.LEAD_OFF, pytest.approx(4, abs=0.1))]
    assert received.receiver.timeline.meter.rate_hz == pytest.approx(192, rel=0.005)


@pytest.mark.parametrize("rails", [(1023, 1022), (0, 1), (0, 0, 1023, 1023), (4095, 4090)])
def test_a_signal_at_the_rails_is_a_lead_off_even_with_noise(rails):
    values = itertools.cycle(rails)
    sent = text_stream(12, lambda t: next(values) if 5 < t < 9 else 400, lambda *_: 1 / 200)
    assert Received("text", sent).gaps == [(Gap.LEAD_OFF, pytest.approx(3.5, abs=0.1))]


@pytest.mark.parametrize("level", [0, 512, 1024])
def test_a_quiet_line_is_not_a_lead_off(level):
    random = np.random.default_rng(0)
    sent = text_stream(6, lambda t: level + random.integers(-2, 3), lambda *_: 1 / 200)
    assert Received("text", sent).gaps == []


@pytest.mark.parametrize("name", FORMATS)
def test_damaged_bytes_invent_no_beat(name):
    random, sent = np.random.default_rng(2), board_stream(name, 16)
    for index in range(len(sent) // 10, len(sent), len(sent) // 100):
        time_s, packet = sent[index]
        if abs(time_s % BEAT_S - 0.4) > 0.08:
            at, flip = random.integers(len(packet)), random.choice([0, 1, 2, 4, 8, 16, 64, 128])
            instead = bytes([packet[at] ^ flip]) if flip else b""
            sent[index] = (time_s, packet[:at] + instead + packet[at + 1 :])
    received = Received(name, sent)
    assert received.beats_s == pytest.approx(np.arange(0.37, 16, BEAT_S), abs=0.03)
    assert received.receiver.damaged > 10


def test_an_r_wave_of_one_sample_on_a_slow_board_is_kept():
    sent = text_stream(9, lambda t: 400 + 300 * (round(t * 60) % 48 == 24), lambda *_: 1 / 60)
    Received("text", sent).assert_heart_rate_within_2_percent()


@pytest.mark.parametrize(
    ("line", "lead", "chosen"),
    [
        ("{ms},{ecg}", None, "column 1"),
        ("0 1023 {hum} {ecg}", None, "column 3"),
        ("{ms},7", None, "column 1"),
        ("ms:{ms},ECG:{hum},x:{ecg}", None, "ECG"),
        ("a:{ecg},b:{hum}", "B", "b"),
        ("a:{ecg},b:{hum}", "1", "b"),
    ],
)
def test_the_channel_is_chosen(line, lead, chosen):
    def line_at(t):
        return line.format(ms=int(t * 1000), ecg=round(300 * pulses_mv(t)), hum=np.sin(t * 311))

    received = Received("text", text_stream(4, line_at, lambda *_: 1 / 250), lead=lead)
    assert received.receiver.leads[0].name == chosen


def two_lead_stream(name, seconds, first=pulses_mv, second=lambda t: -pulses_mv(t) / 2):
    board = FORMATS[name].emulated_board()
    if name == "bitalino":
        board.obey(b"\x3d")  # four inputs
    times_s = np.arange(round(seconds * board.rate_hz)) / board.rate_hz
    return [(t, board.encode(index, first(t), second(t))) for index, t in enumerate(times_s)]


@pytest.mark.parametrize(
    ("name", "second", "names"),
    [
        ("cyton", "CH2", ["ch1", "ch2"]),
        ("cyton-daisy", "1", ["ch1", "ch2"]),
        ("chords", "A1", ["A0", "A1"]),
        ("olimex", "ch2", ["ch1", "ch2"]),
        ("bitalino", "A3", ["A2", "A3"]),
    ],
)
def test_a_second_lead_is_a_second_column_and_changes_nothing_in_the_first(name, second, names):
    sent = [each for each in two_lead_stream(name, 5) if not 3.3 < each[0] < 3.4]
    received, alone = Received(name, sent, second_lead=second), Received(name, sent)
    assert [lead.name for lead in received.receiver.leads] == names
    np.testing.assert_array_equal(received.leads[:1], alone.leads)
    # Where the converter's range is not known, each lead is scaled by its own swing.
    ratio = -1 if name == "chords" else -0.5
    np.testing.assert_allclose(received.leads[1], ratio * received.leads[0], atol=0.01)


def test_either_lead_goes_on_while_the_other_is_off():
    def off_from(start_s):
        return lambda t: None if 0 <= t - start_s < 2 else pulses_mv(t)

    received = Received(
        "cyton", two_lead_stream("cyton", 9, off_from(1), off_from(5)), second_lead="ch2"
    )
    assert received.gaps == [(Gap.LEAD_OFF, pytest.approx(1.5, abs=0.05))]
    assert np.isnan(received.leads[:, [2 * 250, 6 * 250]]).tolist() == [
        [True, False],
        [False, True],
    ]


def test_the_first_lead_is_not_looked_for_in_the_second():
    received = Received("bitalino", two_lead_stream("bitalino", 3), second_lead="A2")
    assert [lead.name for lead in received.receiver.leads] == ["A3", "A2"]


@pytest.mark.parametrize(
    ("name", "second", "words"),
    [
        ("cyton", "ch1", "ch1 cannot be both"),
        ("cyton", "II", "no channel 'II'; give --second-lead one of 0"),
        ("bedside", "1", "only one channel"),
    ],
)
def test_an_impossible_second_lead_is_explained(name, second, words):
    with pytest.raises(SourceError, match=words):
        Received(name, board_stream(name, 1), second_lead=second)


def test_a_channel_that_the_board_lacks_is_named_with_those_it_has():
    with pytest.raises(SourceError, match=r"no channel '6'.*5 \(ch6\)"):
        Received("olimex", board_stream("olimex", 4), lead="6")


@pytest.mark.parametrize(("offset", "gain"), [(0, 1e-3), (1.65, 0.8), (31000, 9000), (4e6, 5e4)])
def test_an_unknown_scale_is_brought_near_1(offset, gain):
    sent = text_stream(5, lambda t: f"{offset + gain * pulses_mv(t):.7f}", lambda *_: 1 / 250)
    assert Received("text", sent).samples.max() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["bedside", "cyton", "bitalino"])
def test_a_known_scale_gives_millivolts_and_can_be_inverted(name):
    samples = Received(name, board_stream(name, 4), invert=True).samples
    assert (samples.min(), samples.max()) == pytest.approx((-1, 0), abs=0.01)
