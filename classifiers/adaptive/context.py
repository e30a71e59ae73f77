"""What a person looks at to tell artefact from ectopy: the outline, and the beats around it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from classifiers.adaptive import geometry, likeness
from classifiers.adaptive.geometry import SEGMENT_BEFORE, TEMPLATE_BEFORE, TINY
from classifiers.adaptive.surroundings import LONG_WAIT
from classifiers.adaptive.templates import Template
from dsp.lead import Lead
from dsp.qrs_energy import QrsEnergy
from dsp.units import FS_HZ, Floats, swing, to_samples

LONGEST_WAIT = to_samples(1.6)
_SHORTEST_WAIT = to_samples(0.9)
_PAUSE = 1.55  # sinus intervals from an early PVC to the next beat
_READING = likeness.REACH + QrsEnergy.SMOOTH_DELAY

_OUTLINE = np.array([-110, -80, -55, -36, -24, -12, 0, 12, 24, 36, 54, 76, 100, 128, 160, 200, 240])
_BEFORE, _AFTER = 120, LONG_WAIT - QrsEnergy.SMOOTH_DELAY
_PAST = 2 * FS_HZ
_P_SPAN = np.arange(-98, -29, 3)
_P_LAGS = np.arange(-24, 13, 3)[:, None]
_P_DETRENDING = geometry.detrending(len(_P_SPAN))
_NEXT_FROM = to_samples(0.2)
_T_WAVE_END = to_samples(0.45)
_SINUS_SWAY = 0.13  # of an interval

OUTLINE = (
    *(f"outline_at_{sample}" for sample in _OUTLINE),
    *("discordance", "stretch_swing", "past_swing", "past_spread", "wiggles", "fine_wiggles"),
    *("buried_likeness", "buried_size", "p_likeness", "own_p_likeness", "own_p_lag", "flat_run"),
)
NEXT = (
    *("sequel_seen", "sequel_length", "sequel_missing", "next_normal", "next_normal_size"),
    *("next_normal_found", "next_to_sinus", "next_to_this", "next_to_last", "both_to_sinus"),
    *("makes_one_interval", "makes_two_intervals", "keeps_the_beat"),
)
SEQUEL = (
    *NEXT,
    *(f"{which}_due_{what}" for which in ("nearest", "next") for what in ("seen", "like", "size")),
    *("from_due", "next_alike", "next_alike_to_this", "swing_ahead", "shift_ahead"),
    *("floor_ahead", "median_ahead", "top_ahead", "rough_ahead"),
)
NO_OUTLINE, NO_SEQUEL = np.zeros(len(OUTLINE)), np.zeros(len(SEQUEL))


class Pace(NamedTuple):
    """In samples."""

    sinus: float  # the usual interval between normal beats
    since_normal: float
    this: float  # the interval that the detection ends
    last: float


def sequel_wait(sinus_samples: float) -> int:
    """How long a doubtful beat waits, to see the next one."""
    return min(max(round(_PAUSE * sinus_samples) + _READING, _SHORTEST_WAIT), LONGEST_WAIT)


def describe_outline(
    lead: Lead, r_sample: int, segment: Floats, own: Template, normal: Template
) -> Floats:
    """Scaled, and turned so that the main deflection points up."""
    history = lead.smooth.between(r_sample - _PAST, r_sample + _AFTER)
    stretch = history[_PAST - _BEFORE :]
    stretch = stretch - stretch[_BEFORE - 70 : _BEFORE - 40].sum() / 30
    size, normal_size = swing(stretch) + TINY, swing(normal.wave) + TINY
    core = stretch[_BEFORE - 18 : _BEFORE + 19]
    stretch *= math.copysign(1 / size, core.item(np.abs(core).argmax()))
    qrs_area = stretch[_BEFORE - 30 : _BEFORE + 36].sum() / 30
    t_area = stretch[_BEFORE + 54 : _BEFORE + 140].sum() / 60
    past = np.sort(history[: _PAST - 60 : 6])
    raw = lead.raw.between(r_sample - 60, r_sample + 60)
    ratios = (
        size / normal_size,
        (past[-1] - past[0]) / normal_size,
        (past[-len(past) // 5] - past[len(past) // 5]) / normal_size,
        np.abs(stretch[4::4] - stretch[:-4:4]).sum(),
        np.abs(raw[1:] - raw[:-1]).sum() / (swing(raw) + TINY),
    )
    buried = likeness.trace(lead.smooth, r_sample - 44, r_sample + 44, normal.wave, TEMPLATE_BEFORE)
    _, buried_likeness, buried_size = buried.best(r_sample - 44, r_sample + 44) or (0, 0.0, 0.0)
    # A block moves the R peak away from the P wave, so that is sought at several distances.
    p_wave = normal.wave[TEMPLATE_BEFORE + _P_SPAN].dot(_P_DETRENDING)
    places = _P_SPAN + _P_LAGS
    seen = np.array((segment[SEGMENT_BEFORE + places], own.wave[TEMPLATE_BEFORE + places]))
    seen = seen.dot(_P_DETRENDING)
    alike = seen.dot(2 * p_wave) / (np.vecdot(seen, seen) + (p_wave.dot(p_wave) + TINY))
    flat = lead.unchanged_between(r_sample - FS_HZ // 2, r_sample + FS_HZ // 2)
    rest = (
        *(math.log(ratio + 0.01) for ratio in ratios),
        *(buried_likeness, _limited(buried_size), *alike.max(axis=1).tolist()),
        *(alike[1].argmax() / len(_P_LAGS), min(max(flat.item(flat.argmax()) - 0.05, 0), 0.3)),
    )
    return np.concatenate((stretch[_BEFORE + _OUTLINE], (qrs_area * t_area, *rest)))


def describe_next(
    lead: Lead, r_sample: int, until: int, normal: Template, pace: Pace
) -> tuple[float, ...]:
    """Where the next normal beat is, in the samples that have arrived by `until`."""
    stop = until - _READING
    beats = likeness.trace(lead.smooth, r_sample + _NEXT_FROM, stop, normal.wave, TEMPLATE_BEFORE)
    return _find_next(lead, beats, r_sample, stop, pace)[1]


def _find_next(
    lead: Lead, beats: likeness.Trace, r_sample: int, stop: int, pace: Pace
) -> tuple[int | None, tuple[float, ...]]:
    next_r, next_likeness, next_size = _first_fit(beats, r_sample + _NEXT_FROM, stop)
    found = min(max((next_likeness - 0.5) / 0.3, 0.0), 1.0)
    ahead = next_r - r_sample
    both = (pace.this + ahead) / pace.sinus
    timing = (
        *(1.0, math.log(ahead / pace.sinus), math.log(ahead / pace.this)),
        *(math.log(ahead / pace.last), math.log(both)),
        *(math.exp(-(((both - 1) / 0.12) ** 2)), math.exp(-(((both - 2) / 0.15) ** 2))),
        math.cos(2 * math.pi * (pace.since_normal + ahead) / pace.sinus),
    )
    return next_r if found else None, (
        *(1.0, math.log((stop - r_sample) / pace.sinus), lead.missing_s(r_sample, stop)),
        *(next_likeness, _limited(next_size), *(found * value for value in timing)),
    )


def describe_sequel(
    lead: Lead, r_sample: int, until: int, segment: Floats, normal: Template, pace: Pace
) -> tuple[float, ...]:
    """The next beat as `describe_next` has it, where the normal beats go on, and the calm."""
    stop = until - _READING
    beats = likeness.trace(lead.smooth, r_sample - FS_HZ, stop, normal.wave, TEMPLATE_BEFORE)
    next_r, next_beat = _find_next(lead, beats, r_sample, stop, pace)
    due = max(1, round(pace.since_normal / pace.sinus)) * pace.sinus - pace.since_normal
    marching: list[float] = []
    for expected in (r_sample + due, r_sample + due + pace.sinus):
        fit = beats.best(expected - _SINUS_SWAY * pace.sinus, expected + _SINUS_SWAY * pace.sinus)
        marching += (1.0, fit[1], _limited(fit[2])) if fit else (0.0, 0.0, 0.0)
    start = r_sample + _NEXT_FROM
    own = likeness.trace(lead.smooth, start, stop, segment, SEGMENT_BEFORE, likeness.BLUNT)
    alike_r, alike, _ = _first_fit(own, start, stop)
    return (
        *(*next_beat, *marching, due / pace.sinus, alike),
        max(alike - 0.5, 0) * math.log((alike_r - r_sample) / pace.this),
        *_describe_calm(lead, r_sample, stop if next_r is None else next_r - 30, stop, normal),
    )


def _first_fit(beats: likeness.Trace, start: int, stop: int) -> tuple[int, float, float]:
    """The first fit that is nearly as good as the best."""
    best = beats.best(start, stop)
    assert best
    first = (start - beats.start) // likeness.STEP
    good = int((beats.likeness[first:] >= min(best[1], 0.8 * best[1] + 0.05)).argmax())
    start += good * likeness.STEP
    return beats.best(start, start + 12) or best


def _describe_calm(
    lead: Lead, r_sample: int, next_onset: int, stop: int, normal: Template
) -> list[float]:
    """A PVC leaves a flat pause behind it, at the old level. Movement does not."""
    normal_size = swing(normal.wave) + TINY
    start = r_sample + _T_WAVE_END
    pause = lead.smooth.between(start, max(start + 20, next_onset))
    envelope = np.sort(lead.envelope.between(r_sample + _NEXT_FROM, stop - 6)[::4])
    rough = np.abs(lead.raw.between(start, stop) - lead.smooth.between(start, stop))
    ratios = (
        swing(pause) / normal_size,
        abs(pause.sum() / len(pause) - lead.smooth.at(r_sample - 55)) / normal_size,
        *(envelope[[len(envelope) // 5, len(envelope) // 2, -1]] / normal.height),
        5 * rough.sum() / len(rough) / normal_size,
    )
    return [math.log(ratio + 0.02) + 2 for ratio in ratios]


def _limited(size: float) -> float:
    return min(max(size, 0.0), 2.5)
