"""Groups a whole recording's beats by the look of their QRS in the first lead.

The monitor's own templates will not do: they drift, and are dropped and made anew all day. Beats
are compared only with those that the monitor labelled alike, so no correction moves a beat.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dsp.units import Floats, Ints
from monitor.recording.tables import LABELS, UNGROUPED, BeatTable

ReadSamples = Callable[[int, int], Floats]  # from a first sample to an end, with NaN beyond
_Waves = NDArray[np.float32]

_MOST_SHAPES = 24  # of one label. The number after them is for the beats that fit none.
_MATCH = 0.12  # 1 - correlation, plus the term for size
_SIZE_WEIGHT = 0.1  # of the squared logarithm of the ratio of sizes
_LEARNED_FROM, _TRIED = 800, 16  # beats of a label, and those of them tried as the next shape
_FEWEST = 3
_SMOOTHING_S = 0.02  # one period of 50 Hz hum, and most of one at 60 Hz
_OFFSETS_S = np.linspace(-0.144, 0.192, 85, dtype=np.float64)  # in steps of 4 ms
_MOST_SHIFT = 12  # steps of that grid: the detector may take another peak of the same QRS
_QRS = np.arange(_MOST_SHIFT, len(_OFFSETS_S) - _MOST_SHIFT, 2)
_SHIFTS = np.arange(-_MOST_SHIFT, _MOST_SHIFT + 1)
_LINES = np.linalg.qr(np.vander(_QRS, 2).astype(float))[0]
_DETRENDING = (np.eye(len(_QRS)) - _LINES @ _LINES.T).astype(np.float32)
_PIECE_SAMPLES = 2**17
_APART_SAMPLES = 2**13  # to skip more than this is quicker than to read it
_BATCH = 4096

SHOWN_S = (-0.25, 0.45)  # of a beat that is drawn by itself


def is_grouped(shapes: Ints) -> NDArray[np.bool_]:
    """Tell which of these numbers stand for beats that look alike, and not for the rest."""
    return (shapes != UNGROUPED) & (shapes % (_MOST_SHAPES + 1) != _MOST_SHAPES)


def group(beats: BeatTable, read: ReadSamples, fs_hz: float, labels: str = LABELS) -> Ints:
    """Return each beat's shape. The result for one label does not depend on the others."""
    templates = {}
    for label in labels:
        learned = spread(beats.sample[beats.own_label == label], _LEARNED_FROM)
        templates[label] = _learn(_smoothed(read, fs_hz, learned, _OFFSETS_S))
    shapes = np.full(len(beats), UNGROUPED)
    wanted = np.flatnonzero(np.isin(beats.own_label, list(labels)))
    for first in range(0, len(wanted), _BATCH):
        rows = wanted[first : first + _BATCH]
        waves = _smoothed(read, fs_hz, beats.sample[rows], _OFFSETS_S[_QRS])
        for label, own in templates.items():
            these = beats.own_label[rows] == label
            # A last column stands for the rest, and wins where no template is near enough.
            distances = np.full((these.sum(), _MOST_SHAPES + 1), np.inf)
            distances[:, -1] = _MATCH
            distances[:, : len(own)] = _compare(waves[these], own)[0]
            shapes[rows[these]] = LABELS.index(label) * (_MOST_SHAPES + 1) + distances.argmin(1)
    return shapes


def spread(samples: Ints, most: int) -> Ints:
    """Return up to `most` of them, from first to last."""
    return samples[np.linspace(0, len(samples) - 1, min(most, len(samples))).round().astype(int)]


def waves_mv(read: ReadSamples, fs_hz: float, samples: Ints) -> Floats:
    """Return a row over `SHOWN_S` for each beat, with its baseline at 0."""
    first, end = (round(time_s * fs_hz) for time_s in SHOWN_S)
    step = max(round(fs_hz / 250), 1)
    waves = np.array([read(at + first, at + end)[::step, 0] for at in samples.tolist()], ndmin=2)
    for wave in waves:
        if len(known := wave[np.isfinite(wave)]):
            wave -= np.median(known[: max(len(known) // 4, 1)])
    return waves


def _smoothed(read: ReadSamples, fs_hz: float, samples: Ints, offsets_s: Floats) -> _Waves:
    """Return the running mean at these offsets from each beat; zeros for a beat with a gap."""
    waves = np.zeros((len(samples), len(offsets_s)), np.float32)
    reach, half = round(0.25 * fs_hz), _SMOOTHING_S * fs_hz / 2
    is_far = (np.diff(samples) > _APART_SAMPLES) | (np.diff(samples // _PIECE_SAMPLES) > 0)
    for rows in np.split(np.arange(len(samples)), np.flatnonzero(is_far) + 1):
        if not len(rows):
            continue
        first = int(samples[rows[0]]) - reach
        lead = read(first, int(samples[rows[-1]]) + reach + 1)[:, 0]
        around = np.lib.stride_tricks.sliding_window_view(lead, 2 * reach + 1)
        near = around[samples[rows] - reach - first]
        # The share of each sample that lies within each mean, so that any rate gives one grid.
        apart = np.abs(np.arange(-reach, reach + 1)[:, None] - offsets_s * fs_hz)
        weights = np.clip(half + 0.5 - apart, 0, 1)
        means = (near - near[:, reach, None]) @ (weights / weights.sum(axis=0))
        waves[rows] = np.where(np.isfinite(means), means, 0)
    return waves


def _units(qrs: _Waves) -> tuple[_Waves, _Waves]:
    level = qrs @ _DETRENDING
    sizes = np.sqrt(np.vecdot(level, level)) + np.float32(1e-9)
    return level / sizes[..., None], np.log(sizes)


def _compare(qrs: _Waves, templates: _Waves) -> tuple[_Waves, Ints]:
    """Return each beat's distance from each template, and the shift at which it is least."""
    units, log_sizes = _units(qrs)
    shifted, template_log_sizes = _units(templates[:, _SHIFTS[:, None] + _QRS])
    correlations = (units @ shifted.reshape(-1, len(_QRS)).T).reshape(
        len(qrs), len(templates), len(_SHIFTS)
    )
    best = correlations.argmax(axis=2)
    likeness = np.take_along_axis(correlations, best[..., None], 2)[..., 0]
    ratios = log_sizes[:, None] - template_log_sizes[:, _MOST_SHIFT]
    return np.asarray(1 - likeness + _SIZE_WEIGHT * ratios**2, np.float32), _SHIFTS[best]


def _learn(waves: _Waves) -> _Waves:
    """Take the beat that most others resemble, average those, and go on with what is left."""
    templates: list[_Waves] = []
    while len(waves) >= _FEWEST and len(templates) < _MOST_SHAPES:
        tried = spread(np.arange(len(waves)), _TRIED)
        distances, shifts = _compare(waves[:, _QRS], waves[tried])
        best = int(np.maximum(_MATCH - distances, 0).sum(axis=0).argmax())
        alike = distances[:, best] < _MATCH
        if alike.sum() < _FEWEST:
            waves = np.delete(waves, tried, axis=0)
            continue
        columns = (np.arange(len(_OFFSETS_S)) - shifts[alike, best, None]).clip(
            0, len(_OFFSETS_S) - 1
        )
        templates.append(np.take_along_axis(waves[alike], columns, 1).mean(axis=0))
        alike |= _compare(waves[:, _QRS], templates[-1][None])[0][:, 0] < _MATCH
        waves = waves[~alike]
    return np.array(templates, np.float32).reshape(-1, len(_OFFSETS_S))
