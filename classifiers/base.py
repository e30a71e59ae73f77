"""What the pipeline asks of a method that labels one beat window at a time."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from dsp.windows import BeatWindow


class Verdict(NamedTuple):
    label: str  # AAMI class: N, S, V, F or Q
    note: str = ""  # the method's finer class


class WindowClassifier(Protocol):
    """Keeps no state between beats: all that it may know is in the window."""

    # Samples at 360 Hz that must have arrived after the R peak. For `BeatWindow.bandpassed`,
    # that includes the filter's delay.
    wait_samples: int
    needs_next_rr: bool

    def classify(self, window: BeatWindow) -> Verdict: ...
