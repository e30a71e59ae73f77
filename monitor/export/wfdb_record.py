"""A recording as a WFDB record with annotation files."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable
from pathlib import Path

from monitor.errors import UserError
from monitor.events import Beat
from monitor.export.marks import alarm_and_note_marks
from monitor.files import staged
from monitor.recording.reader import Recording
from monitor.recording.signal_file import SignalTotals, encode, header_text
from replay.wfdb_adapter import write_annotations


def write_beat_marks(path: Path, beats: Iterable[Beat], fs_hz: float) -> None:
    samples, labels, notes = array("q"), [], []  # a week of whole beats would take far more room
    for beat in beats:
        samples.append(beat.sample)
        labels.append(beat.label)
        notes.append(beat.note)
    write_annotations(path, samples, labels, notes, fs_hz)


def write_beats(recording: Recording, path: Path) -> None:
    with staged(path) as stand_in:
        write_beat_marks(stand_in, recording.beats(), recording.info.fs_hz)


def write_for_training(recording: Recording, path: Path) -> None:
    """Write NAME.atr for `train --records`, and the signal unless such a record is there."""
    if not any(path.with_suffix(suffix).exists() for suffix in (".hea", ".dat")):
        write_record(recording, path.with_suffix(".hea"))
    write_beats(recording, path)


def write_record(recording: Recording, path: Path) -> None:
    """Write NAME.hea, NAME.dat, NAME.beats and NAME.alarms."""
    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise UserError(
            f"WFDB does not allow the name {path.stem!r}; use only letters, digits, - and _"
        )
    info, length = recording.info, recording.signal_length()
    with staged(path.with_suffix(".hea")) as header:
        totals = SignalTotals(len(info.leads))
        with header.with_suffix(".dat").open("wb") as file:
            for first, samples_mv in recording.pieces(length):
                steps = encode(samples_mv)
                file.write(steps.tobytes())
                totals.add(first, steps)
        header.write_bytes(header_text(path.stem, info, totals, recording.clock().at(0)).encode())
        write_beat_marks(header.with_suffix(".beats"), recording.beats(0, length), info.fs_hz)
        marks = alarm_and_note_marks(recording, length / info.fs_hz)
        write_annotations(
            header.with_suffix(".alarms"),
            # A comment at sample 0 would be taken for a definition.
            [max(min(round(mark.onset_s * info.fs_hz), length - 1), 1) for mark in marks],
            '"' * len(marks),
            [mark.text for mark in marks],
            info.fs_hz,
        )
