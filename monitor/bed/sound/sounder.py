"""Sounds the alarms of one bed, or of many at once."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from functools import lru_cache

from monitor.alarms.annunciator import Announcement
from monitor.bed.sound.player import FS_HZ
from monitor.bed.sound.speaker import SoundProblem, Speaker
from monitor.bed.sound.tones import (
    BEAT_TONE,
    BURSTS,
    TEST_TONE,
    VOLUME_GAINS,
    Burst,
    ToneSchedule,
    synthesise,
)


@lru_cache(maxsize=len(BURSTS) + 2)
def _encode(burst: Burst, volume_percent: int) -> bytes:
    samples = synthesise(burst, FS_HZ) * VOLUME_GAINS[volume_percent]
    return (samples * 32767).astype("int16").tobytes()


class Sounder:
    """Call `update` a few times a second, from one thread. The first call opens the speaker."""

    def __init__(self, volume_percent: int = 100) -> None:
        self.volume_percent = volume_percent
        self.problem: SoundProblem | None = None
        self._schedule = ToneSchedule()
        self._speaker: Speaker | None = None
        self._was_audible = False
        self._test_ends_at = -math.inf

    def update(self, announcements: Sequence[Announcement], *, new_beat: bool = False) -> None:
        """Sound the most urgent of what needs attention, or else the beat tone.

        A central station passes the announcements of all its beds together.
        """
        now = time.monotonic()
        self._speaker = self._speaker or Speaker()
        self.problem = self._speaker.check()
        audible = self._speaker.is_ready and not self.problem
        if audible and not self._was_audible:
            self._schedule = ToneSchedule()  # what was due meanwhile has not been heard
        self._was_audible = audible
        if self._schedule.is_sounding(now) and not any(a.needs_attention for a in announcements):
            self._schedule.silence()
            self._speaker.play(b"")
        if burst := self._schedule.due(announcements, now):
            self.play(burst)
        elif new_beat and not self._schedule.is_sounding(now) and now >= self._test_ends_at:
            self.play(BEAT_TONE)

    def test(self) -> None:
        """Play the test tone, unless an alarm is sounding."""
        now = time.monotonic()
        if not self._schedule.is_sounding(now):
            self._test_ends_at = now + TEST_TONE.length_s
            self.play(TEST_TONE)

    def play(self, burst: Burst) -> None:
        if self._speaker:
            self._speaker.play(_encode(burst, self.volume_percent))

    def close(self) -> None:
        """Fall silent and give the device back. Another `update` takes it again."""
        if self._speaker:
            self._speaker.close()
        self._speaker, self.problem, self._was_audible = None, None, False
