"""The loudspeaker, kept in a process of its own: audio libraries can abort, and can hang."""

from __future__ import annotations

import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from monitor.bed.sound import player

QUIET_S = 3.5  # without a word from the player, the sound counts as lost
HUNG_S = 8.0  # and then the player is replaced
_RESTART_S = 1.0


class SoundProblem(NamedTuple):
    """Why nothing can be heard."""

    title: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.title}, so alarms are silent. {self.remedy}"


_SERVER = "PulseAudio or PipeWire" if sys.platform == "linux" else "the system's sound"
LOST = SoundProblem("Sound lost", f"Plug the speaker back in, or restart {_SERVER}.")
_PROBLEMS = {
    "ready": None,
    "no_device": SoundProblem("No audio device", f"Plug in a speaker, or start {_SERVER}."),
    "no_libpulse": SoundProblem("No audio library", "Run: sudo apt install libpulse0"),
    "no_miniaudio": SoundProblem("No audio library", "Run: pip install miniaudio, and restart."),
}


class Speaker:
    """Plays on the system's default output, and gets it back after a loss. It never waits."""

    def __init__(self) -> None:
        self.is_ready = False
        self._problem: SoundProblem | None = None
        self._heard_at = time.monotonic()
        self._process: subprocess.Popen[bytes] | None = None
        self._tone = b""
        self._has_tone, self._closed = threading.Event(), threading.Event()
        self._keeper = threading.Thread(target=self._keep_player, name="speaker", daemon=True)
        self._keeper.start()
        threading.Thread(target=self._send_tones, name="tones", daemon=True).start()

    def check(self) -> SoundProblem | None:
        """Return what is wrong, if anything. Call it often: that is what notices a hang."""
        quiet_s = time.monotonic() - self._heard_at
        if quiet_s > HUNG_S:
            self._end_player()
        return self._problem or (LOST if quiet_s > QUIET_S else None)

    def play(self, samples: bytes) -> None:
        """Play 16-bit samples at `player.FS_HZ`, in place of whatever is playing."""
        self._tone = samples
        self._has_tone.set()

    def close(self) -> None:
        self._closed.set()
        self._has_tone.set()
        self._end_player()
        self._keeper.join(1.0)

    def _end_player(self) -> None:
        if process := self._process:
            with suppress(OSError):
                process.kill()

    def _keep_player(self) -> None:
        while not self._closed.is_set():
            with suppress(OSError):
                self._run_player()
            self.is_ready, self._problem = False, self._problem or LOST
            self._closed.wait(_RESTART_S)

    def _run_player(self) -> None:
        with subprocess.Popen(
            [sys.executable, "-P", player.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # ALSA prints pages about every device that it lacks
            start_new_session=True,  # Ctrl-C is for the monitor
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process:
            self._heard_at, self._process = time.monotonic(), process
            if self._closed.is_set():
                process.kill()
            for line in process.stdout or ():
                if (state := line.strip().decode("ascii", "replace")) in _PROBLEMS:
                    self._heard_at = time.monotonic()
                    if (state, self._problem) != ("no_device", LOST):
                        self._problem = _PROBLEMS[state]
                    self.is_ready = state == "ready"

    def _send_tones(self) -> None:
        while self._has_tone.wait() and not self._closed.is_set():
            self._has_tone.clear()
            tone, process = self._tone, self._process
            if self.is_ready and process and process.stdin:
                with suppress(OSError, ValueError):  # the player has just ended
                    process.stdin.write(len(tone).to_bytes(player.LENGTH_BYTES) + tone)
                    process.stdin.flush()
