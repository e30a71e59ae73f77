"""What is wrong with the signal and what to do, for the monitor, the preview and the terminal."""

from __future__ import annotations

from collections import Counter, deque
from typing import NamedTuple

from monitor.events import Quality, Vitals

_SECONDS_WATCHED, _SECONDS_WRONG = 5, 2


class Advice(NamedTuple):
    title: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.title}. {self.remedy}" if self.remedy else self.title


ADVICE = {
    Quality.GOOD: Advice("Signal good"),
    Quality.HUM: Advice(
        "Mains hum", "Unplug the charger, move away from power cables, and check the electrodes."
    ),
    Quality.CLIPPING: Advice(
        "Signal clipped", "Lower the board's gain, or move the electrodes closer together."
    ),
    Quality.SMALL: Advice(
        "Signal small",
        "Move the electrodes further apart, across the heart, or raise the board's gain.",
    ),
    Quality.MOVEMENT: Advice(
        "Movement", "Keep still, relax the arms, and tape the cables down so that they cannot pull."
    ),
    Quality.NOISY: Advice(
        "Signal noisy", "Keep still. Wet dry electrodes, and replace any that are old or loose."
    ),
    Quality.NO_ECG: Advice(
        "No heartbeat", "Check the person first; then the electrodes, the cables and the channel."
    ),
    Quality.LEAD_OFF: Advice(
        "Lead off", "An electrode is loose: press each one on, and check its clip and its cable."
    ),
    Quality.SIGNAL_LOST: Advice(
        "Signal lost", "Check the board's cable or battery, and that a wireless one is in range."
    ),
}


class Adviser:
    """Advises on the last few seconds, so that the words stay long enough to be read."""

    def __init__(self) -> None:
        self._recent: deque[Vitals] = deque(maxlen=_SECONDS_WATCHED)

    def follow(self, vitals: Vitals | None) -> Advice | None:
        """Take the newest vitals, as often as you like. Return advice if something is wrong."""
        if vitals is None:
            self._recent.clear()
        elif not self._recent or vitals.time_s != self._recent[-1].time_s:
            self._recent.append(vitals)
        faults = Counter(v.quality for v in reversed(self._recent) if v.quality != Quality.GOOD)
        return ADVICE[faults.most_common()[0][0]] if faults.total() >= _SECONDS_WRONG else None
