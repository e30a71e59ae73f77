"""Heart rate and alarm timing on test waveforms: those of ANSI/AAMI EC13, and synthetic ones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dsp.units import FS_HZ, Floats
from monitor.analysis.models import Models
from monitor.events import Beat, Vitals
from monitor.study import databases
from monitor.study.scoring.alarm_study import Report, Trial, alarms_of
from monitor.study.strips import Strip, load_strip

_SETTLED_S = 20
_EC13_VT_ONSET_S = 30
_STEP_AT_S = 30


def triangle_beats(
    times_s: Sequence[float] | Floats,
    duration_s: float,
    qrs_mv: float = 1.0,
    qrs_s: float = 0.1,
    t_wave_mv: float = 0.0,
) -> Strip:
    """A test generator's signal, on 5 µV of noise: a triangular QRS, and a QT of 350 ms."""
    time_s = np.arange(round(duration_s * FS_HZ)) / FS_HZ
    samples = np.random.default_rng(0).normal(0, 0.005, len(time_s))
    for beat_s in times_s:
        samples += qrs_mv * np.maximum(0, 1 - np.abs(time_s - beat_s) / (qrs_s / 2))
        t_phase = (time_s - beat_s + qrs_s / 2 - 0.17) / 0.18
        samples += t_wave_mv * np.sin(np.pi * np.clip(t_phase, 0, 1))
    return Strip(samples[:, None], FS_HZ, np.asarray(times_s))


def _rates(strip: Strip, models: Models) -> tuple[Floats, Floats]:
    vitals = [event for event in strip.analyse(models) if isinstance(event, Vitals)]
    rates = [np.nan if v.heart_rate_bpm is None else v.heart_rate_bpm for v in vitals]
    return np.array([v.time_s for v in vitals]), np.array(rates)


def _settled_range(strip: Strip, models: Models) -> list[float]:
    times_s, rates = _rates(strip, models)
    return [float(pick(rates[times_s >= _SETTLED_S])) for pick in (np.min, np.median, np.max)]


def worst_rate_error_bpm(models: Models) -> float:
    """Over 30 to 250 bpm, and QRS complexes of 0.5 to 5 mV and 70 to 120 ms."""
    errors = [
        np.abs(np.array(_settled_range(strip, models)) - bpm).max()
        for bpm in (30, 60, 100, 150, 200, 250)
        for qrs_mv, qrs_s in ((0.5, 0.12), (1, 0.1), (5, 0.07))
        for strip in [triangle_beats(np.arange(0.5, 40, 60 / bpm), 40, qrs_mv, qrs_s)]
    ]
    return float(np.max(errors))


def tall_t_waves_counted(models: Models) -> int:
    strip = triangle_beats(np.arange(0.5, 59.5, 0.75), 60, t_wave_mv=1.2)
    beats = [event for event in strip.analyse(models) if isinstance(event, Beat)]
    return sum(np.abs(strip.beat_times_s - beat.time_s).min() > 0.05 for beat in beats)


def step_response_s(models: Models, to_bpm: float) -> float:
    """From the last beat at 80 bpm until the shown rate stays within 1 bpm of the new one."""
    beats_s = np.append(np.arange(0.75, _STEP_AT_S, 0.75), np.arange(_STEP_AT_S, 60, 60 / to_bpm))
    times_s, rates = _rates(triangle_beats(beats_s, 60), models)
    return float(times_s[~(np.abs(rates - to_bpm) <= 1)].max() + 1 - _STEP_AT_S)


def _first_alarm_s(strip: Strip, models: Models, name: str) -> float:
    alarms = alarms_of(strip.analyse(models))
    return min((alarm.raised_s for alarm in alarms if alarm.name == name), default=np.inf)


def asystole_delay_s(models: Models) -> float:
    """The longest time from the last beat to the alarm, wherever in a second that beat falls."""
    strips = [
        triangle_beats(np.arange(0.5, 20, 0.75) + shift_s, 30) for shift_s in np.arange(10) / 10
    ]
    return float(max(_first_alarm_s(s, models, "asystole") - s.beat_times_s[-1] for s in strips))


def waveforms(trial: Trial) -> Report:
    models, folder = trial.choice.models(), databases.database_dir("aami-ec13")
    report: Report = {}
    for name in ("aami3a", "aami3b", "aami3d"):
        rates = _settled_range(load_strip(folder / name, annotated=False), models)
        report[f"{name}_bpm"] = dict(zip(("lowest", "median", "highest"), rates, strict=True))
    for name in ("aami4b_d", "aami4b_h"):
        raised_s = _first_alarm_s(load_strip(folder / name, annotated=False), models, "vt")
        report[f"{name}_vt_delay_s"] = raised_s - _EC13_VT_ONSET_S
    return report | {
        "worst_rate_error_bpm": worst_rate_error_bpm(models),
        "tall_t_waves_counted": int(tall_t_waves_counted(models)),
        "step_to_120_s": step_response_s(models, 120),
        "step_to_40_s": step_response_s(models, 40),
        "asystole_delay_s": asystole_delay_s(models),
    }
