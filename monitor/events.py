"""What the pipeline reports. Every time is in seconds of signal from the source's start."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

# The AAMI class of each WFDB beat symbol.
AAMI_CLASS: dict[str, str] = {
    **dict.fromkeys("NLRB", "N"),
    **dict.fromkeys("AaJSejn", "S"),
    **dict.fromkeys("VEr", "V"),
    "F": "F",
    **dict.fromkeys("/fQ?", "Q"),
}


class Priority(StrEnum):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


class Quality(StrEnum):
    """The state of the analysed lead."""

    GOOD = "good"
    HUM = "hum"
    CLIPPING = "clipping"
    SMALL = "small"  # the beats hardly stand out of the baseline's noise
    MOVEMENT = "movement"  # it spoils some beats; analysis goes on
    NOISY = "noisy"  # too much so to analyse
    NO_ECG = "no_ecg"  # the input is live, but no heartbeat has been found in it
    LEAD_OFF = "lead_off"
    SIGNAL_LOST = "signal_lost"


@dataclass(frozen=True, slots=True)
class Beat:
    """One heartbeat with its final label."""

    sample: int  # the R peak, in the source's own samples
    time_s: float
    label: str  # AAMI class: N, S, V, F or Q
    labelled_s: float  # when the monitor knew the label
    rr_s: float | None = None  # None for the first beat, and after a gap
    note: str = ""  # the method's finer class
    shape: int | None = None  # the id of the patient's beat shape that it matched
    searched_back: bool = False
    opinions: tuple[tuple[str, str], ...] = ()  # (method, label), while methods are compared


@dataclass(frozen=True, slots=True)
class Alarm:
    """One alarm. It is reported again, under the same id, when its value changes or it ends."""

    id: int
    name: str
    priority: Priority
    message: str
    start_s: float  # the condition began
    raised_s: float  # the monitor knew
    value: float | None = None
    end_s: float | None = None
    acknowledged_s: float | None = None
    announced: bool = True  # False while it is only logged, as a repeat is. It may turn True.


@dataclass(frozen=True, slots=True)
class Vitals:
    """The numbers on the screen, once a second. None means not known."""

    time_s: float
    heart_rate_bpm: float | None
    pvc_per_min: int | None
    quality: Quality
    analysing: bool = True  # False while noise, a gap or a failure shuts beat analysis down
    learning: bool = False
    lead: int = 0  # which of the source's leads is analysed
    searching: bool = False  # for a first heartbeat, or one after the leads were off
    trust: float = 1.0  # in the labels: 0 for none, 1 for a clean signal


@dataclass(frozen=True, slots=True)
class Action:
    """Something that the user did. The pipeline acts on these kinds, and ignores the others:

    `settings` (detail: `Settings.to_json()`), `classifier` (a name or a file), `relearn`,
    `shape_normal` and `shape_ventricular` (a shape's id), `lead` (the column to analyse).

    Of the others, `symptom` is the moment at which the person said that they felt something.
    """

    time_s: float
    kind: str
    detail: str = ""


Event = Beat | Alarm | Vitals
