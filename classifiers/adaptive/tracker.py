"""What is known of one patient's beats, and the features of a new one against that."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from classifiers.adaptive import atrial_wave, geometry, morphology, surroundings
from classifiers.adaptive.geometry import (
    MAX_SHIFT,
    SEGMENT_BEFORE,
    TEMPLATE_BEFORE,
    TEMPLATE_LENGTH,
    on_grid,
)
from classifiers.adaptive.rhythm import RHYTHM_COUNT, Rhythm, log_interval
from classifiers.adaptive.templates import (
    HABIT_COUNT,
    MATCH_DISTANCE,
    OWN_HABITS,
    Match,
    Template,
    TemplateBank,
)
from dsp.lead import Lead
from dsp.pan_tompkins import Detection
from dsp.units import FS_HZ, Floats

_NORMAL_DISTANCE = 0.12  # nearer than this to the normal shape, a beat counts as conducted
_ROUTINE_DISTANCE = 0.02
_ROUTINE_RR = math.log(0.42)
_LONGEST_LEARNED_RR = math.log(2.5)
_EARLIER_BEATS = 3
_EARLIER_COUNT = 4

_HISTORY_COUNT = morphology.MEASURE_COUNT + _EARLIER_BEATS * _EARLIER_COUNT + 2 * HABIT_COUNT
FEATURE_COUNT = (
    morphology.COMPARISON_COUNT
    + surroundings.NOISE_COUNT
    + surroundings.AHEAD_COUNT
    + _HISTORY_COUNT
    + RHYTHM_COUNT
    + atrial_wave.ATRIAL_COUNT
    + 21
)


class Candidate(NamedTuple):
    """A detection, matched against the templates."""

    detection: Detection
    segment: Floats
    match: Match
    shift: int  # samples from the detector's R peak to the matched template's
    rr: float | None  # the logarithm of the interval in seconds; None after a gap
    normal_distance: float

    @property
    def r_sample(self) -> int:
        return self.detection.r_sample + self.shift


class Description(NamedTuple):
    wave: Floats  # on the grid, aligned with the normal shape
    distances: Floats  # from the normal shape, wave by wave
    own_p_distance: float  # of its P wave from that of its own template
    atrial: tuple[float, ...] = atrial_wave.UNKNOWN
    features: Floats | None = None  # a routine beat needs none


class Tracker:
    def __init__(self, lead: Lead, judge: Callable[[Floats], float]) -> None:
        self._lead = lead
        self.bank = TemplateBank(judge)
        self.rhythm = Rhythm()
        self.beats = 0
        self._last_r: int | None = None
        self._last_template: Template | None = None
        self._last_wave: Floats | None = None
        self._last_height = 0.0
        self._atrial_wave = atrial_wave.AtrialWave(lead)
        self._usual_before = self.rhythm.usual
        self._last_conducted = False
        self._last_normal_r = -(10**9)
        self._sinus_wave: Floats | None = None  # normal beats that end the longer intervals
        self._scatter = np.full(morphology.MEASURE_COUNT, -3.0)
        self._earlier: deque[float] = deque(
            [-4.0, -1.0, 0.0, 0.0] * _EARLIER_BEATS, maxlen=_EARLIER_BEATS * _EARLIER_COUNT
        )
        self._rejected_share = 0.0
        self._unmatched_share = 0.0

    def forget_last_beat(self) -> None:
        """Beats may have been missed, so the next interval is not known."""
        self._last_r = self._last_template = None

    def examine(self, detection: Detection) -> Candidate:
        start = detection.r_sample - SEGMENT_BEFORE
        segment = self._lead.smooth.between(start, start + geometry.SEGMENT_LENGTH)
        segment = segment - segment[SEGMENT_BEFORE - 40]
        match = self.bank.match(segment)
        shift = match.shift(match.nearest) if match.matched else 0
        rr = None
        if self._last_r is not None:
            rr = log_interval((detection.r_sample + shift - self._last_r) / FS_HZ)
        distance = float(match.distances[self.bank.normal_slot]) if self.beats else 0.0
        return Candidate(detection, segment, match, shift, rr, distance)

    def is_plain(self, candidate: Candidate) -> bool:
        """Tell whether a beat is so ordinary that what follows it cannot matter."""
        return (
            self.beats > 0
            and candidate.normal_distance < MATCH_DISTANCE
            and (candidate.rr is None or candidate.rr > self.rhythm.usual - 0.1)
        )

    def describe(self, candidate: Candidate, waited: bool) -> Description:
        if not waited and self._is_routine(candidate):
            wave = on_grid(candidate.segment, SEGMENT_BEFORE + candidate.shift)
            distances = morphology.distances(wave, on_grid(self.bank.normal.wave))
            return Description(wave, distances, float(distances[morphology.P_WAVE]))
        return self._describe_fully(candidate, waited)

    def _is_routine(self, candidate: Candidate) -> bool:
        """A close copy of a well-known normal shape, on time. Most beats are."""
        normal, rr = self.bank.normal, candidate.rr
        return (
            candidate.normal_distance < _ROUTINE_DISTANCE
            and candidate.match.nearest == self.bank.normal_slot
            and normal.count > 24
            and normal.ventricular < 0.1
            and rr is not None
            and rr > _ROUTINE_RR
            and self.rhythm.is_on_time(rr)
        )

    def _describe_fully(self, candidate: Candidate, waited: bool) -> Description:
        detection, segment, match = candidate.detection, candidate.segment, candidate.match
        unmatched = self._template_of(candidate)
        normal = self.bank.normal if self.beats else unmatched
        own = self.bank.templates[match.nearest] if match.matched else unmatched
        shift = match.shift(self.bank.normal_slot) if self.beats else 0
        own_shift = min(max(shift - candidate.shift, -MAX_SHIFT), MAX_SHIFT)
        wave, normal_wave = on_grid(segment, SEGMENT_BEFORE + shift), on_grid(normal.wave)
        waves = (
            *(wave, normal_wave, on_grid(own.wave, TEMPLATE_BEFORE + own_shift)),
            normal_wave if self._last_wave is None else self._last_wave,
            normal_wave if self._sinus_wave is None else self._sinus_wave,
        )
        comparison = morphology.compare(np.array(waves))
        own_p_distance = comparison.item(morphology.MEASURE_COUNT + morphology.P_WAVE)
        usual = self.rhythm.usual
        rr = usual if candidate.rr is None else candidate.rr
        ahead = surroundings.NOTHING_AHEAD
        if waited:
            ahead = surroundings.describe_ahead(self._lead, detection.r_sample, normal, rr, usual)
        atrial: tuple[float, ...] = atrial_wave.UNKNOWN
        if self._last_r is not None and self._last_conducted:
            atrial = self._atrial_wave.describe(self._last_r, candidate.r_sample, normal.wave)
        history = [*own.habits, *normal.habits, *atrial, *self._earlier]
        history += self.rhythm.describe(rr) + self._standing(candidate, own, normal)
        parts = (
            comparison,
            surroundings.describe_noise(self._lead, detection.r_sample, detection.height),
            *(ahead, self._scatter, np.fromiter(history, np.float64, len(history))),
        )
        distances = comparison[: morphology.MEASURE_COUNT]
        return Description(wave, distances, own_p_distance, atrial, np.concatenate(parts))

    def _template_of(self, candidate: Candidate) -> Template:
        """What a beat's template would be if it were the first of its shape."""
        if candidate.match.matched:
            return self.bank.templates[candidate.match.nearest]
        template = Template(-1, self._aligned(candidate), height=candidate.detection.height)
        template.habits[:OWN_HABITS] = self._habits(candidate, None, 0.0, 0.0)
        return template

    def _standing(self, candidate: Candidate, own: Template, normal: Template) -> list[float]:
        """How common and how normal the shapes are that this beat resembles."""
        detection, match = candidate.detection, candidate.match
        used = len(match.distances)
        shares = self.bank.shares[:, :used]
        kinship = np.exp(match.distances * -12)
        recent, overall = shares.dot(kinship).tolist()
        normal_kin = float((shares[1] * self.bank.normality[:used]).dot(kinship))
        since_normal = log_interval((candidate.r_sample - self._last_normal_r) / FS_HZ)
        echo = 0.0
        if self._last_r is not None and self._last_template and self._last_template.count > 1:
            lag = detection.r_sample - self._last_r
            echo = (
                surroundings.echo(candidate.segment, self._last_template, lag) if lag < 160 else 0.0
            )
        return [
            echo,
            math.log(candidate.normal_distance + 0.005),
            math.log(float(match.distances[match.nearest]) + 0.005) if used else 0.0,
            *(recent, math.log(overall + 1e-3), math.log(normal_kin + 1e-3)),
            (normal_kin + 5e-4) / (overall + 1e-3),
            *(own.normality, normal.normality, float(own is normal)),
            *(math.log1p(min(own.count, 50)), float(own is self._last_template)),
            float(self.bank.shares[1, self.bank.normal_slot]),
            math.log(detection.height / normal.height),
            math.log(detection.height / (self._last_height or detection.height)),
            math.log(detection.height / detection.threshold),
            *(float(detection.searched_back), float(candidate.rr is None)),
            *(since_normal - self.rhythm.usual, self._rejected_share, self._unmatched_share),
        ]

    def _aligned(self, candidate: Candidate) -> Floats:
        return candidate.segment[MAX_SHIFT + candidate.shift :][:TEMPLATE_LENGTH]

    def _habits(
        self, candidate: Candidate, own: Template | None, p_distance: float, residue: float
    ) -> tuple[float, ...]:
        rhythm = self.rhythm
        rr = rhythm.usual if candidate.rr is None else candidate.rr
        prematurity = rr - rhythm.usual
        repeats = own is not None and own is self._last_template
        return prematurity, rr, rr - rhythm.last, prematurity < -0.12, repeats, p_distance, residue

    def reject(self) -> None:
        self._rejected_share += (1 - self._rejected_share) / 8

    def accept(self, candidate: Candidate, description: Description) -> Template:
        """Learn from a detection that is a real beat, and return its template."""
        match, rr, rhythm = candidate.match, candidate.rr, self.rhythm
        conducted = candidate.normal_distance < _NORMAL_DISTANCE
        if rr is not None and self._last_template is not None:
            # A PVC and its pause add up to two sinus intervals; an atrial beat resets the sinus.
            both = math.log((math.exp(rr) + math.exp(rhythm.last)) / 2) - self._usual_before
            pause = (rr - self._usual_before, both, abs(both) < 0.04)
            self.bank.note_pause(self._last_template, pause)
        self._usual_before = rhythm.usual
        own = self.bank.templates[match.nearest] if match.matched else None
        habits = self._habits(
            candidate, own, description.own_p_distance + 1 if own else 0.0, description.atrial[2]
        )
        normal_before = self.bank.normal if self.beats else None
        template = self.bank.learn(
            self._aligned(candidate), match, habits, candidate.detection.height
        )
        if conducted:
            self._follow_normal_beat(candidate, description)
        if self.bank.normal is not normal_before:
            self._sinus_wave = None
        self._earlier.extend(
            (
                math.log(candidate.normal_distance + 0.005),
                description.distances.item(morphology.P_WAVE),
                template.normality,
                math.log(candidate.detection.height / self.bank.normal.height),
            )
        )
        if rr is not None:
            rhythm.add(rr, conducted and self._last_conducted)
        self._rejected_share *= 7 / 8
        self._unmatched_share += ((not match.matched) - self._unmatched_share) / 8
        self._last_r, self._last_template = candidate.r_sample, template
        self._last_wave, self._last_height = description.wave, candidate.detection.height
        self._last_conducted = conducted
        self.beats += 1
        return template

    def _follow_normal_beat(self, candidate: Candidate, description: Description) -> None:
        self._last_normal_r = candidate.r_sample
        # Every third beat is enough.
        if (
            self._last_r is not None
            and self._last_conducted
            and (self.beats % 3 == 0 or self.beats < 24)
        ):
            rr = candidate.rr or 0.0
            if self.rhythm.usual - 0.06 < rr < _LONGEST_LEARNED_RR:
                self._atrial_wave.learn(self._last_r, candidate.r_sample)
        self._scatter += (description.distances - self._scatter) / 8
        if candidate.rr is not None and candidate.rr > self.rhythm.slowest - 0.1:
            if self._sinus_wave is None:
                self._sinus_wave = on_grid(self.bank.normal.wave)
            self._sinus_wave = self._sinus_wave + (description.wave - self._sinus_wave) / 12
