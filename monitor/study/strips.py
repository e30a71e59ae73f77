"""A stretch of ECG in memory, with what its annotators said of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.source import Block, SourceInfo
from dsp.units import Floats
from monitor.analysis.models import Models
from monitor.events import AAMI_CLASS, Event
from monitor.pipeline import Pipeline
from monitor.settings import Settings
from replay import open_record
from replay.wfdb_adapter import Annotations, read_all_signals, read_annotations

FIBRILLATION = ("VF", "VFIB", "VFL")
# The beat networks ask where a beat came from. An escape beat is late rather than premature,
# and a paced beat is this patient's normal one.
_TRAINING_CLASS = AAMI_CLASS | dict.fromkeys("/fej", "N")


class Span(NamedTuple):
    start_s: float
    end_s: float
    rhythm: str  # as in a WFDB rhythm note, without its bracket


@dataclass(frozen=True, eq=False)
class Strip:
    samples: Floats  # one column a lead
    fs_hz: float
    beat_times_s: Floats = field(default_factory=lambda: np.zeros(0))
    beat_classes: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, "U1"))
    spans: tuple[Span, ...] = ()
    # For each second, the size of the noise that was added, against the QRS.
    added_noise: Floats | None = None

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.fs_hz

    def lead(self, column: int) -> Strip:
        return replace(self, samples=self.samples[:, [min(column, self.samples.shape[1] - 1)]])

    def cut(self, start_s: int, end_s: float) -> Strip:
        inside = (self.beat_times_s >= start_s) & (self.beat_times_s < end_s)
        return Strip(
            self.samples[round(start_s * self.fs_hz) : round(end_s * self.fs_hz)],
            self.fs_hz,
            self.beat_times_s[inside] - start_s,
            self.beat_classes[inside],
            tuple(Span(s.start_s - start_s, s.end_s - start_s, s.rhythm) for s in self.spans),
            None if self.added_noise is None else self.added_noise[start_s:],
        )

    def rhythm_throughout(self, start_s: float, end_s: float) -> str | None:
        """The one rhythm of a stretch: "" if none is marked, None if it changes."""
        touching = [s for s in self.spans if s.start_s < end_s and s.end_s > start_s]
        if not touching:
            return ""
        only = touching[0]
        whole = len(touching) == 1 and only.start_s <= start_s and only.end_s >= end_s
        return only.rhythm if whole else None

    def analyse(self, models: Models, settings: Settings | None = None) -> Iterator[Event]:
        leads = ("first", "second")[: self.samples.shape[1]]
        pipeline = Pipeline(SourceInfo("strip", self.fs_hz, leads), settings, models, strict=True)
        yield from pipeline.push(Block(0, self.samples))
        yield from pipeline.finish()


def rhythm_spans(marks: Annotations) -> tuple[Span, ...]:
    """Each marked rhythm; `[` to `]` is VF. The last lasts for ever."""
    changes: list[tuple[float, str]] = []
    outside = ""
    for sample, symbol, note in zip(marks.samples, marks.symbols, marks.notes, strict=True):
        if symbol == "+" and note.startswith("("):
            rhythm = note[1:].strip("\0 ")
        elif symbol in "[]":
            rhythm = "VF" if symbol == "[" else outside
        else:
            continue
        if rhythm in FIBRILLATION:
            rhythm = "VF"
        else:
            outside = rhythm
        if not changes or changes[-1][1] != rhythm:
            changes.append((float(sample / marks.fs_hz), rhythm))
    ends_s = [*(start_s for start_s, _ in changes[1:]), math.inf]
    return tuple(
        Span(start_s, end_s, rhythm)
        for (start_s, rhythm), end_s in zip(changes, ends_s, strict=False)
    )


def load_strip(record: Path, *, annotated: bool = True) -> Strip:
    with open_record(record) as source:
        strip = Strip(np.concatenate([b.samples for b in source.blocks()]), source.info.fs_hz)
    if not annotated:
        return strip
    marks = read_annotations(record)
    beats = [index for index, symbol in enumerate(marks.symbols) if symbol in AAMI_CLASS]
    return replace(
        strip,
        beat_times_s=marks.samples[beats] / marks.fs_hz,
        beat_classes=np.array([_TRAINING_CLASS[marks.symbols[index]] for index in beats], "U1"),
        spans=rhythm_spans(marks),
    )


def load_all_leads(record: Path) -> Strip:
    """Every signal of a WFDB record, where `load_strip` gives the monitor's two."""
    return Strip(*read_all_signals(record))
