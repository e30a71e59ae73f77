"""The simulator as a Source."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from devices.simulator import waves
from devices.simulator.rhythm import BREATH_HZ, Segment, TrueBeat, schedule, timeline
from devices.simulator.scenarios import SCENARIOS
from devices.simulator.waves import Floats
from devices.source import Block, Gap, Source, SourceError, SourceInfo

_PIECE_S = 10.0
_LONGEST_READ = 2**20
_FADE_S = 0.25
_NOISE_MV = 0.007
_OVERLAYS = {
    "vf": waves.fibrillation_mv,
    "af": waves.f_waves_mv,
    "noise": waves.motion_mv,
    "hum": waves.hum_mv,
}


class Simulator(Source):
    """An endless, unpaced ECG. `scenario` is a name from `SCENARIOS`, or segments of your own.

    The script repeats. The samples depend on the seed, and not on how they are read.
    """

    def __init__(
        self, scenario: str | Sequence[Segment] = "tour", *, fs_hz: float = 360.0, seed: int = 0
    ) -> None:
        if isinstance(scenario, str):
            if scenario not in SCENARIOS:
                raise SourceError(
                    f"there is no scenario {scenario!r}; choose from {', '.join(SCENARIOS)}"
                )
            name, self.script = SCENARIOS[scenario].title, SCENARIOS[scenario].script
        elif not scenario:
            raise ValueError("a script needs at least one segment")
        else:
            name, self.script = "own script", tuple(scenario)
        self.info = SourceInfo(f"Simulated patient: {name}", fs_hz, waves.LEADS, "demo")
        self._seed = seed
        self._pieces = self._render()
        self._unread = next(self._pieces)

    def true_beats(self, until_s: float) -> list[TrueBeat]:
        """Return every beat before `until_s`, those hidden by noise or a gap included."""
        found: list[TrueBeat] = []
        segments = zip(timeline(self.script), schedule(self.script, self._seed), strict=True)
        for (start_s, _, _), beats in segments:
            if start_s >= until_s:
                break
            found += [beat for beat in beats if beat.label and beat.time_s < until_s]
        return found

    def read(self, max_samples: int) -> Block:
        first = self._unread
        parts, wanted = [first.samples[:0]], min(max_samples, _LONGEST_READ)
        # A block has one reason for its gaps, so it ends where the reason changes.
        while wanted > 0 and (piece := self._unread).gap == first.gap:
            parts.append(piece.samples[:wanted])
            if wanted < len(piece):
                self._unread = Block(piece.start + wanted, piece.samples[wanted:], piece.gap)
            else:
                self._unread = next(self._pieces)
            wanted -= len(parts[-1])
        return Block(first.start, np.concatenate(parts), first.gap)

    def _render(self) -> Iterator[Block]:
        """Yield the signal in pieces whose edges depend only on the script."""
        fs_hz = self.info.fs_hz
        noise = np.random.default_rng(self._seed)
        planned = zip(timeline(self.script), schedule(self.script, self._seed), strict=True)
        planned_until_s = 0.0
        beats: deque[TrueBeat] = deque()
        for number, (start_s, end_s, segment) in enumerate(timeline(self.script)):
            while planned_until_s < end_s + waves.BEFORE_S:
                (_, planned_until_s, _), more = next(planned)
                beats.extend(more)
            end, step = math.ceil(end_s * fs_hz), round(_PIECE_S * fs_hz)
            for first in range(math.ceil(start_s * fs_hz), end, step):
                times_s = np.arange(first, min(first + step, end)) / fs_hz
                samples = noise.normal(0, _NOISE_MV, (len(times_s), len(waves.LEADS)))
                _add_baseline(samples, times_s)
                if segment.artefact == "no_contact":
                    samples += waves.hum_mv(times_s, np.random.default_rng((self._seed, number)))
                else:
                    _add_beats(samples, times_s, beats)
                for index, name in enumerate(_OVERLAYS):
                    if name in (segment.rhythm, segment.artefact):
                        rng = np.random.default_rng((self._seed, number, index))
                        fade = np.minimum(times_s - start_s, end_s - times_s) / _FADE_S
                        samples += _OVERLAYS[name](times_s, rng) * fade.clip(0, 1)[:, None]
                if segment.artefact in tuple(Gap):
                    yield Block(first, np.full_like(samples, np.nan), Gap(segment.artefact))
                else:
                    yield Block(first, samples)


def _add_baseline(samples: Floats, times_s: Floats) -> None:
    breath = np.sin(2 * np.pi * BREATH_HZ * times_s)
    drift = np.sin(2 * np.pi * 0.053 * times_s)
    samples[:, 0] += 0.03 * breath + 0.025 * drift
    samples[:, 1] += 0.015 * drift - 0.035 * breath


def _add_beats(samples: Floats, times_s: Floats, beats: deque[TrueBeat]) -> None:
    """Draw the beats that reach into `times_s`, and forget those that lie behind."""
    while beats and beats[0].time_s + waves.AFTER_S < times_s[0]:
        beats.popleft()
    for beat in beats:
        if beat.time_s - waves.BEFORE_S > times_s[-1]:
            break
        first, end = times_s.searchsorted(
            (beat.time_s - waves.BEFORE_S, beat.time_s + waves.AFTER_S)
        )
        # Breathing turns the heart's axis, and with it the size of the beat.
        size = 1 + 0.045 * math.sin(2 * math.pi * BREATH_HZ * beat.time_s + 1)
        offsets_s = times_s[first:end] - beat.time_s
        samples[first:end] += size * waves.beat_mv(beat.shape, beat.cycle_s, offsets_s)
