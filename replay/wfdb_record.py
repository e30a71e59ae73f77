"""A WFDB record, of one segment or many, as one continuous signal."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices.source import SourceError
from replay.channels import Channel, choose_leads, distinct, mv_per_unit, possible_leads
from replay.file_source import Floats, Signals
from replay.limits import MAX_CHECKSUMMED_BYTES
from replay.wfdb_adapter import StoredSignal
from replay.wfdb_header import NO_FILE, Header, SignalLine, read_header


@dataclass(frozen=True)
class _Segment:
    """A stretch of frames, with each chosen lead's signal, or None where it is absent."""

    start: int
    stop: int
    stored: Sequence[StoredSignal | None]


def _read_parts(header: Header) -> list[tuple[Header | None, int]]:
    """Return each segment's header, None for a gap, and its length in frames."""
    parts: list[tuple[Header | None, int]] = []
    for name, frames in header.segments:
        part = None if name == NO_FILE else read_header(header.path.parent / f"{name}.hea")
        if part and (part.segments or not np.isclose(part.frame_rate_hz, header.frame_rate_hz)):
            raise SourceError(
                f"{header.path}: segment {name} has another sampling rate, or segments of its "
                "own; open it by itself"
            )
        parts.append((part, frames))
    return parts


def _open_signal(
    part: Header | None, layout: Sequence[SignalLine], index: int, by_name: bool
) -> StoredSignal | None:
    if part is None:
        return None
    wanted = layout[index]
    if by_name:
        namesakes = [i for i, line in enumerate(part.signals) if line.name == wanted.name]
        rank = sum(line.name == wanted.name for line in layout[:index])
        index = namesakes[rank] if rank < len(namesakes) else len(part.signals)
    if index >= len(part.signals) or not part.signals[index].is_stored:
        return None
    if part.signals[index].samples_per_frame != wanted.samples_per_frame:
        raise SourceError(f"{part.path}: the rate of {wanted.name} changes here; open it by itself")
    return StoredSignal(part.path.parent, part.signals, index)


def _read(
    segments: Sequence[_Segment], leads: Sequence[SignalLine], start: int, stop: int
) -> Floats:
    per_frame = leads[0].samples_per_frame
    first, last = start // per_frame, -(-stop // per_frame)
    values = np.full(((last - first) * per_frame, len(leads)), np.nan)
    for index in range(bisect.bisect_right(segments, first, key=lambda s: s.stop), len(segments)):
        segment = segments[index]
        if segment.start >= last:
            break
        low, high = max(first, segment.start), min(last, segment.stop)
        rows = slice((low - first) * per_frame, (high - first) * per_frame)
        for column, (stored, lead) in enumerate(zip(segment.stored, leads, strict=True)):
            if stored:
                values[rows, column] = stored.read(low - segment.start, high - segment.start)
                here, overall = mv_per_unit(stored.line.unit), mv_per_unit(lead.unit)
                if here and overall and here != overall:
                    values[rows, column] *= here / overall
    return values[start - first * per_frame : stop - first * per_frame]


def _checksum_notes(segments: Sequence[_Segment]) -> list[str]:
    """Warn of damage, in a record short enough to add up at once. A sum of 0 is none."""
    summed = [
        (signal, segment.stop - segment.start)
        for segment in segments
        for signal in segment.stored
        if signal and signal.line.checksum
    ]
    paths = {signal.path for signal, _ in summed}
    if sum(path.stat().st_size for path in paths) <= MAX_CHECKSUMMED_BYTES:
        for signal, frames in summed:
            if not signal.matches_checksum(frames):
                return [f"WARNING: {signal.path.name} fails its checksum and may be damaged"]
    return []


def open_wfdb(header_path: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    """Open the record that `header_path` describes, checking that all of its samples are there."""
    header = read_header(header_path)
    parts = _read_parts(header) if header.segments else [(header, header.frames or 0)]
    # A first segment of no length lists the signals, which later ones hold in any order.
    by_name = bool(header.segments) and parts[0][1] == 0
    listed = [part.signals for part, _ in parts if part]
    stored_lists = [lines for lines in listed if by_name or any(line.is_stored for line in lines)]
    layout = (stored_lists or listed or [()])[0]
    channels = distinct(
        Channel(line.name, line.unit, header.frame_rate_hz * line.samples_per_frame)
        for line in layout
    )
    chosen = choose_leads(str(header_path), channels, lead)

    segments, position = [], 0
    for part, frames in parts[by_name:]:
        stored = [_open_signal(part, layout, index, by_name) for index in chosen]
        if not header.segments and not frames:
            frames = stored[0].frames if stored[0] else 0
        for signal in filter(None, stored):
            if signal.frames < frames:
                raise SourceError(
                    f"{signal.path} is truncated: it holds {signal.frames} of the {frames} "
                    "samples that its header promises; copy or download it again"
                )
        segments.append(_Segment(position, position + frames, stored))
        position += frames

    leads = [layout[index] for index in chosen]
    filled = sum(segment.stop - segment.start for segment in segments if segment.stored[0])
    return Signals(
        leads=[channels[index] for index in chosen],
        all_leads=possible_leads(channels, chosen),
        fs_hz=fs_hz or header.frame_rate_hz * leads[0].samples_per_frame,
        length_samples=position * leads[0].samples_per_frame,
        stored_samples=filled * leads[0].samples_per_frame,
        read=lambda start, stop: _read(segments, leads, start, stop),
        start_time=header.start_time,
        check_scale=abs(leads[0].gain_per_unit) <= 1,
        notes=_checksum_notes(segments) if header.segments or header.frames else [],
    )
