"""Beats for twelve-lead strips, which have only diagnoses. They are model-labelled.

In twelve leads at once, an ectopic beat is plain. The diagnosis then says which kind it may be, and
a beat that it does not explain gets no class.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import signal
from scipy.ndimage import uniform_filter1d

from dsp.units import Floats
from monitor.study.strips import Span, Strip

_VENTRICULAR = {"VPB", "VEB", "VBig", "VTrig"}
_ATRIAL = {"PAC", "SVPB"}
_SAME, _DIFFERENT = 0.88, 0.75  # likeness
_EARLY, _ON_TIME = 0.82, 0.92  # of the usual interval


def mark_beats(strip: Strip, diagnoses: Collection[str]) -> Strip | None:
    """None if the strip has too few beats to tell which shape is the usual one."""
    band = signal.butter(2, (2, 22), "bandpass", fs=strip.fs_hz, output="sos")
    filtered = signal.sosfiltfilt(band, np.nan_to_num(strip.samples), axis=0)
    peaks = _peaks(filtered, strip.fs_hz)
    if len(peaks) < 5:
        return None
    likeness = _likeness(filtered, peaks, strip.fs_hz)
    rr = np.diff(peaks, prepend=np.nan)
    alike = likeness > _SAME
    # Of two shapes that are about as common, the conducted one comes later.
    late = alike @ np.nan_to_num(rr, nan=float(np.nanmean(rr))) / alike.sum(axis=1)
    to_usual = likeness[(alike.sum(axis=1) * late**2).argmax()]
    conducted = to_usual > _SAME
    classes = np.where(conducted, "N", "?")
    if _VENTRICULAR & set(diagnoses):
        classes[to_usual < _DIFFERENT] = "V"
    irregular = bool({"AF", "AFL"} & set(diagnoses))
    if _ATRIAL & set(diagnoses) and not irregular:
        usual = np.nanquantile(rr, 0.6)
        classes[conducted & ~(rr > _ON_TIME * usual)] = "?"
        classes[conducted & (rr < _EARLY * usual)] = "S"
    elif {"SVT", "PSVT"} & set(diagnoses):
        classes[:] = "?"
    rhythm = "AFL" if "AFL" in diagnoses else "AFIB" if irregular else "N"
    return replace(
        strip,
        beat_times_s=peaks / strip.fs_hz,
        beat_classes=classes,
        spans=(Span(0, np.inf, rhythm),),
    )


def _peaks(filtered: Floats, fs_hz: float) -> Floats:
    steepness = np.sqrt((np.gradient(filtered, axis=0) ** 2).sum(axis=1))
    envelope = uniform_filter1d(steepness, round(0.1 * fs_hz))
    peaks, _ = signal.find_peaks(envelope, distance=round(0.25 * fs_hz))
    # Each strip has at least six beats, so the sixth highest peak is one.
    peaks = peaks[envelope[peaks] > 0.5 * np.sort(envelope[peaks])[-6:].min()]
    after_larger = np.append(
        False, (np.diff(peaks) < 0.4 * fs_hz) & (envelope[peaks[1:]] < 0.55 * envelope[peaks[:-1]])
    )
    return peaks[~after_larger]


def _likeness(filtered: Floats, peaks: Floats, fs_hz: float) -> Floats:
    """Of each beat with each other, in all leads, at the best shift."""
    step, reach = max(1, round(fs_hz / 100)), round(0.2 * fs_hz)
    padded = np.pad(filtered, ((reach, reach), (0, 0)))
    span = np.arange(-round(0.1 * fs_hz), round(0.12 * fs_hz), step)

    def waves(shift: int) -> Floats:
        return padded[peaks.astype(int)[:, None] + reach + shift + span].reshape(len(peaks), -1)

    centred = waves(0)
    energies = np.vecdot(centred, centred) + 1e-12
    shifts = range(-round(0.04 * fs_hz), round(0.04 * fs_hz) + 1, max(1, step // 2))
    products = np.max([centred @ waves(shift).T for shift in shifts], axis=0)
    return 2 * products / (energies[:, None] + energies)
