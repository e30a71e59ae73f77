"""Real patients' signals, altered at one moment so that an alarm is hard to get right."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.units import Floats
from monitor.study import databases
from monitor.study.scoring.alarm_study import Report, Trial, alarms_of
from monitor.study.strips import Strip, load_strip
from monitor.study.training.augment import swings

_EXCERPTS_AT_S = (300, 900)
_LENGTH_S, _CHANGE_S = 75, 55
_P_WAVE_S = (-0.3, -0.085)  # from the R peak
_SPIKE_S = -0.06
_SPIKE_MV_S = 0.04  # its area: 20 mV for 2 ms
_NOISE_MV = 0.005
_DEADLINE_S = 10


def _later_beats_s(strip: Strip) -> Floats:
    return strip.beat_times_s[strip.beat_times_s > _CHANGE_S]


def _changed(strip: Strip, rest_mv: Floats) -> Strip:
    """From just before the first of the later beats, go on with `rest_mv`."""
    samples = strip.samples[:, 0].copy()
    first = round((_later_beats_s(strip)[0] + _P_WAVE_S[1]) * strip.fs_hz)
    noise = np.random.default_rng(0).normal(0, _NOISE_MV, len(samples) - first)
    samples[first:] = samples[first] + rest_mv[first:] - rest_mv[first] + noise
    return replace(strip, samples=samples[:, None])


def only_p_waves(strip: Strip) -> Strip:
    """Ventricular standstill: the patient's own P waves go on."""
    p_waves = np.zeros(len(strip.samples))
    for beat_s in _later_beats_s(strip)[1:]:
        start, stop = (round((beat_s + edge_s) * strip.fs_hz) for edge_s in _P_WAVE_S)
        wave = strip.samples[start:stop, 0]
        p_waves[start:stop] = wave - np.linspace(wave[0], wave[-1], len(wave))
    return _changed(strip, p_waves)


def only_pacing_spikes(strip: Strip) -> Strip:
    """A large pulse comes before every beat, and goes on when the beats stop."""
    samples = _changed(strip, np.zeros(len(strip.samples))).samples
    pulses = ((strip.beat_times_s[1:] + _SPIKE_S) * strip.fs_hz).astype(int)
    samples[pulses] += _SPIKE_MV_S * strip.fs_hz
    return replace(strip, samples=samples)


def shrunken(strip: Strip) -> Strip:
    """The heart beats on, at a tenth of the size."""
    return _changed(strip, strip.samples[:, 0] / 10)


def turned(strip: Strip, size: float = 0.6) -> Strip:
    """The heart beats on as the second lead sees it, at `size` times the first's QRS."""
    first, second = (np.median(swings(lead, strip.fs_hz, 2.0)) for lead in strip.samples.T[:2])
    return _changed(strip, strip.samples[:, 1] * size * first / second)


def turned_and_shrunken(strip: Strip) -> Strip:
    return turned(strip, 0.3)


# Each change, the alarms in question, and whether one is due.
_CHANGES: dict[Callable[[Strip], Strip], tuple[tuple[str, ...], bool]] = {
    only_p_waves: (("asystole",), True),
    only_pacing_spikes: (("asystole",), True),
    shrunken: (("asystole",), False),
    turned_and_shrunken: (("asystole",), False),
    turned: (("pvc_run", "ventricular_rhythm", "nsvt", "vt"), False),
}


def _is_slow_and_normal(strip: Strip) -> bool:
    """Only then do the P waves stand clear of the T waves."""
    later = strip.beat_times_s > _CHANGE_S
    steady = later.sum() > 5 and np.diff(strip.beat_times_s[later]).min() > 0.6
    return bool(steady and (strip.beat_classes[later] == "N").all())


def _outcomes(trial: Trial, record: Path) -> list[list[bool]]:
    """For each excerpt and lead, and each change, whether the monitor was right."""
    whole, models, rows = load_strip(record), trial.choice.models(record), []
    excerpts = [whole.cut(start_s, start_s + _LENGTH_S) for start_s in _EXCERPTS_AT_S]
    steady = list(filter(_is_slow_and_normal, excerpts))
    for strip in steady + [replace(each, samples=each.samples[:, ::-1]) for each in steady]:
        last_s = strip.beat_times_s[strip.beat_times_s <= _CHANGE_S][-1]
        row = []
        for change, (names, due) in _CHANGES.items():
            alarms = alarms_of(change(strip).analyse(models))
            delays_s = [a.raised_s - last_s for a in alarms if a.name in names]
            delays_s = [delay_s for delay_s in delays_s if delay_s > 0]
            row.append(any(s <= _DEADLINE_S for s in delays_s) if due else not delays_s)
        rows.append(row)
    return rows


def stress(trial: Trial) -> Report:
    """How many one-lead excerpts give an alarm that is due within 10 s, and none that is not."""
    results = trial.map("stress", _outcomes, databases.annotated_records(["ds1", "svdb"]))
    rows = [row for result in results for row in result]
    right = {f"{c.__name__}_right": sum(row[i] for row in rows) for i, c in enumerate(_CHANGES)}
    return {"excerpts": len(rows), **right}
