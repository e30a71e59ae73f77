"""What is known of one patient's beats, and the features of a new one against that."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from classifiers.adaptive import atrial_wave, context, geometry, morphology, surroundings
from classifiers.adaptive.geometry import (
    MAX_SHIFT,
    SEGMENT_BEFORE,
    TEMPLATE_BEFORE,
    TEMPLATE_LENGTH,
    on_grid,
)
from classifiers.adaptive.rhythm import RHYTHM, SWAY, Rhythm, log_interval
from classifiers.adaptive.templates import (
    HABITS,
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
_ROUTINE_DISTANCE, _CALM_DISTANCE = 0.04, 0.015
_ROUTINE_RR = math.log(0.42)
_LONGEST_LEARNED_RR = math.log(2.5)
_EARLIER_BEATS = 3
_EARLIER = {"distance": -4.0, "p_distance": -1.0, "normality": 0.0, "height": 0.0}  # at the start
_EARLY = -0.12  # the logarithm of an interval, against the usual one
_NOT_EARLY = -0.1
_ON_TIME = -0.06
_ROUTINE_AFTER = 8  # beats of the normal shape
_EAGER_BEATS = 24
_KINSHIP = 12  # a shape at a twelfth of the greatest distance counts for 1/e
_ECHO_REACH = 160  # samples after a beat, within which its template reaches
_COMPENSATES = 0.04
_MEMORY_BEATS, _SINUS_MEMORY_BEATS = 8, 12

FIRST_FEATURES = (
    *morphology.COMPARISON,
    *surroundings.NOISE,
    *surroundings.AHEAD,
    *(f"{measure}_scatter" for measure in morphology.MEASURES),
    *(f"{shape}_habit_{habit}" for shape in ("own", "normal") for habit in HABITS),
    *atrial_wave.ATRIAL,
    *(f"{name}_{back}_back" for back in range(_EARLIER_BEATS, 0, -1) for name in _EARLIER),
    *RHYTHM,
    *("echo", "normal_distance", "nearest_distance", "recent_kin", "overall_kin", "normal_kin"),
    *("normal_kin_share", "own_normality", "normal_normality", "is_normal", "own_count", "repeats"),
    *("normal_share", "height_to_normal", "height_to_last", "height_to_threshold"),
    *("searched_back", "after_gap", "since_normal", "rejected_share", "unmatched_share"),
)
FEATURES = (*FIRST_FEATURES, *SWAY, "is_second_lead", *context.OUTLINE, *context.SEQUEL)
_WAITED = FEATURES.index("waited")


class AlignedDetection(NamedTuple):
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
    def __init__(
        self, lead: Lead, judge: Callable[[Floats], float], *, is_second: bool = False
    ) -> None:
        self._lead, self._is_second = lead, is_second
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
        self._scatter = np.full(len(morphology.MEASURES), -3.0)
        self._earlier: deque[float] = deque(
            [*_EARLIER.values()] * _EARLIER_BEATS, maxlen=_EARLIER_BEATS * len(_EARLIER)
        )
        self._rejected_share = 0.0
        self._unmatched_share = 0.0

    @property
    def slow_rr_s(self) -> float:
        return math.exp(self.rhythm.slow)

    @property
    def sinus_samples(self) -> float:
        return math.exp(self.rhythm.sinus) * FS_HZ

    def prime(self, shapes: list[Template], rr_s: float) -> None:
        """Begin with these shapes and this pace, as if a beat had been seen."""
        self.rhythm.add(log_interval(rr_s), conducted=False)
        if shapes:
            self.bank.prime(shapes)
            self.beats = 1

    def shape_of(self, aligned: AlignedDetection) -> Template | None:
        return self.bank.templates[aligned.match.nearest] if aligned.match.matched else None

    def forget_last_beat(self) -> None:
        """Beats may have been missed, so the next interval is not known."""
        self._last_r = self._last_template = None

    def examine(self, detection: Detection, late_by: int = 0) -> AlignedDetection:
        """The last `late_by` samples of the detection's segment may not have arrived yet."""
        start = detection.r_sample - SEGMENT_BEFORE
        segment = self._lead.smooth.between(start, start + geometry.SEGMENT_LENGTH - late_by)
        if late_by:
            segment = np.concatenate((segment, segment[-1:].repeat(late_by)))
        segment = segment - segment[SEGMENT_BEFORE - 40]
        match = self.bank.match(segment)
        shift = match.shift(match.nearest) if match.matched else 0
        rr = None
        if self._last_r is not None:
            rr = log_interval((detection.r_sample + shift - self._last_r) / FS_HZ)
        distance = float(match.distances[self.bank.normal_slot]) if self.beats else 0.0
        return AlignedDetection(detection, segment, match, shift, rr, distance)

    def is_plain(self, aligned: AlignedDetection) -> bool:
        """Tell whether a beat is so ordinary that what follows it cannot matter."""
        return (
            self.beats > 0
            and aligned.normal_distance < MATCH_DISTANCE
            and (aligned.rr is None or aligned.rr > self.rhythm.usual + _NOT_EARLY)
        )

    def describe(
        self,
        aligned: AlignedDetection,
        waited: bool,
        sequel_until: int | None = None,
        earlier: Description | None = None,
    ) -> Description:
        """With `sequel_until`, look that far ahead; `earlier` is then the description so far."""
        if not waited and not self._is_second and self._is_routine(aligned):
            return self.describe_briefly(aligned)
        description = earlier
        if description is None or description.features is None or not description.features[_WAITED]:
            description = self._describe_fully(aligned, waited)
        if sequel_until is None or description.features is None:
            return description
        sinus = self.sinus_samples
        this = sinus if aligned.rr is None else math.exp(aligned.rr) * FS_HZ
        since_normal = aligned.r_sample - self._last_normal_r
        pace = context.Pace(
            sinus,
            since_normal if 0 < since_normal < 5 * sinus else this,
            this,
            math.exp(self.rhythm.last) * FS_HZ,
        )
        normal = self.bank.normal if self.beats else self._template_of(aligned)
        sequel = context.describe_sequel(
            self._lead, aligned.detection.r_sample, sequel_until, aligned.segment, normal, pace
        )
        return description._replace(
            features=np.concatenate((description.features[: -len(sequel)], sequel))
        )

    def describe_briefly(self, aligned: AlignedDetection) -> Description:
        """Just enough to learn from."""
        shift = aligned.match.shift(self.bank.normal_slot) if self.beats else 0
        wave = on_grid(aligned.segment, SEGMENT_BEFORE + shift)
        normal_wave = on_grid(self.bank.normal.wave) if self.beats else wave
        distances = morphology.distances(wave, normal_wave)
        return Description(wave, distances, float(distances[morphology.P_WAVE]))

    def _is_routine(self, aligned: AlignedDetection) -> bool:
        """A close copy of a well-known normal shape, on time. Most beats are."""
        normal, rr = self.bank.normal, aligned.rr
        return (
            aligned.normal_distance < _ROUTINE_DISTANCE
            and aligned.match.nearest == self.bank.normal_slot
            and normal.count > _ROUTINE_AFTER
            and normal.ventricular < 0.1
            and rr is not None
            and rr > _ROUTINE_RR
            and self.rhythm.is_on_time(rr)
        )

    def is_calm(self, aligned: AlignedDetection) -> bool:
        """A routine beat that is not even slightly odd or early."""
        return (
            self.beats > 0
            and self._is_routine(aligned)
            and aligned.normal_distance < _CALM_DISTANCE
            and (aligned.rr or 0.0) > self.rhythm.usual + _ON_TIME
        )

    def _describe_fully(self, aligned: AlignedDetection, waited: bool) -> Description:
        detection, segment, match = aligned.detection, aligned.segment, aligned.match
        unmatched = self._template_of(aligned)
        normal = self.bank.normal if self.beats else unmatched
        own = self.bank.templates[match.nearest] if match.matched else unmatched
        shift = match.shift(self.bank.normal_slot) if self.beats else 0
        own_shift = min(max(shift - aligned.shift, -MAX_SHIFT), MAX_SHIFT)
        wave, normal_wave = on_grid(segment, SEGMENT_BEFORE + shift), on_grid(normal.wave)
        waves = (
            *(wave, normal_wave, on_grid(own.wave, TEMPLATE_BEFORE + own_shift)),
            normal_wave if self._last_wave is None else self._last_wave,
            normal_wave if self._sinus_wave is None else self._sinus_wave,
        )
        comparison = morphology.compare(np.array(waves))
        own_p_distance = comparison.item(len(morphology.MEASURES) + morphology.P_WAVE)
        usual = self.rhythm.usual
        rr = usual if aligned.rr is None else aligned.rr
        ahead, outline = surroundings.NOTHING_AHEAD, context.NO_OUTLINE
        if waited:
            outline = context.describe_outline(self._lead, detection.r_sample, segment, own, normal)
            ahead = surroundings.describe_ahead(self._lead, detection.r_sample, normal, rr, usual)
        atrial: tuple[float, ...] = atrial_wave.UNKNOWN
        if self._last_r is not None and self._last_conducted:
            atrial = self._atrial_wave.describe(self._last_r, aligned.r_sample, normal.wave)
        history = [*own.habits, *normal.habits, *atrial, *self._earlier]
        history += self.rhythm.describe(rr) + self._standing(aligned, own, normal)
        history += (*self.rhythm.describe_sway(rr), self._is_second)
        parts = (
            comparison,
            surroundings.describe_noise(self._lead, detection.r_sample, detection.height),
            *(ahead, self._scatter, np.fromiter(history, np.float64, len(history))),
            *(outline, context.NO_SEQUEL),
        )
        distances = comparison[: len(morphology.MEASURES)]
        return Description(wave, distances, own_p_distance, atrial, np.concatenate(parts))

    def _template_of(self, aligned: AlignedDetection) -> Template:
        """What a beat's template would be if it were the first of its shape."""
        if aligned.match.matched:
            return self.bank.templates[aligned.match.nearest]
        template = Template(-1, self._wave_of(aligned), height=aligned.detection.height)
        template.habits[:OWN_HABITS] = self._habits(aligned, None, 0.0, 0.0)
        return template

    def _standing(self, aligned: AlignedDetection, own: Template, normal: Template) -> list[float]:
        """How common and how normal the shapes are that this beat resembles."""
        detection, match = aligned.detection, aligned.match
        used = len(match.distances)
        shares = self.bank.shares[:, :used]
        kinship = np.exp(match.distances * -_KINSHIP)
        recent, overall = shares.dot(kinship).tolist()
        normal_kin = float((shares[1] * self.bank.normality[:used]).dot(kinship))
        since_normal = log_interval((aligned.r_sample - self._last_normal_r) / FS_HZ)
        echo = 0.0
        if self._last_r is not None and self._last_template and self._last_template.count > 1:
            lag = detection.r_sample - self._last_r
            if lag < _ECHO_REACH:
                echo = surroundings.echo(aligned.segment, self._last_template, lag)
        return [
            echo,
            math.log(aligned.normal_distance + 0.005),
            math.log(float(match.distances[match.nearest]) + 0.005) if used else 0.0,
            *(recent, math.log(overall + 1e-3), math.log(normal_kin + 1e-3)),
            (normal_kin + 5e-4) / (overall + 1e-3),
            *(own.normality, normal.normality, float(own is normal)),
            *(math.log1p(min(own.count, 50)), float(own is self._last_template)),
            float(self.bank.shares[1, self.bank.normal_slot]),
            math.log(detection.height / normal.height),
            math.log(detection.height / (self._last_height or detection.height)),
            math.log(detection.height / detection.threshold),
            *(float(detection.searched_back), float(aligned.rr is None)),
            *(since_normal - self.rhythm.usual, self._rejected_share, self._unmatched_share),
        ]

    def _wave_of(self, aligned: AlignedDetection) -> Floats:
        return aligned.segment[MAX_SHIFT + aligned.shift :][:TEMPLATE_LENGTH]

    def _habits(
        self, aligned: AlignedDetection, own: Template | None, p_distance: float, residue: float
    ) -> tuple[float, ...]:
        rhythm = self.rhythm
        rr = rhythm.usual if aligned.rr is None else aligned.rr
        prematurity = rr - rhythm.usual
        repeats = own is not None and own is self._last_template
        return prematurity, rr, rr - rhythm.last, prematurity < _EARLY, repeats, p_distance, residue

    def pass_over(self, r_sample: int) -> None:
        """Count a normal beat that was not looked at."""
        if self._last_r is not None:
            self.rhythm.add(log_interval((r_sample - self._last_r) / FS_HZ), conducted=True)
            self._last_r = self._last_normal_r = r_sample

    def reject(self) -> None:
        self._rejected_share += (1 - self._rejected_share) / _MEMORY_BEATS

    def accept(self, aligned: AlignedDetection, description: Description) -> Template:
        """Learn from a detection that is a real beat, and return its template."""
        match, rr, rhythm = aligned.match, aligned.rr, self.rhythm
        conducted = aligned.normal_distance < _NORMAL_DISTANCE
        if rr is not None and self._last_template is not None:
            # A PVC and its pause add up to two sinus intervals; an atrial beat resets the sinus.
            both = math.log((math.exp(rr) + math.exp(rhythm.last)) / 2) - self._usual_before
            pause = (rr - self._usual_before, both, abs(both) < _COMPENSATES)
            self.bank.note_pause(self._last_template, pause)
        self._usual_before = rhythm.usual
        own = self.shape_of(aligned)
        habits = self._habits(
            aligned, own, description.own_p_distance + 1 if own else 0.0, description.atrial[2]
        )
        normal_before = self.bank.normal if self.beats else None
        template = self.bank.learn(self._wave_of(aligned), match, habits, aligned.detection.height)
        if conducted:
            self._follow_normal_beat(aligned, description)
        if self.bank.normal is not normal_before:
            self._sinus_wave = None
        self._earlier.extend(
            (
                math.log(aligned.normal_distance + 0.005),
                description.distances.item(morphology.P_WAVE),
                template.normality,
                math.log(aligned.detection.height / self.bank.normal.height),
            )
        )
        if rr is not None:
            rhythm.add(rr, conducted and self._last_conducted)
        self._rejected_share *= 1 - 1 / _MEMORY_BEATS
        self._unmatched_share += ((not match.matched) - self._unmatched_share) / _MEMORY_BEATS
        self._last_r, self._last_template = aligned.r_sample, template
        self._last_wave, self._last_height = description.wave, aligned.detection.height
        self._last_conducted = conducted
        self.beats += 1
        return template

    def _follow_normal_beat(self, aligned: AlignedDetection, description: Description) -> None:
        self._last_normal_r = aligned.r_sample
        # Every third beat is enough.
        if (
            self._last_r is not None
            and self._last_conducted
            and (self.beats % 3 == 0 or self.beats < _EAGER_BEATS)
        ):
            rr = aligned.rr or 0.0
            if self.rhythm.usual + _ON_TIME < rr < _LONGEST_LEARNED_RR:
                self._atrial_wave.learn(self._last_r, aligned.r_sample)
        self._scatter += (description.distances - self._scatter) / _MEMORY_BEATS
        if aligned.rr is not None and aligned.rr > self.rhythm.slowest + _NOT_EARLY:
            if self._sinus_wave is None:
                self._sinus_wave = on_grid(self.bank.normal.wave)
            change = description.wave - self._sinus_wave
            self._sinus_wave = self._sinus_wave + change / _SINUS_MEMORY_BEATS
