"""Beat windows as the running monitor sees them, with the reference's label for each."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from classifiers.base import Verdict
from devices.source import Block, Source
from dsp.windows import BeatWindow
from monitor.analysis.models import Models, load_models
from monitor.events import AAMI_CLASS, Beat, Event
from monitor.pipeline import Pipeline
from monitor.study.scoring.ec57 import MATCH_WINDOW_S
from replay import open_record
from replay.wfdb_adapter import read_annotations


def run_source(source: Source, models: Models, *, both_leads: bool = False) -> Iterator[Event]:
    """Yield the events of a whole source, by default without the help of its second lead."""
    leads = source.info.leads if both_leads else source.info.leads[:1]
    pipeline = Pipeline(replace(source.info, leads=leads), classifier=models, strict=True)
    for block in source.blocks():
        yield from pipeline.push(Block(block.start, block.samples[:, : len(leads)], block.gap))
    yield from pipeline.finish()


@dataclass
class _Collector:
    wait_samples: int
    needs_next_rr: bool = True
    windows: list[BeatWindow] = field(default_factory=list)

    def classify(self, window: BeatWindow) -> Verdict:
        self.windows.append(window)
        return Verdict("Q")


def harvest_windows(
    record_path: Path, wait_samples: int, until_s: float = math.inf
) -> list[tuple[BeatWindow, str]]:
    """Give each detected beat's window, and its reference symbol: "" if it is false."""
    collector = _Collector(wait_samples)
    models = replace(load_models("adaptive"), published=collector)
    with open_record(record_path) as source:
        events = run_source(source, models)
        all_times_s = (event.time_s for event in events if isinstance(event, Beat))
        times_s = list(takewhile(lambda time_s: time_s < until_s, all_times_s))
    marks = read_annotations(record_path)
    beats = [index for index, symbol in enumerate(marks.symbols) if symbol in AAMI_CLASS]
    reference_s = marks.samples[beats] / marks.fs_hz
    harvest = []
    for window, time_s in zip(collector.windows, times_s, strict=False):
        distances_s = np.abs(reference_s - time_s)
        real = len(beats) and distances_s.min() <= MATCH_WINDOW_S
        harvest.append((window, marks.symbols[beats[distances_s.argmin()]] if real else ""))
    return harvest
