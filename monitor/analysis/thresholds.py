"""The thresholds of the lethal alarms' rules. Training chooses them, and the model carries them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


def _within(low: float, high: float, *, default: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Thresholds:
    """Each has the range that training searches, and a default for a model that names none."""

    # The mean probability of VF over some checks, a second apart; over more of them after noise.
    vf: float = _within(0.4, 0.9, default=0.7)
    vf_checks: int = _within(2, 5, default=3)
    vf_checks_after_noise: int = _within(3, 8, default=6)
    # The same for VT or VF, from the waveform alone.
    vt_waveform: float = _within(0.5, 0.95, default=0.75)

    # The probability of V: for a beat to continue a run, and its mean over the run.
    vt_each_beat: float = _within(0.1, 0.5, default=0.3)
    vt_run: float = _within(0.4, 0.9, default=0.6)
    vt_run_at_old_rate: float = _within(0.6, 1.0, default=0.85)
    vt_beyond_doubt: float = _within(0.6, 1.0, default=0.92)  # the other lead has no say
    vt_false_beats: float = _within(0.02, 0.5, default=0.2)  # the mean probability of no beat

    # The probability of noise: over the last two seconds or so, and then over the last six.
    noisy: float = _within(0.4, 0.9, default=0.6)
    noise_that_delays: float = _within(0.02, 0.4, default=0.08)
    noise_that_hides_beats: float = _within(0.05, 0.7, default=0.25)
    noise_that_rules_out_vt: float = _within(0.05, 0.7, default=0.3)
    noise_that_rules_out_tachy: float = _within(0.05, 0.7, default=0.4)

    # Against the patient's QRS: the envelope in a silence, and the swing of an overloaded baseline.
    quiet: float = _within(0.2, 0.8, default=0.4)
    overload: float = _within(0.3, 1.5, default=0.7)

    # How many intervals an extreme rate is taken over.
    brady_intervals: int = _within(3, 6, default=4)
    tachy_intervals: int = _within(5, 12, default=8)
