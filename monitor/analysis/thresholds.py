"""The thresholds of the lethal alarms' rules."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """Chosen on the training records, with networks that had not seen them. A model may differ."""

    # The mean probability of VF over some checks, a second apart; over more of them after noise.
    vf: float = 0.66
    vf_checks: int = 3
    vf_checks_after_noise: int = 6
    # The same for VT or VF, from the waveform alone.
    vt_waveform: float = 0.75

    # The probability of V: for a beat to continue a run, and its mean over the run.
    vt_each_beat: float = 0.16
    vt_run: float = 0.57
    vt_run_at_old_rate: float = 0.81
    vt_beyond_doubt: float = 0.77  # the other lead has no say
    vt_false_beats: float = 0.34  # the mean probability of no beat

    # The probability of noise: over the last two seconds or so, and then over the last six.
    noisy: float = 0.58
    noise_that_delays: float = 0.21
    noise_that_hides_beats: float = 0.44
    noise_that_rules_out_vt: float = 0.43
    noise_that_rules_out_tachy: float = 0.45

    # Against the patient's QRS: the envelope in a silence, and the swing of an overloaded baseline.
    quiet: float = 0.54
    overload: float = 1.0

    # How many intervals an extreme rate is taken over.
    brady_intervals: int = 5
    tachy_intervals: int = 8
