import threading

import numpy as np
import pytest

from devices import Block, SourceInfo
from monitor.bed.advice import ADVICE, Adviser
from monitor.bed.signal_check import SignalCheck
from monitor.bed.terminal import watch_on_terminal
from monitor.events import Quality, Vitals

FS_HZ = 360


def test_every_fault_has_a_remedy():
    assert [quality for quality in Quality if not ADVICE[quality].remedy] == [Quality.GOOD]


def test_advice_ignores_one_bad_second_and_outlasts_one_good_one():
    adviser, seconds = Adviser(), ".x.....xx.x....."
    qualities = [Quality.MOVEMENT if second == "x" else Quality.GOOD for second in seconds]
    advised = [adviser.follow(Vitals(t, 60, 0, quality)) for t, quality in enumerate(qualities)]
    assert "".join("x" if advice else "." for advice in advised) == "........xxxxx..."


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda ecg, hum: ecg, "Signal good: 7"),
        (lambda ecg, hum: ecg + 3 * hum, "Mains hum. Unplug"),
        (lambda ecg, hum: ecg / 12, "Signal small. Move"),
        (lambda ecg, hum: np.minimum(ecg, 0.2), "Signal clipped. Lower"),
        (lambda ecg, hum: ecg * 0, "Lead off. An electrode"),
        (lambda ecg, hum: hum, "No heartbeat. Check the person"),
    ],
)
def test_a_preview_says_what_is_wrong_and_what_to_do(simulate, spoil, words):
    ecg = simulate("sinus", 14)
    hum = np.sin(2 * np.pi * 50 * np.arange(len(ecg)) / FS_HZ)[:, None]
    hum += np.random.default_rng(0).normal(0, 0.003, hum.shape)
    check = SignalCheck(SourceInfo("board", FS_HZ, ("I",), "live"))
    assert check.words.startswith("Searching")
    check.push(Block(0, spoil(ecg, hum)))
    assert check.words.startswith(words)
    assert check.is_good == words.startswith("Signal good")


def test_a_live_terminal_gives_the_advice_once(start_bed, gated_patient, until, capsys):
    bed, stop, printed = start_bed(gated_patient("lead_off")), threading.Event(), []
    watcher = threading.Thread(target=watch_on_terminal, args=(bed, stop))
    watcher.start()

    def advised():
        bed.source.allowed_s = min(max(bed.source.allowed_s + 0.1, 16), 24)
        printed.append(capsys.readouterr().out)
        return "An electrode is loose" in "".join(printed) and bed.status().time_s > 23

    try:
        until(advised)
    finally:
        stop.set()
        watcher.join()
    assert ("".join(printed) + capsys.readouterr().out).count("An electrode is loose") == 1
