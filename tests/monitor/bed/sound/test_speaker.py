"""Against a real PulseAudio of the test's own, whose one output can be recorded."""

import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from monitor.alarms.annunciator import Announcement
from monitor.bed.sound import speaker
from monitor.bed.sound.sounder import Sounder
from monitor.bed.sound.tones import BURSTS, TEST_TONE
from monitor.events import Alarm, Priority

pytestmark = pytest.mark.skipif(
    not (shutil.which("pulseaudio") and shutil.which("parec")),
    reason="needs PulseAudio: apt install pulseaudio pulseaudio-utils",
)
ROOT = Path(__file__).parents[4]
FS_HZ = 16_000


class SoundServer:
    def __init__(self, folder, until):
        self._folder, self._until = folder, until
        self._processes = []
        self.socket, self._tape = folder / "socket", folder / "tape"

    def start(self, sink="room"):
        modules = (
            f"module-null-sink sink_name={sink} norewinds=1",
            f"module-native-protocol-unix auth-anonymous=1 socket={self.socket}",
        )
        options = ("-n", "--exit-idle-time=-1", "--realtime=no", "--high-priority=no")
        self._launch("pulseaudio", *options, *(f"--load={module}" for module in modules))
        self._until(lambda: self._run("pactl", "info") == 0)
        with self._tape.open("wb") as tape:
            form = (f"--rate={FS_HZ}", "--channels=1", "--format=s16le", "--latency-msec=50")
            self._launch("parec", f"--device={sink}.monitor", *form, stdout=tape)
        self._until(lambda: self._tape.stat().st_size)

    def stop(self):
        while self._processes:
            self._processes[-1].kill()
            self._processes.pop().wait()

    def heard(self):
        return np.fromfile(self._tape, "<i2") / 32767

    def pulses(self, burst):
        """Return the peak of each whole pulse that has been heard at the burst's pitch."""
        samples = self.heard()
        loud = np.flatnonzero(np.abs(samples) > 0.005)
        peaks = []
        for indices in np.split(loud, np.flatnonzero(np.diff(loud) > 0.02 * FS_HZ) + 1):
            if len(indices) and indices[-1] < len(samples) - 0.03 * FS_HZ:
                pulse = samples[indices[0] : indices[-1] + 1]
                if abs(np.abs(np.fft.rfft(pulse, FS_HZ)).argmax() - burst.pitch_hz) < 10:
                    peaks.append(np.abs(pulse).max())
        return peaks

    def _run(self, *command):
        return subprocess.run(command, capture_output=True, env=self._env()).returncode

    def _launch(self, *command, stdout=None):
        pipes = {"stdout": stdout, "stderr": subprocess.DEVNULL}
        self._processes.append(subprocess.Popen(command, env=self._env(), **pipes))

    def _env(self):
        nowhere = f"unix:path={self._folder / 'no-bus'}"
        places = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(self._folder))
        buses = dict.fromkeys(("DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"), nowhere)
        return os.environ | places | buses


@pytest.fixture
def server(until, monkeypatch):
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder:
        server = SoundServer(Path(folder), until)
        monkeypatch.setenv("PULSE_SERVER", f"unix:{server.socket}")
        yield server
        server.stop()


@pytest.fixture
def sounder():
    with closing(Sounder()) as sounder:
        yield sounder


@pytest.fixture
def sound_until(sounder, until):
    def sound(priority, condition):
        alarms = [Announcement(Alarm(1, str(priority), priority, "", 0, 0), True)]
        until(lambda: sounder.update(alarms if priority else []) or condition())

    return sound


def players():
    return [child for child in psutil.Process().children() if "player.py" in str(child.cmdline())]


def test_each_priority_is_heard_with_its_pitch_and_pulses(server, sounder, sound_until):
    def hear(priority, burst, count, peak):
        # A busy machine breaks a pulse into pieces, and those from its edges are weaker.
        sound_until(priority, lambda: sum(p > 0.9 * peak for p in server.pulses(burst)) >= count)
        assert max(server.pulses(burst)) == pytest.approx(peak, rel=0.1)

    server.start()
    for priority, count in ((Priority.LOW, 2), (Priority.MEDIUM, 3), (Priority.HIGH, 10)):
        hear(priority, BURSTS[priority], count, BURSTS[priority].loudness)
    sounder.volume_percent = 20
    sound_until(None, lambda: True)
    sounder.test()
    hear(None, TEST_TONE, 1, TEST_TONE.loudness / 10)
    sounder.close()
    assert players() == []


def test_sound_that_is_lost_is_told_and_returns_with_the_alarm(
    server, sounder, sound_until, monkeypatch
):
    burst = replace(BURSTS[Priority.LOW], every_s=math.inf)  # it must not wait for its next turn
    monkeypatch.setitem(BURSTS, Priority.LOW, burst)
    server.start()
    sound_until(Priority.LOW, lambda: server.pulses(burst))
    server.stop()
    sound_until(Priority.LOW, lambda: sounder.problem)
    assert "PulseAudio" in sounder.problem.remedy
    server.start()
    sound_until(Priority.LOW, lambda: server.pulses(burst) and not sounder.problem)


@pytest.mark.parametrize("fault", ["SIGABRT", "SIGSTOP"])
def test_a_player_that_aborts_or_hangs_is_replaced(
    fault, server, sounder, sound_until, monkeypatch
):
    server.start()
    sound_until(Priority.LOW, lambda: server.pulses(BURSTS[Priority.LOW]))
    with monkeypatch.context() as patch:
        patch.setattr(speaker, "QUIET_S", 0.6)
        patch.setattr(speaker, "HUNG_S", 0.6)
        [player] = players()
        player.rlimit(psutil.RLIMIT_CORE, (0, 0))
        player.send_signal(getattr(signal, fault))
        sound_until(Priority.HIGH, lambda: sounder.problem and not player.is_running())
    sound_until(Priority.MEDIUM, lambda: server.pulses(BURSTS[Priority.MEDIUM]))


def test_the_dummy_output_of_a_computer_with_no_speaker_is_no_device(server, sounder, sound_until):
    server.start("auto_null")
    sound_until(None, lambda: sounder.problem and sounder.problem.title == "No audio device")


def test_a_headless_run_sounds_and_enter_tests_the_sound(server, until):
    server.start()
    keyboard, terminal = os.openpty()
    words = ("demo", "--headless", "--sound", "--scenario", "sinus")
    command = ["setsid", "--ctty", "--wait", sys.executable, "-m", "monitor", *words]
    with subprocess.Popen(command, cwd=ROOT, stdin=terminal, stdout=subprocess.PIPE) as process:
        try:
            assert b"Enter acknowledges" in process.stdout.readline() + process.stdout.readline()
            until(lambda: os.write(keyboard, b"\n") and server.heard().any())
        finally:
            process.terminate()
            process.communicate()
    os.close(keyboard)
    os.close(terminal)
    assert process.returncode == 0
