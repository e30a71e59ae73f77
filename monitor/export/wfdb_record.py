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


class BeatMarks:
    """Beats, kept compactly until they are written as an annotation file."""

    def __init__(self, beats: Iterable[Beat] = ()) -> None:
        self._samples = array("q")
        self._labels: list[str] = []
        self._notes: list[str] = []
        for beat in beats:
            self.add(beat)

    def add(self, beat: Beat) -> None:
        self._samples.append(beat.sample)
        self._labels.append(beat.label)
        self._notes.append(beat.note)

    def write(self, path: Path, fs_hz: float) -> None:
        write_annotations(path, self._samples, self._labels, self._notes, fs_hz)


def write_beats(recording: Recording, path: Path) -> None:
    with staged(path) as stand_in:
        BeatMarks(recording.beats()).write(stand_in, recording.info.fs_hz)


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
        BeatMarks(recording.beats(0, length)).write(header.with_suffix(".beats"), info.fs_hz)
        marks = alarm_and_note_marks(recording, length / info.fs_hz)
        write_annotations(
            header.with_suffix(".alarms"),
            # A comment at sample 0 would be taken for a definition.
            [max(min(round(mark.onset_s * info.fs_hz), length - 1), 1) for mark in marks],
            '"' * len(marks),
            [mark.text for mark in marks],
            info.fs_hz,
        )
