"""Alarm tones, and when they are due. The timings follow published summaries of IEC 60601-1-8."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.units import Floats
from monitor.alarms.annunciator import URGENCY, Announcement
from monitor.events import Alarm, Priority

_HARMONICS = (1.0, 0.7, 0.55, 0.4, 0.3)  # each within 15 dB of the fundamental
_RISE_SHARE = 0.15


@dataclass(frozen=True)
class Burst:
    pitch_hz: float
    pulse_s: float
    gaps_s: tuple[float, ...]  # after each pulse
    loudness: float
    every_s: float = math.inf

    @property
    def length_s(self) -> float:
        return len(self.gaps_s) * self.pulse_s + sum(self.gaps_s)


_THREE_AND_TWO = (0.08, 0.08, 2 * 0.08 + 0.13, 0.08)
BURSTS = {
    Priority.HIGH: Burst(784, 0.13, (*_THREE_AND_TWO, 0.6, *_THREE_AND_TWO, 0.1), 0.9, 6),
    Priority.MEDIUM: Burst(523, 0.19, (0.15, 0.15, 0.1), 0.7, 15),
    Priority.LOW: Burst(392, 0.19, (0.15, 0.1), 0.5, 30),
}
BEAT_TONE = Burst(660, 0.06, (0.05,), 0.25)
# Unlike any alarm, and no louder than the quietest.
TEST_TONE = Burst(587, 0.7, (0.1,), BURSTS[Priority.LOW].loudness)
# Each step is 5 dB. None is silent.
VOLUME_GAINS = {percent: 10 ** ((percent - 100) / 80) for percent in (20, 40, 60, 80, 100)}


def synthesise(burst: Burst, fs_hz: int) -> Floats:
    """Return the burst as samples between -1 and 1."""
    times_s = np.arange(round(burst.pulse_s * fs_hz)) / fs_hz
    phases = 2 * np.pi * burst.pitch_hz * np.outer(times_s, np.arange(1, len(_HARMONICS) + 1))
    edge = np.minimum(times_s, burst.pulse_s - times_s) / (_RISE_SHARE * burst.pulse_s)
    pulse = np.sin(phases) @ _HARMONICS * np.minimum(edge, 1)
    pulse *= burst.loudness / np.abs(pulse).max()
    return np.concatenate([np.pad(pulse, (0, round(gap_s * fs_hz))) for gap_s in burst.gaps_s])


def _identity(alarm: Alarm) -> tuple[int, str, float]:
    return alarm.id, alarm.name, alarm.raised_s


class ToneSchedule:
    """Only the most urgent alarm sounds: at once when it is new, and then at its interval."""

    def __init__(self) -> None:
        # Counted, since the alarms of different beds may share an id.
        self._heard: Counter[tuple[int, str, float]] = Counter()
        self._priority = Priority.LOW
        self._began_at = -math.inf

    def is_sounding(self, now_s: float) -> bool:
        return now_s < self._began_at + BURSTS[self._priority].length_s

    def due(self, announcements: Sequence[Announcement], now_s: float) -> Burst | None:
        """Return the burst to start now, if any."""
        alarms = [each.alarm for each in announcements if each.needs_attention]
        self._heard &= Counter(map(_identity, alarms))
        if not alarms:
            return None
        priority = max((alarm.priority for alarm in alarms), key=URGENCY.__getitem__)
        if self.is_sounding(now_s) and URGENCY[priority] <= URGENCY[self._priority]:
            return None
        ids = Counter(_identity(alarm) for alarm in alarms if alarm.priority == priority)
        if ids <= self._heard and now_s < self._began_at + BURSTS[priority].every_s:
            return None
        self._heard, self._priority, self._began_at = self._heard | ids, priority, now_s
        return BURSTS[priority]

    def silence(self) -> None:
        self._began_at = -math.inf
