"""Streams in and out, through the real liblsl. `test_streams.py` runs this."""

import csv
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from devices.receiver import BoardOptions
from devices.simulator import Simulator
from devices.source import Gap, SourceError
from monitor.bed.connecting import open_live
from monitor.bed.lsl import inlet, subscription
from monitor.bed.lsl.library import load_pylsl
from monitor.cli.main import main
from replay import open_record
from tests.stand_ins.sensors import sinus
from tests.stand_ins.waiting import is_gap, is_signal, read_until

assert [name for name, link in psutil.net_if_stats().items() if link.isup] == ["lo"]
pylsl = load_pylsl()
ECG_MV = np.tile(sinus(np.arange(200) / 250), 75)  # one beat, so that all are of one height


@pytest.fixture(autouse=True)
def quick_search(monkeypatch):
    monkeypatch.setattr(subscription, "RESOLVE_S", 0.7)


@contextmanager
def amplifier(name, channels, kind="EEG", fs_hz=250, values="float32"):
    """Send 250 samples a second. `channels` holds (label, unit, counts a millivolt)."""
    info = pylsl.StreamInfo(name, kind, len(channels), fs_hz, values, f"id {time.time()}")
    labels, units, gains = map(list, zip(*channels, strict=True))
    if any(labels):
        info.set_channel_labels(labels)
        info.set_channel_units(units)
    stop, mute = threading.Event(), threading.Event()

    def send(outlet):
        began_s = pylsl.local_clock()
        for end in range(10, len(ECG_MV), 10):
            if stop.wait(max(0, began_s + end / 250 - pylsl.local_clock())):
                return
            if not mute.is_set() and values != "string":
                outlet.push_chunk(ECG_MV[end - 10 : end, None] * gains, began_s + end / 250)

    thread = threading.Thread(target=send, args=(pylsl.StreamOutlet(info),))
    thread.start()
    try:
        yield mute
    finally:
        stop.set()
        thread.join()


def connect(name, **options):
    return open_live(f"lsl:{name}", BoardOptions(**options))


def heights(source):
    start = read_until(source, is_signal)[-1].end
    blocks = read_until(source, lambda block: block.end > start + 250)
    return np.nanmax(np.concatenate([block.samples for block in blocks]), axis=0) / ECG_MV.max()


def test_the_leads_are_found_by_their_labels_and_scaled_by_their_units():
    channels = [("Fp1", "uV", 9), ("ECG V5", "0", 0.0005), ("ECG II", "microvolts", 1000)]
    with amplifier("Ann's amp", channels), connect("Ann's amp") as source:
        assert (source.info.leads, source.info.calibrated) == (("ECG II", "ECG V5"), True)
        assert heights(source) == pytest.approx([1, 0.5], rel=0.1)


def test_a_stream_that_only_has_the_type_is_uncalibrated_but_of_a_usable_size():
    with amplifier("bare", [("", "", 1e6)], "ECG", values="int32"), connect("bare") as source:
        assert not source.info.calibrated
        assert 0.5 < heights(source) < 1.5


def test_a_hole_shows_and_a_restarted_stream_is_taken_up_unless_it_has_changed():
    channels = [("ECG", "mV", 1)]
    with amplifier("amp", channels) as mute:
        source = connect("amp")
        read_until(source, lambda block: block.end > 250)
        mute.set()
        time.sleep(0.5)
        mute.clear()
        read_until(source, is_gap)
        read_until(source, is_signal)
    with source:
        assert read_until(source, is_gap)[-1].gap == Gap.SIGNAL_LOST
        assert "waiting for the stream" in source.status
        with amplifier("amp", [("ECG", "uV", 1000)]):
            read_until(source, lambda block: "other channels" in source.warning)
        with amplifier("amp", channels):
            assert heights(source) == pytest.approx([1], rel=0.1)


def test_a_stream_that_misstates_its_rate_draws_a_warning(monkeypatch):
    monkeypatch.setattr(inlet, "PACE_WINDOW_S", 1)
    with amplifier("fast", [("ECG", "mV", 1)], fs_hz=125), connect("fast") as source:
        read_until(source, lambda block: "samples a second, not 125" in source.warning)


def test_each_fault_names_its_remedy(monkeypatch):
    monkeypatch.setattr(subscription, "FIND_S", 0.5)
    one = [("ECG", "mV", 1)]
    with (
        amplifier("twin", one),
        amplifier("twin", one),
        amplifier("brain", [("", "", 1)] * 2),
        amplifier("uneven", one, fs_hz=0),
        amplifier("notes", one, values="string"),
    ):
        for name, words in [
            ("none", "name one of 'brain', "),
            ("twin", "2 streams are named 'twin'"),
            ("brain", "has no ECG signal.*--lead"),
            ("uneven", "give it with --fs"),
            ("notes", "holds markers"),
        ]:
            with pytest.raises(SourceError, match=words):
                connect(name)
    monkeypatch.setenv("LSLAPICFG", "missing.cfg")
    with pytest.raises(SourceError, match="LSLAPICFG"):
        connect("twin")


def test_live_records_a_stream_and_logs_its_loss(tmp_path):
    log, run = tmp_path / "log.csv", tmp_path / "run"
    options = ["--headless", "--duration", "7", "--alarm-log", str(log), "--record", str(run)]
    with ThreadPoolExecutor() as pool:
        with amplifier("amp", [("ECG", "uV", 1000)]):
            status = pool.submit(main, ["live", "lsl:amp", *options])
            while not (run.exists() or status.done()):
                time.sleep(0.05)
        assert status.result() == 0
    with log.open(encoding="utf-8-sig") as file, open_record(run) as recorded:
        assert [row["alarm"] for row in csv.DictReader(file)] == ["signal_lost"]
        assert recorded.info.length_samples == 7 * 250


def test_the_outlet_gives_the_signal_and_marks_each_beat_at_its_r_peak():
    command = ["demo", "--scenario", "bigeminy", "--headless", "--speed", "8", "--duration", "64"]
    with ThreadPoolExecutor() as pool:
        status = pool.submit(main, [*command, "--lsl-out", "bed 1"])
        found = [pylsl.resolve_byprop("name", n, timeout=30)[0] for n in ("bed 1", "bed 1 markers")]
        signal, markers = (pylsl.StreamInlet(each) for each in found)
        info = signal.info(10)
        for each in (signal, markers):
            each.info(10)  # which a pull would otherwise wait for, when the outlet has gone
            each.open_stream(10)
        assert status.result() == 0
    assert (info.type(), info.nominal_srate()) == ("ECG", 360)
    assert info.get_channel_labels() == list(Simulator().info.leads)
    assert info.get_channel_units() == ["microvolts"] * 2
    samples_uv, stamps_s = signal.pull_chunk(0, 30_000, as_numpy=True)
    sent = next(Simulator("bigeminy").blocks(64 * 360)).samples
    assert len(sent) == 64 * 360
    assert samples_uv == pytest.approx(1000 * sent[-len(samples_uv) :], abs=0.01)
    assert np.diff(stamps_s).min() > 0
    assert np.median(np.diff(stamps_s)) == pytest.approx(1 / (8 * 360), rel=0.03)
    marks = [(word, at_s) for (word,), at_s in zip(*markers.pull_chunk(0), strict=True)]
    assert {"beat/N", "beat/V", "alarm/bigeminy/raised"} <= {word for word, _ in marks}
    for at_s in (at_s for word, at_s in marks if word == "beat/N" and at_s > stamps_s[30]):
        index = np.abs(stamps_s - at_s).argmin()
        assert stamps_s[index] == pytest.approx(at_s, abs=1e-6)
        assert samples_uv[index - 30 : index + 30, 0].argmax() == pytest.approx(30, abs=1)
