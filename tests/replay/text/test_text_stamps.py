"""The rate, the gaps and the start that a text file's time stamps give."""

import numpy as np
import pytest

from replay import open_record
from replay.channels import ChoiceNeeded
from replay.summary import describe_source
from tests.replay.text.written_ecg import BEATS_S, SECONDS, START, peaks_s, rows


@pytest.mark.parametrize("fs_hz", [100, 128, 360, 500, 700, 1000, 1100, 2000])
def test_whole_milliseconds_give_the_true_rate(fs_hz, write, read_all):
    info, samples = read_all(
        write("ms,adc\n" + rows(lambda r: f"{int(r.t * 1000)},{r.adc}", fs_hz))
    )
    assert (info.fs_hz, len(samples)) == (fs_hz, fs_hz * SECONDS)


EVEN_S = np.arange(250 * SECONDS) / 250
STAMPS = {
    "exact": lambda r: r.t,
    "jitter": lambda r: r.t + 0.003 * abs(r.noise),
    "bursts": lambda r: (r.i // 8 + 1) * 0.032 + r.i % 8 * 1e-5,
    "packets": lambda r: (r.i // 73 + 1) * 0.292,
}


@pytest.mark.parametrize("stamps", STAMPS)
def test_a_jump_in_time_is_a_gap(stamps, write, read_all):
    lines = rows(lambda r: f"{STAMPS[stamps](r):.5f},{r.adc}").splitlines(keepends=True)
    del lines[1168:1752]
    info, samples = read_all(write("time_s,ecg\n" + "".join(lines)))
    assert info.fs_hz == pytest.approx(250, rel=1e-3)
    assert np.isnan(samples).sum() == pytest.approx(584, abs=3)
    kept = BEATS_S[(BEATS_S < 4.67) | (BEATS_S > 7)]
    np.testing.assert_allclose(peaks_s(info, samples), kept, atol=0.015)
    assert "1 gap in time" in describe_source(info)


@pytest.mark.parametrize("catch_up_speed", [2, 1000])
def test_a_delay_that_is_caught_up_is_no_gap(catch_up_speed, write, read_all):
    def stamp(r):
        return max(r.t, 6 + (r.t - 5) / catch_up_speed) if r.t >= 5 else r.t

    info, samples = read_all(write("time_s,ecg\n" + rows(lambda r: f"{stamp(r):.6f},{r.adc}")))
    assert not np.isnan(samples).any()
    np.testing.assert_allclose(peaks_s(info, samples), BEATS_S, atol=0.02)


@pytest.mark.parametrize(
    "times",
    [
        EVEN_S[np.random.default_rng(2).random(len(EVEN_S)) > 0.02],
        np.append(np.arange(0, 6, 1 / 300), np.arange(6, SECONDS, 1 / 220)),
    ],
    ids=["lost rows", "a rate that changes"],
)
def test_uneven_rows_keep_their_times(times, write, read_all):
    info, samples = read_all(write("t,ecg\n" + rows(lambda r: f"{r.t:.6f},{r.adc}", times=times)))
    np.testing.assert_allclose(peaks_s(info, samples), BEATS_S, atol=0.04)
    assert "resampled" in describe_source(info)


@pytest.mark.parametrize("row", [0, 1, 1500, 2999])
@pytest.mark.parametrize("garbled", ["7", "99999999"])
def test_one_garbled_stamp_changes_nothing(row, garbled, write, read_all):
    text = rows(lambda r: f"{garbled if r.i == row else 50_000 + r.ms},{r.adc}")
    info, samples = read_all(write("ms,ecg\n" + text))
    assert (info.fs_hz, len(samples)) == (250, 3000)


def test_a_reset_of_the_board_is_a_short_gap(write, read_all):
    _, samples = read_all(write("ms,ecg\n" + rows(lambda r: f"{r.ms % 7000},{r.adc}")))
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(1750, 2000))


def test_a_counter_shows_lost_rows(write, read_all):
    text = rows(lambda r: f"{r.i + 500 * (r.i >= 1000)},{r.adc}")
    _, samples = read_all(write("index,ecg\n" + text), fs_hz=250)
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(1000, 1500))


@pytest.mark.parametrize(
    ("before", "template", "message"),
    [
        ("", lambda r: f"{r.adc}", "no sampling rate.*--fs"),
        ("Notch 50 Hz, band 0.05-150 Hz\nHeart rate: 120\n", lambda r: f"{r.adc}", "--fs"),
        ("time,ecg\n", lambda r: f"{r.i},{r.adc}", "may be a count.*--fs"),
        ("'sample #','MLII'\n", lambda r: f"{r.i},{r.adc}", "may be a count.*--fs"),
        ("fs=500\ntime_s,ecg\n", lambda r: f"{r.t},{r.adc}", "states 500 Hz.*gives 250 Hz.*--fs"),
        ("ECG sample rate 250\nPPG sample rate 64\n", lambda r: f"{r.adc}", "64 and 250 Hz.*--fs"),
        ("ecg,beats\n", lambda r: f"{r.adc},{r.i // 200}", "no usable time column.*--fs"),
        ("time_s,ecg\n", lambda r: f"{r.ms},{r.adc}", "0.25 Hz.*--fs"),
    ],
)
def test_a_rate_is_never_guessed(before, template, message, write, read_all):
    path = write(before + rows(template))
    with pytest.raises(ChoiceNeeded, match=message):
        open_record(path)
    info, samples = read_all(path, fs_hz=250)
    np.testing.assert_allclose(peaks_s(info, samples), BEATS_S, atol=0.005)


@pytest.mark.parametrize("row", [0, 1, 1500])
@pytest.mark.parametrize("junk", ["about ", "\u2e2e\u2e2e", "\x01?"])
@pytest.mark.parametrize(
    "stamp", [lambda r: r.clock().isoformat(), lambda r: f"{START.timestamp() + r.t:.3f}"]
)
def test_an_unreadable_stamp_keeps_its_row_and_the_start(row, junk, stamp, write, read_all):
    _, clean = read_all(write("time,ecg_mV\n" + rows(lambda r: f"{stamp(r)},{r.mv:.3f}")))
    text = rows(lambda r: f"{junk * (r.i == row)}{stamp(r)},{r.mv:.3f}")
    info, samples = read_all(write("time,ecg_mV\n" + text))
    assert (info.fs_hz, info.start_time) == (250, START)
    np.testing.assert_array_equal(samples, clean)


@pytest.mark.parametrize("remark", ["Page 2,99999", "Gain,400", "# bed 3,400"])
def test_a_remark_beside_a_number_is_no_sample(remark, write, read_all):
    text = rows(lambda r: f"{remark}\n" * (r.i in (0, 1500)) + f"{r.ms},{r.adc}")
    assert len(read_all(write(text))[1]) == 3000
