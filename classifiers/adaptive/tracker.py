"""What is known of one patient's beats in one lead."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from classifiers.adaptive import atrial_wave, geometry, morphology
from classifiers.adaptive.entry import Entry
from classifiers.adaptive.geometry import (
    MAX_SHIFT,
    SEGMENT_BEFORE,
    TEMPLATE_LENGTH,
    on_grid,
)
from classifiers.adaptive.rhythm import Rhythm, log_interval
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
_ROUTINE_DISTANCE, _CALM_DISTANCE = 0.04, 0.025
_COPY_DISTANCE = 0.012  # a PVC very seldom comes so near
_SELDOM_VENTRICULAR = 0.1
_ROUTINE_RR = math.log(0.42)
_LONGEST_LEARNED_RR = math.log(2.5)
EARLIER_BEATS = 3
EARLIER = {"distance": -4.0, "p_distance": -1.0, "normality": 0.0, "height": 0.0}  # at the start
_EARLY = -0.12  # the logarithm of an interval, against the usual one
_NOT_EARLY = -0.1
_ON_TIME = -0.06
_ROUTINE_AFTER = 8  # beats of the normal shape
_EAGER_BEATS = 24
_STUDY_EVERY = 3  # of the normal beats in a steady rhythm, one in so many is enough to learn from
_STEADY_STEP = 0.06  # from one interval to the next
_FAMILIAR_AFTER = 16  # beats of an odd shape in a row, with the same sure verdict
_FAMILIAR_DISTANCE = 0.025
_LONGEST_FAMILIAR_RR = math.log(1.5)  # what ends a longer one may hide a standstill
_P_DISTANCE, _HIDDEN_P = map(HABITS.index, ("p_distance", "hidden_p"))
_COMPENSATES = 0.04
_MEMORY_BEATS, _SINUS_MEMORY_BEATS = 8, 12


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

    @property
    def looks_conducted(self) -> bool:
        return self.normal_distance < _NORMAL_DISTANCE

    @property
    def is_odd(self) -> bool:
        """A block may change the QRS so little that the beat also looks conducted."""
        return self.normal_distance >= MATCH_DISTANCE


class Description(NamedTuple):
    wave: Floats  # on the grid, aligned with the normal shape
    distances: Floats  # from the normal shape, wave by wave
    own_p_distance: float  # of its P wave from that of its own template
    hidden_p: float = 0.0  # what is left before it, when the last T wave is taken away
    p_wave_fits: Floats | None = None  # for a beat of an odd shape


class Tracker:
    def __init__(
        self, lead: Lead, judge: Callable[[Floats], float], *, is_second: bool = False
    ) -> None:
        self.lead, self.is_second = lead, is_second
        self.bank = TemplateBank(judge)
        self.rhythm = Rhythm()
        self.entry = Entry(self.rhythm)
        self.beats = 0
        self.last_r: int | None = None
        self.last_template: Template | None = None
        self.last_wave: Floats | None = None
        self.last_height = 0.0
        self.atrial_wave = atrial_wave.AtrialWave(lead)
        self._usual_before = self.rhythm.usual
        self.last_conducted = False
        self.last_normal_r = -(10**9)
        self.sinus_wave: Floats | None = None  # normal beats that end the longer intervals
        self.scatter = np.full(len(morphology.MEASURES), -3.0)
        self.earlier: deque[float] = deque(
            [*EARLIER.values()] * EARLIER_BEATS, maxlen=EARLIER_BEATS * len(EARLIER)
        )
        self.rejected_share = 0.0
        self.unmatched_share = 0.0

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
        self.last_r = self.last_template = None

    def examine(self, detection: Detection, late_by: int = 0) -> AlignedDetection:
        """The last `late_by` samples of the detection's segment may not have arrived yet."""
        start = detection.r_sample - SEGMENT_BEFORE
        segment = self.lead.smooth.between(start, start + geometry.SEGMENT_LENGTH - late_by)
        if late_by:
            segment = np.concatenate((segment, segment[-1:].repeat(late_by)))
        segment = segment - segment[SEGMENT_BEFORE - 40]
        match = self.bank.match(segment)
        shift, rr = match.shift if match.matched else 0, None
        if self.last_r is not None:
            rr = log_interval((detection.r_sample + shift - self.last_r) / FS_HZ)
        distance = match.distances.item(self.bank.normal_slot) if self.beats else 0.0
        return AlignedDetection(detection, segment, match, shift, rr, distance)

    def is_plain(self, aligned: AlignedDetection) -> bool:
        """Tell whether a beat is so ordinary that what follows it cannot matter."""
        return (
            self.beats > 0
            and not aligned.is_odd
            and (aligned.rr is None or aligned.rr > self.rhythm.usual + _NOT_EARLY)
        )

    def is_conducted(self, aligned: AlignedDetection) -> bool:
        """Its shape leaves only the question whether it is premature."""
        own, rr = self.shape_of(aligned), aligned.rr
        if own is None or rr is None or not self.beats:
            return False
        normal, lenient = self.bank.normal, rr > _ROUTINE_RR and self.is_plain(aligned)
        return (
            (lenient or aligned.normal_distance < _COPY_DISTANCE)
            and normal.count > _ROUTINE_AFTER
            and max(normal.ventricular, own.ventricular) < _SELDOM_VENTRICULAR
        )

    def is_routine(self, conducted: AlignedDetection) -> bool:
        """Tell whether a conducted beat is a close copy of the normal shape, on time. Most are."""
        return (
            conducted.normal_distance < _ROUTINE_DISTANCE
            and conducted.match.nearest == self.bank.normal_slot
            and conducted.rr is not None
            and self._is_unhurried(conducted.rr)
            and self.rhythm.is_on_time(conducted.rr)
        )

    def familiar_class(self, aligned: AlignedDetection) -> str:
        """V or N for a copy of an odd shape whose beats have long been plainly that; else "".

        Runs decide lethal alarms. So V counts only after a normal beat, and N only if on time.
        """
        own, rr = self.shape_of(aligned), aligned.rr
        if not (own and aligned.is_odd and aligned.match.distance < _FAMILIAR_DISTANCE):
            return ""
        if rr is None or rr > _LONGEST_FAMILIAR_RR:
            return ""
        if own.sure_ventricular >= _FAMILIAR_AFTER and self.last_conducted:
            return "V"
        return "N" if own.sure_conducted >= _FAMILIAR_AFTER and self._is_unhurried(rr) else ""

    def _is_unhurried(self, rr: float) -> bool:
        """Neither fast nor early."""
        return rr > max(_ROUTINE_RR, self.rhythm.usual + _NOT_EARLY)

    def is_calm(self, routine: AlignedDetection) -> bool:
        """Tell whether a routine beat is not even slightly odd or early."""
        on_time = (routine.rr or 0.0) > self.rhythm.usual + _ON_TIME
        return on_time and routine.normal_distance < _CALM_DISTANCE

    def against_normal(self, aligned: AlignedDetection) -> tuple[Floats, int]:
        """A beat on the grid, and the shift that aligned it with the normal shape."""
        shift = aligned.match.normal_shift if self.beats else 0
        return on_grid(aligned.segment, SEGMENT_BEFORE + shift), shift

    def describe_briefly(self, aligned: AlignedDetection) -> Description:
        """Just enough to learn from."""
        wave, _ = self.against_normal(aligned)
        normal_wave = on_grid(self.bank.normal.wave) if self.beats else wave
        distances = morphology.distances(wave, normal_wave)
        return Description(wave, distances, distances.item(morphology.P_WAVE))

    def describe_routine(self, routine: AlignedDetection) -> Description:
        """In a calm and steady rhythm, most beats are taken to differ from the normal as usual."""
        steady = abs((routine.rr or 0.0) - self.rhythm.last) < _STEADY_STEP
        if self._is_studied() or not (steady and self.is_calm(routine)):
            return self.describe_briefly(routine)
        usual = self.scatter
        return Description(self.against_normal(routine)[0], usual, usual.item(morphology.P_WAVE))

    def describe_familiar(self, aligned: AlignedDetection) -> Description:
        """Its P waves are taken to be as they usually are with that shape."""
        habits = self.template_for(aligned).habits
        wave, distances, *_ = self.describe_briefly(aligned)
        return Description(wave, distances, habits[_P_DISTANCE] - 1, habits[_HIDDEN_P])

    def _is_studied(self) -> bool:
        return self.beats % _STUDY_EVERY == 0 or self.beats < _EAGER_BEATS

    def template_for(self, aligned: AlignedDetection) -> Template:
        """A beat's template, or what that would be if it is the first of its shape."""
        if own := self.shape_of(aligned):
            return own
        template = Template(-1, self._wave_of(aligned), height=aligned.detection.height)
        template.habits[:OWN_HABITS] = self._habits(aligned, None, 0.0, 0.0)
        return template

    def normal_for(self, aligned: AlignedDetection) -> Template:
        return self.bank.normal if self.beats else self.template_for(aligned)

    def _wave_of(self, aligned: AlignedDetection) -> Floats:
        return aligned.segment[MAX_SHIFT + aligned.shift :][:TEMPLATE_LENGTH]

    def _habits(
        self, aligned: AlignedDetection, own: Template | None, p_distance: float, residue: float
    ) -> tuple[float, ...]:
        rhythm = self.rhythm
        rr = rhythm.usual if aligned.rr is None else aligned.rr
        prematurity = rr - rhythm.usual
        repeats = own is not None and own is self.last_template
        return prematurity, rr, rr - rhythm.last, prematurity < _EARLY, repeats, p_distance, residue

    def pass_over(self, r_sample: int) -> None:
        """Count a normal beat that was not looked at."""
        if self.last_r is not None:
            self.rhythm.add(log_interval((r_sample - self.last_r) / FS_HZ), conducted=True)
            self.last_r = self.last_normal_r = r_sample

    def reject(self) -> None:
        self.rejected_share += (1 - self.rejected_share) / _MEMORY_BEATS

    def accept(self, aligned: AlignedDetection, description: Description) -> Template:
        """Learn from a detection that is a real beat, and return its template."""
        match, rr, rhythm = aligned.match, aligned.rr, self.rhythm
        conducted = aligned.looks_conducted
        if rr is not None and self.last_template is not None:
            # A PVC and its pause add up to two sinus intervals; an atrial beat resets the sinus.
            both = math.log((math.exp(rr) + math.exp(rhythm.last)) / 2) - self._usual_before
            pause = (rr - self._usual_before, both, abs(both) < _COMPENSATES)
            self.bank.note_pause(self.last_template, pause)
        self._usual_before = rhythm.usual
        own = self.shape_of(aligned)
        habits = self._habits(
            aligned, own, description.own_p_distance + 1 if own else 0.0, description.hidden_p
        )
        normal_before = self.bank.normal if self.beats else None
        template = self.bank.learn(self._wave_of(aligned), match, habits, aligned.detection.height)
        if conducted:
            self._follow_normal_beat(aligned, description)
        if aligned.is_odd:
            self.entry.add_odd(rr, template)
        else:
            self.entry.add_normal()
        if description.p_wave_fits is not None:
            template.note_p_wave(description.p_wave_fits)
        if self.bank.normal is not normal_before:
            self.sinus_wave = None
        self.earlier.extend(
            (
                math.log(aligned.normal_distance + 0.005),
                description.distances.item(morphology.P_WAVE),
                template.normality,
                math.log(aligned.detection.height / self.bank.normal.height),
            )
        )
        if rr is not None:
            rhythm.add(rr, conducted and self.last_conducted)
        self.rejected_share *= 1 - 1 / _MEMORY_BEATS
        self.unmatched_share += ((not match.matched) - self.unmatched_share) / _MEMORY_BEATS
        self.last_r, self.last_template = aligned.r_sample, template
        self.last_wave, self.last_height = description.wave, aligned.detection.height
        self.last_conducted = conducted
        self.beats += 1
        return template

    def _follow_normal_beat(self, aligned: AlignedDetection, description: Description) -> None:
        self.last_normal_r = aligned.r_sample
        if description.distances is self.scatter:  # `describe_routine` did not measure it
            return
        if self.last_r is not None and self.last_conducted and self._is_studied():
            rr = aligned.rr or 0.0
            if self.rhythm.usual + _ON_TIME < rr < _LONGEST_LEARNED_RR:
                self.atrial_wave.learn(self.last_r, aligned.r_sample)
        self.scatter = self.scatter + (description.distances - self.scatter) / _MEMORY_BEATS
        if aligned.rr is not None and aligned.rr > self.rhythm.slowest + _NOT_EARLY:
            if self.sinus_wave is None:
                self.sinus_wave = on_grid(self.bank.normal.wave)
            change = description.wave - self.sinus_wave
            self.sinus_wave = self.sinus_wave + change / _SINUS_MEMORY_BEATS
