"""Sends a record through each wire format, and compares its beats with those of the file.

Run it as `python -m monitor.study.serial_agreement RECORD [FORMAT...]`.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.board import SerialBoard
from devices.formats import FORMATS
from devices.source import Source
from monitor.events import Beat
from monitor.pipeline import Pipeline
from monitor.study.bench.serial_cost import emulated_port
from replay import open_record

_MATCH_S = 0.15
_FOLLOW = 0.1


@dataclass(frozen=True)
class Agreement:
    beats: int  # that the file gives
    found: int  # of those, through the port
    same_label: int
    extra: int  # through the port only
    heart_rate_error_percent: float  # the worst over eight beats


def beats_of(source: Source, seconds: float) -> list[Beat]:
    pipeline, events = Pipeline(source.info, strict=True), []
    while (left := round((seconds - pipeline.time_s) * source.info.fs_hz)) > 0:
        if (block := source.read(left)) is None:
            break
        events += pipeline.push(block)
    return [event for event in events + pipeline.finish() if isinstance(event, Beat)]


def compare(expected: Sequence[Beat], received: Sequence[Beat]) -> Agreement:
    """Pair the beats, following the slow slip of a clock that is only measured."""
    times_s = np.array([beat.time_s for beat in received])
    pairs: list[tuple[Beat, Beat]] = []
    slip_s = 0.0
    for beat in expected if received else ():
        nearest = received[int(np.abs(times_s - beat.time_s - slip_s).argmin())]
        if abs(error_s := nearest.time_s - beat.time_s - slip_s) <= _MATCH_S:
            pairs.append((beat, nearest))
            slip_s += _FOLLOW * error_s
    paired_s = np.array([(ours.time_s, theirs.time_s) for ours, theirs in pairs]).reshape(-1, 2)
    spans_s = paired_s[8:] - paired_s[:-8]
    return Agreement(
        len(expected),
        len(pairs),
        sum(ours.label == theirs.label for ours, theirs in pairs),
        len(received) - len(pairs),
        100 * float(np.abs(spans_s[:, 0] / spans_s[:, 1] - 1).max(initial=0)),
    )


def agreement(record: Path, protocol: str, seconds: float | None = None) -> Agreement:
    """Measure one format. Text has no clock but its pace, so it takes the record's own time."""
    with open_record(record) as source:
        seconds = seconds or (source.info.length_samples or 0) / source.info.fs_hz
        expected = beats_of(source, seconds)
    speed = "1" if protocol == "text" else "max"
    with (
        emulated_port(str(record), "--protocol", protocol, "--speed", speed) as port,
        SerialBoard(port) as board,
    ):
        return compare(expected, beats_of(board, seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    parser.add_argument("formats", nargs="*", default=list(FORMATS), metavar="FORMAT")
    args = parser.parse_args()
    if unknown := set(args.formats) - set(FORMATS):
        parser.error(f"no format is named {min(unknown)!r}; use {', '.join(FORMATS)}")
    print(f"{'format':<13} {'beats':>6} {'found':>8} {'labels':>8} {'extra':>6} {'rate error':>11}")
    for name in args.formats:
        result = agreement(args.record, name)
        beats = max(result.beats, 1)
        print(
            f"{name:<13} {result.beats:>6} {result.found / beats:>8.2%} "
            f"{result.same_label / beats:>8.2%} {result.extra:>6} "
            f"{result.heart_rate_error_percent:>10.2f}%",
            flush=True,
        )


if __name__ == "__main__":
    main()
