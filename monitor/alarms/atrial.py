"""Atrial fibrillation: intervals with no pattern, and no P wave that repeats."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dsp.units import Floats
from monitor.alarms.board import AlarmBoard
from monitor.alarms.rule import Patient, Rule
from monitor.analysis.pulse import Pulse

_WINDOW_BEATS = 32
_JUDGE_EVERY = 4
_START, _END = 0.75, 0.3  # of the smoothed probability
_STALE_S = 10.0
_REPEATING_P_WAVE = -2.0  # a logarithmic distance; nearer than this is sinus, however uneven
_STEADY = 0.02  # when most intervals change by less, no network need be asked


class AtrialFibrillation(Rule):
    def __init__(self, board: AlarmBoard, patient: Patient) -> None:
        super().__init__(board, patient)
        # Intervals between conducted beats: the time, log RR, and the P wave's distance.
        self._window: deque[tuple[float, float, float]] = deque(maxlen=_WINDOW_BEATS)
        self._after_conducted = False
        self._count = 0
        self._probability = 0.0
        self._changed_s = self._last_pulse_s = 0.0

    def on_pulse(self, pulse: Pulse) -> None:
        conducted = pulse.label in "NS" and not pulse.noisy
        self._last_pulse_s = pulse.time_s
        if conducted and self._after_conducted and pulse.rr_s is not None:
            self._window.append((pulse.time_s, math.log(pulse.rr_s), pulse.finding.p_wave_distance))
            self._count += 1
            if len(self._window) == _WINDOW_BEATS and self._count % _JUDGE_EVERY == 0:
                self._judge()
        self._after_conducted = conducted

    def on_tick(self) -> None:
        if self._window and self.board.now_s - self._last_pulse_s > _STALE_S:
            self._window.clear()
            self._probability = 0.0
            self.board.release("af", self._last_pulse_s)

    def _judge(self) -> None:
        times_s, intervals, p_distances = np.array(self._window).T
        middle_s = float(times_s[_WINDOW_BEATS // 2])
        probability = 0.0
        if np.count_nonzero(np.abs(intervals[1:] - intervals[:-1]) > _STEADY) > _WINDOW_BEATS / 2:
            features = describe_irregularity(intervals, p_distances)
            probability = self.patient.judge.atrial_fibrillation(features, middle_s)
            if np.median(p_distances) < _REPEATING_P_WAVE:
                probability = 0.0
        raised = "af" in self.board.active
        if (probability > 0.5) == raised or not self._changed_s:
            self._changed_s = middle_s
        self._probability += (probability - self._probability) / 3
        if not raised and self._probability > _START:
            self.board.hold("af", self._changed_s)
        elif raised and self._probability < _END:
            self.board.release("af", self._changed_s)


def describe_irregularity(intervals: Floats, p_distances: Floats) -> Floats:
    """Ectopic beats make intervals vary too, but in patterns that repeat; AF does not."""
    size = len(intervals)
    centred = intervals - intervals.sum() / size
    variance = centred @ centred + 1e-9
    distances = np.abs(intervals[:, None] - intervals)
    changes = np.sort(np.diagonal(distances, 1))
    lagged = [np.sort(np.diagonal(distances, lag))[size // 2 - 2] for lag in (2, 3)]
    # How far each pair of successive intervals lies from the most similar other pair.
    recurrence = np.sort(np.sort(np.maximum(distances[1:, 1:], distances[:-1, :-1]))[:, 1])
    spreads = (*changes[[size // 5, size // 2, size * 4 // 5]], min(lagged))
    return np.array(
        (
            *[
                math.log(spread + 0.005)
                for spread in (*spreads, *recurrence[[size // 4, size // 2]])
            ],
            np.count_nonzero(distances < 0.025) / size**2,
            centred[1:] @ centred[:-1] / variance,
            centred[2:] @ centred[:-2] / variance,
            (centred @ centred**2) / (variance**1.5 / size**0.5),
            intervals.sum() / size,
            *np.sort(p_distances)[[size // 6, size // 2, size * 5 // 6]],
        )
    )
