"""The program that holds the audio device. It runs as a script, and imports nothing of ours.

A tone comes on standard input as its length in four bytes and then its samples, and replaces the
one that is playing. Standard output gets the device's state as one word a line, again and again.
"""

from __future__ import annotations

import ctypes
import io
import os
import sys
import threading
import time
from collections.abc import Generator
from typing import Any

FS_HZ = 48_000
LENGTH_BYTES = 4
_SAMPLE_BYTES = 2
_PERIOD_MS = 50
_REPORT_EVERY_S = 0.25
_TRY_EVERY_S = 1.5
_IDLE_REPORTS = 12  # when its server stops, a device gives no error; it only stops asking
# Without the library's last resort, which plays into nothing.
_BACKENDS = ("WASAPI", "DSOUND", "WINMM", "COREAUDIO", "SNDIO", "PULSEAUDIO", "ALSA")
_STAND_IN = b"auto_null\0"  # what PulseAudio and PipeWire offer when they have no real output


class _Feed:
    def __init__(self) -> None:
        self.was_asked = False
        self._tone = io.BytesIO()

    def take_tones(self) -> None:
        while length := sys.stdin.buffer.read(LENGTH_BYTES):
            self._tone = io.BytesIO(sys.stdin.buffer.read(int.from_bytes(length)))
        os._exit(0)  # the monitor has gone

    def frames(self) -> Generator[bytes, int, None]:
        count = yield b""
        while True:
            self.was_asked = True
            size = count * _SAMPLE_BYTES
            count = yield self._tone.read(size).ljust(size, b"\0")


def _report(state: str, wait_s: float) -> None:
    print(state, flush=True)
    time.sleep(wait_s)


def _play(miniaudio: Any, feed: _Feed) -> None:
    """Play for as long as the device asks for samples."""
    backends = [miniaudio.Backend[name] for name in _BACKENDS]
    device = miniaudio.PlaybackDevice(
        nchannels=1,
        sample_rate=FS_HZ,
        buffersize_msec=_PERIOD_MS,
        backends=backends,
        app_name="bedside",
    )
    outputs = miniaudio.Devices(backends) if device.backend == "PulseAudio" else None
    frames = feed.frames()
    next(frames)
    device.start(frames)
    idle_reports, state, looked_at = 0, "ready", -_TRY_EVERY_S
    while idle_reports < _IDLE_REPORTS:
        asked, feed.was_asked = feed.was_asked, False
        idle_reports = 0 if asked else idle_reports + 1
        if not asked:
            time.sleep(_REPORT_EVERY_S)
            continue
        if outputs and time.monotonic() >= looked_at + _TRY_EVERY_S:
            looked_at = time.monotonic()
            names = [bytes(miniaudio.ffi.buffer(each["id"])) for each in outputs.get_playbacks()]
            state = "no_device" if all(name.startswith(_STAND_IN) for name in names) else "ready"
        _report(state, _REPORT_EVERY_S)
    os._exit(0)  # closing a dead device may hang


def main() -> None:
    feed = _Feed()
    threading.Thread(target=feed.take_tones, daemon=True).start()
    sys.modules["numpy"] = None  # type: ignore[assignment]  # or miniaudio loads it, for nothing
    try:
        import miniaudio
    except ImportError:
        while True:
            _report("no_miniaudio", _TRY_EVERY_S)
    while True:
        try:
            _play(miniaudio, feed)
        except miniaudio.MiniaudioError:
            _report("no_device" if _has_system_library() else "no_libpulse", _TRY_EVERY_S)


def _has_system_library() -> bool:
    try:
        return sys.platform != "linux" or bool(ctypes.CDLL("libpulse.so.0"))
    except OSError:
        return False


if __name__ == "__main__":
    main()
