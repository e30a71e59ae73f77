"""The signal and the rhythm around one beat."""

from __future__ import annotations

from dataclasses import dataclass

from dsp.units import FS_HZ, Floats

R_INDEX = FS_HZ  # every window opens one second before its R peak
RECENT_INTERVALS = 10


@dataclass(frozen=True, eq=False)
class BeatWindow:
    """Millivolts at 360 Hz, with the R peak at `R_INDEX` in both signals.

    `raw` runs to the classifier's `wait_samples` past the peak. `bandpassed` is the integer
    bandpass at unit gain with its delay taken out, so it ends that much sooner.
    """

    raw: Floats
    bandpassed: Floats
    rr_s: float | None  # None for the first beat, and after a gap
    next_rr_s: float | None  # None unless waited for; after a time-out, the time waited
    recent_rr_s: tuple[float, ...]  # up to RECENT_INTERVALS, oldest first, ending with rr_s
    mean_rr_s: float | None  # since analysis began
