"""Running templates of one patient's beat shapes, and the choice of the normal one."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from classifiers.adaptive import geometry, morphology
from classifiers.adaptive.geometry import MAX_SHIFT, SHIFTS, TEMPLATE_BEFORE, TINY
from dsp.units import Floats

CAPACITY = 16
MATCH_DISTANCE = 0.06
_MERGE_DISTANCE = 0.025
_SIZE_WEIGHT = 0.15  # of the squared logarithm of the amplitude ratio, beside 1 - correlation
_MEMORY_BEATS, _CHANCE_MEMORY_BEATS = 32, 16
_SHARE_MEMORY_BEATS = (16, 200)  # a share of the recent beats, and of the long run
_TAKEOVER_MARGIN = 1.3
_FAST_RR_S = 0.6
_PRIMED_BEATS = 2
_SURE = 0.9  # a probability
_SLOTS = list(np.eye(CAPACITY)[:, None].repeat(2, axis=1))
_COMMONNESS = 0.02  # of two shapes that fit about as well, the commoner one is the likelier

_SEGMENT_QRS = geometry.SEGMENT_BEFORE + SHIFTS[:, None] + geometry.QRS_OFFSETS
_TEMPLATE_QRS = TEMPLATE_BEFORE + SHIFTS[:, None] + geometry.QRS_OFFSETS

HABITS = (
    *("prematurity", "rr", "rr_change", "early", "repeats", "p_distance", "hidden_p"),
    *("pause", "pause_with_rr", "compensates"),
)
OWN_HABITS = HABITS.index("pause")  # known with the beat itself; the others with the next one
_RR = HABITS.index("rr")
_TRAITS = (*morphology.WIDTHS, *morphology.MEASURES, *HABITS)
FIRST_PROFILE = (
    *_TRAITS,
    *(f"relative_{trait}" for trait in _TRAITS),
    *("recent_share", "overall_share", "log_overall_share", "newness"),
)
PROFILE = (*FIRST_PROFILE, "entries", "seamless")
RECENT_SHARE = PROFILE.index("recent_share")


@dataclass(eq=False)
class Template:
    id: int
    wave: Floats
    count: int = 0
    # Running means of how its beats sit in the rhythm.
    habits: list[float] = field(default_factory=lambda: [0.0] * len(HABITS))
    pauses_seen: int = 0
    profile: Floats = field(default_factory=lambda: np.zeros(len(PROFILE)))
    normality: float = 0.5  # the probability, from its profile, that it is not ventricular
    ventricular: float = 0.0  # the running mean of its beats' probability of V
    height: float = 0.0  # of the detector's envelope
    pinned: str = ""  # "N" or "V", where the user has said which
    # Its beats at the start of an odd stretch, and how well they kept the normal beats' pace.
    entries: int = 0
    seamless: float = 0.0
    p_wave_fits: Floats | float = 0.0  # the running mean, at each distance before the beat
    p_waves_sought: int = 0
    sure_ventricular: int = 0  # beats in a row that were plainly so
    sure_conducted: int = 0

    def note_p_wave(self, fits: Floats) -> None:
        self.p_waves_sought = min(self.p_waves_sought + 1, _CHANCE_MEMORY_BEATS)
        self.p_wave_fits = self.p_wave_fits + (fits - self.p_wave_fits) / self.p_waves_sought

    def note_entry(self, seamless: float) -> None:
        self.entries += 1
        self.seamless += (seamless - self.seamless) / min(self.entries, _MEMORY_BEATS)

    @property
    def entered(self) -> float:
        """From 0 to 1: how much its entries can be relied on."""
        return self.entries / (self.entries + 2)

    def note_chances(self, conducted: float, ventricular: float) -> None:
        """`conducted` is 0 for a beat of the normal shape, which was never in question."""
        self.sure_ventricular = self.sure_ventricular + 1 if ventricular > _SURE else 0
        self.sure_conducted = self.sure_conducted + 1 if conducted > _SURE else 0
        self.ventricular += (ventricular - self.ventricular) / min(self.count, _CHANCE_MEMORY_BEATS)


class NamedShapes(NamedTuple):
    """What outlasts a restart: the shapes that the user has named, and which ids are taken."""

    templates: list[Template]
    next_id: int


class Match(NamedTuple):
    """How a beat compares with the templates. A shift is from the detector's R peak to theirs."""

    distances: Floats
    nearest: int = 0  # a slot
    distance: float = math.inf  # from that one
    shift: int = 0
    normal_shift: int = 0

    @property
    def matched(self) -> bool:
        return self.distance < MATCH_DISTANCE


class TemplateBank:
    """`judge` gives the probability that a template with a given profile is not ventricular."""

    def __init__(self, judge: Callable[[Floats], float]) -> None:
        self._judge = judge
        self.templates: list[Template] = []
        self.normal_slot = 0
        self.shares = np.zeros((2, CAPACITY))
        self.normality = np.zeros(CAPACITY)
        self._units = np.zeros((CAPACITY, len(geometry.QRS_OFFSETS)))
        self._log_sizes = np.zeros(CAPACITY)
        self._traits = np.zeros((CAPACITY, len(_TRAITS)))
        self._beats = 0
        self._share_rates = np.ones((2, CAPACITY))
        self._next_id = 0
        self.frozen = False

    @property
    def normal(self) -> Template:
        return self.templates[self.normal_slot]

    def named(self) -> NamedShapes:
        return NamedShapes([each for each in self.templates if each.pinned], self._next_id)

    def inherit(self, shapes: NamedShapes) -> None:
        self.templates, self._next_id = list(shapes.templates), shapes.next_id
        for slot in range(len(self.templates)):
            self._refresh(slot)

    def prime(self, shapes: Sequence[Template]) -> None:
        """Take over shapes whose beats are about to be seen again."""
        total = sum(shape.count for shape in shapes)
        for shape in shapes:
            if shape not in self.templates and len(self.templates) < CAPACITY:
                self.templates.append(shape)
            if shape in self.templates:
                self.shares[:, self.templates.index(shape)] = shape.count / total
            shape.count = min(shape.count, _PRIMED_BEATS)
        self._beats = _PRIMED_BEATS * len(shapes)
        for slot in (*range(len(self.templates)),) * 2:  # each profile depends on the others
            self._refresh(slot)
        self.choose_normal()

    def match(self, segment: Floats) -> Match:
        distances, correlations = self._distances(segment[_SEGMENT_QRS])
        if not self.templates:
            return Match(distances)
        nearest, normal = int(distances.argmin()), self.normal_slot
        if nearest != normal:
            commonness = _COMMONNESS * np.sqrt(self.shares[1, : len(distances)])
            nearest = int((distances - commonness).argmin())
        best = correlations.argmax(axis=1)
        shifts = best.item(nearest) - MAX_SHIFT, best.item(normal) - MAX_SHIFT
        return Match(distances, nearest, distances.item(nearest), *shifts)

    def _distances(self, shifted: Floats) -> tuple[Floats, Floats]:
        used = len(self.templates)
        qrs = shifted.dot(geometry.QRS_DETRENDING)
        sizes = np.sqrt(np.vecdot(qrs, qrs)) + TINY
        correlations = self._units[:used].dot(qrs.T) / sizes
        size_ratio = self._log_sizes[:used] - math.log(sizes[MAX_SHIFT])
        best = np.maximum.reduce(correlations, axis=1)
        return 1 - best + _SIZE_WEIGHT * size_ratio * size_ratio, correlations

    def learn(self, wave: Floats, match: Match, habits: Sequence[float], height: float) -> Template:
        """Add a beat, already aligned, to the template that it matched or to a new one."""
        slot = match.nearest if match.matched else self._open(wave)
        template = self.templates[slot]
        template.count += 1
        rate = 1 / min(template.count, _MEMORY_BEATS)
        template.wave += rate * (wave - template.wave)
        _move(template.habits, 0, habits, rate)
        template.height += rate * (height - template.height)
        if not self.frozen:
            self._beats += 1
            if self._beats <= max(_SHARE_MEMORY_BEATS):
                self._share_rates[:] = 1 / np.minimum(_SHARE_MEMORY_BEATS, self._beats)[:, None]
            self.shares += self._share_rates * (_SLOTS[slot] - self.shares)
        every = 1 if template.count <= 6 or self._beats < 24 else 8
        if template.count % (every if slot != self.normal_slot or self._beats < 200 else 24) == 0:
            self._refresh(slot)
            self._merge_twin(slot)
            if not self.frozen:
                self.choose_normal()
        return template

    def note_pause(self, template: Template, pause: Sequence[float]) -> None:
        template.pauses_seen += 1
        rate = 1 / min(template.pauses_seen, _MEMORY_BEATS)
        _move(template.habits, OWN_HABITS, pause, rate)

    def _open(self, wave: Floats) -> int:
        template = Template(self._next_id, wave.copy())
        self._next_id += 1
        if len(self.templates) < CAPACITY:
            self.templates.append(template)
            return len(self.templates) - 1
        worth = self.shares[1] + [
            100 * bool(t.pinned) + 1e-4 * min(t.count - 1, 50) for t in self.templates
        ]
        worth[self.normal_slot] = math.inf
        slot = int(worth.argmin())
        self.templates[slot] = template
        self.shares[:, slot] = 0
        return slot

    def _refresh(self, slot: int) -> None:
        """Bring everything that is derived from a template's wave up to date."""
        template = self.templates[slot]
        _centre_on_peak(template)
        qrs = template.wave[_TEMPLATE_QRS[MAX_SHIFT]].dot(geometry.QRS_DETRENDING)
        size = math.sqrt(qrs @ qrs) + TINY
        self._units[slot], self._log_sizes[slot] = qrs / size, math.log(size)
        wave = geometry.on_grid(template.wave)[None]
        energy = morphology.energies(wave)[0]
        proportions = np.log(energy / energy[0] + 1e-5)
        proportions[0] = math.log(size)
        traits = np.concatenate((morphology.widths(wave)[0], proportions, template.habits))
        self._traits[slot] = traits
        others = self.shares[1].copy()
        others[slot] = 0.02  # so that a lone template is compared with itself
        relative = traits - others @ self._traits / others.sum()
        traits[len(morphology.WIDTHS)] = 0  # its size in millivolts must not matter
        recent, overall = self.shares[:, slot]
        standing = (recent, overall, math.log(overall + 1e-3), 1 / template.count)
        entry = (template.entered, template.seamless)
        template.profile = np.concatenate((traits, relative, standing + entry))
        template.normality = self.normality[slot] = self._judge(template.profile)

    def _merge_twin(self, slot: int) -> None:
        """Join a template with one that it has grown to resemble."""
        template = self.templates[slot]
        if template.count < 3 or len(self.templates) < 2:
            return
        distances, _ = self._distances(template.wave[_TEMPLATE_QRS])
        distances[slot] = math.inf
        twin = int(distances.argmin())
        if distances[twin] > _MERGE_DISTANCE:
            return
        keep, drop = sorted((slot, twin), key=lambda s: -self.templates[s].count)
        if self.templates[drop].pinned:
            return
        self.templates[keep].count += self.templates[drop].count
        self.shares[:, keep] += self.shares[:, drop]
        if self.normal_slot == drop:
            self.normal_slot = keep
        last = len(self.templates) - 1
        self.templates[drop] = self.templates[last]
        for table in (self.shares.T, self.normality, self._units, self._log_sizes, self._traits):
            table[drop] = table[last]
            table[last] = 0
        self.templates.pop()
        if self.normal_slot == last:
            self.normal_slot = drop

    def choose_normal(self) -> None:
        """Prefer a common shape that looks and behaves like a conducted beat."""
        best, best_score = self.normal_slot, -1.0
        shares = (self.shares[0] + 3 * self.shares[1]).tolist()
        for slot, template in enumerate(self.templates):
            normality = {"N": 1.0, "V": 0.0}.get(template.pinned, template.normality)
            score = shares[slot] * normality**3 * (1 - 0.6 * template.ventricular)
            if slot == self.normal_slot:
                score *= _TAKEOVER_MARGIN
            if score > best_score and not self._is_tachycardia(slot):
                best, best_score = slot, score
        self.normal_slot = best

    def _is_tachycardia(self, slot: int) -> bool:
        """Fast ventricular beats must not become the norm, however long they last."""
        template = self.templates[slot]
        return bool(
            slot != self.normal_slot
            and self.normal.count >= 8
            and self.normal.pinned != "V"
            and template.pinned != "N"
            and template.ventricular > 0.5
            and template.normality < 0.7
            and template.habits[_RR] < min(math.log(_FAST_RR_S), self.normal.habits[_RR] - 0.1)
        )


def likeness(one: Template, other: Template) -> float:
    """The correlation of two templates' QRS complexes, at the best shift."""
    qrs = one.wave[_TEMPLATE_QRS[MAX_SHIFT]] @ geometry.QRS_DETRENDING
    shifted = other.wave[_TEMPLATE_QRS] @ geometry.QRS_DETRENDING
    sizes = np.sqrt(np.vecdot(shifted, shifted) * qrs.dot(qrs)) + TINY
    return float((shifted @ qrs / sizes).max())


def _move(means: list[float], first: int, values: Sequence[float], rate: float) -> None:
    for index, value in enumerate(values, first):
        means[index] += rate * (value - means[index])


def _centre_on_peak(template: Template) -> None:
    """Slide the wave so that its largest deflection, the R peak, lies at the origin."""
    wave = template.wave
    around = wave[TEMPLATE_BEFORE - 48 : TEMPLATE_BEFORE + 49]
    core = around[48 - MAX_SHIFT : 49 + MAX_SHIFT] - (around[:12].sum() + around[-12:].sum()) / 24
    size = np.abs(core)
    peak = int(size.argmax())
    # A biphasic QRS would flip between its two peaks but for this margin.
    if abs(peak - MAX_SHIFT) > 4 and size[peak] < 1.25 * size[MAX_SHIFT]:
        peak = MAX_SHIFT
    if peak != MAX_SHIFT:
        template.wave = wave.take(np.arange(len(wave)) + peak - MAX_SHIFT, mode="clip")
