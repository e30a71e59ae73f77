"""A recording as EDF+."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from monitor.export.marks import Mark, alarm_and_note_marks
from monitor.files import staged
from monitor.recording.reader import Recording
from monitor.recording.signal_file import plain_name

_LOWEST, _HIGHEST = -(2**15), 2**15 - 1
_GAP_TEXT = "No signal"
_JOIN_GAPS_S = 0.5


def write_edf(recording: Recording, path: Path) -> None:
    """EDF has no mark for a missing sample, so a gap is the lowest value and an annotation."""
    info, length = recording.info, recording.signal_length()
    record_samples, record_s = _data_record(info.fs_hz)
    ranges_mv = _ranges_mv(recording, length)
    digital = np.full((len(info.leads), length + -length % record_samples), _LOWEST, np.int16)
    low_mv, high_mv = ranges_mv.T
    for first, samples_mv in recording.pieces(length):
        steps = np.rint((samples_mv - low_mv) / (high_mv - low_mv) * (_HIGHEST - _LOWEST))
        digital[:, first : first + len(steps)] = (np.nan_to_num(steps) + _LOWEST).T
    signals = [
        edfio.EdfSignal.from_digital(
            row,
            record_samples / record_s,
            label=_label(lead),
            physical_dimension="mV" if info.calibrated else "",
            physical_range=(int(low), int(high)),
        )
        for row, lead, (low, high) in zip(digital, info.leads, ranges_mv, strict=True)
    ]
    marks = [
        *(Mark(beat.time_s, None, beat.label) for beat in recording.beats(0, length)),
        *alarm_and_note_marks(recording, length / info.fs_hz),
        *_gap_marks(digital[0], info.fs_hz),
    ]
    start = recording.clock().at(0)
    dated = start is not None and 1985 <= start.year <= 2084  # all that the header can state
    edf = edfio.Edf(
        signals,
        patient=edfio.Patient(code=_subfield(recording.label())),
        recording=edfio.Recording(
            startdate=start.date() if start and dated else None,
            equipment_code="bedside",
            additional=("simulated",) if info.kind == "demo" else (),
        ),
        starttime=start.time().replace(microsecond=start.microsecond // 1000 * 1000)
        if start
        else None,
        data_record_duration=record_s,
        annotations=[
            edfio.EdfAnnotation(round(onset_s, 4), duration_s and round(duration_s, 4), text)
            for onset_s, duration_s, text in marks
        ],
    )
    with staged(path) as stand_in:
        edf.write(stand_in)


def _data_record(fs_hz: float) -> tuple[int, float]:
    """Return the samples and seconds of a data record, whose length must fit 8 characters."""
    counts = np.arange(math.ceil(fs_hz), math.ceil(4 * fs_hz))
    seconds = np.round(counts / fs_hz, 6)
    best = int(np.argmin(np.round(np.abs(counts / seconds / fs_hz - 1), 12)))
    return int(counts[best]), float(seconds[best])


def _ranges_mv(recording: Recording, length: int) -> NDArray[np.float64]:
    """Return whole numbers around each lead, with room below for the value that means a gap."""
    low_mv = high_mv = np.full(len(recording.info.leads), np.nan)
    for _, samples_mv in recording.pieces(length):
        low_mv = np.fmin(low_mv, np.fmin.reduce(samples_mv))
        high_mv = np.fmax(high_mv, np.fmax.reduce(samples_mv))
    low_mv, high_mv = np.nan_to_num(low_mv), np.nan_to_num(high_mv)
    margin_mv = 0.01 * (high_mv - low_mv) + 0.01
    return np.column_stack((np.floor(low_mv - margin_mv), np.ceil(high_mv + margin_mv)))


def _gap_marks(digital: NDArray[np.int16], fs_hz: float) -> Iterator[Mark]:
    edges = np.flatnonzero(np.diff(digital == _LOWEST, prepend=False, append=False))
    starts_s, ends_s = edges[::2] / fs_hz, edges[1::2] / fs_hz
    apart = np.flatnonzero(starts_s[1:] - ends_s[:-1] > _JOIN_GAPS_S)
    if len(edges):
        for first, last in zip([0, *(apart + 1)], [*apart, -1], strict=True):
            yield Mark(float(starts_s[first]), float(ends_s[last] - starts_s[first]), _GAP_TEXT)


def _label(lead: str) -> str:
    """EDF+ wants the kind of signal first."""
    name = plain_name(lead)
    return (name if name.upper().startswith("ECG") else f"ECG {name}")[:16]


def _subfield(text: str) -> str:
    return re.sub(r"[^!-~]", "_", text.strip())[:60] or "X"
