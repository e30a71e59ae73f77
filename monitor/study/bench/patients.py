"""Simulated patients for the benchmarks, made of the demo's tour."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices.simulator import SCENARIOS, Simulator
from devices.source import Block
from monitor.errors import UserError
from monitor.events import Alarm, Beat, Event
from monitor.pipeline import Pipeline
from monitor.recording.recorder import Recorder


def patient(number: int) -> Simulator:
    """Each begins with the tour's sinus rhythm, to be learned."""
    sinus, *tour = SCENARIOS["tour"].script
    first = number % len(tour)
    return Simulator([sinus, *tour[first:], *tour[:first]], seed=number)


def record_tours(folder: Path, hours: float) -> None:
    """Analyse the demo's tour once and record it over and over: far more alarms than is usual."""
    source = Simulator("tour")
    tour_s = round(sum(segment.seconds for segment in source.script))
    length = round(tour_s * source.info.fs_hz)
    pipeline = Pipeline(source.info)
    blocks: list[Block] = []
    while (done := blocks[-1].end if blocks else 0) < length:
        blocks.append(source.read(length - done))
    samples = np.concatenate([block.samples for block in blocks])
    events = pipeline.push(Block(0, samples))
    ids = 1 + max(event.id for event in events if isinstance(event, Alarm))
    recorder = Recorder(folder, source.info, pipeline.settings, pipeline.model_identity, "adaptive")
    for turn in range(math.ceil(hours * 3600 / tour_s)):
        moved = [later(event, turn * tour_s, turn * length, turn * ids) for event in events]
        recorder.write(Block(turn * length, samples), moved)
    if fault := recorder.close():
        raise UserError(f"cannot record to {folder}: {fault}; set TMPDIR to a place with room")


def later(event: Event, seconds: float, samples: int, ids: int) -> Event:
    if isinstance(event, Alarm):
        return replace(
            event,
            id=event.id + ids,
            start_s=event.start_s + seconds,
            raised_s=event.raised_s + seconds,
            end_s=None if event.end_s is None else event.end_s + seconds,
        )
    if isinstance(event, Beat):
        event = replace(event, sample=event.sample + samples, labelled_s=event.labelled_s + seconds)
    return replace(event, time_s=event.time_s + seconds)
