"""XDF files, as Lab Streaming Layer's recorder writes them."""

from __future__ import annotations

import contextlib
import logging
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from replay.channels import Channel
from replay.file_source import Signals
from replay.formats.arrays import Group, open_groups
from replay.formats.recognition import check_loadable, read_as


class _Complaints(logging.Handler):
    """pyxdf reads past damage, and only logs it."""

    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


def _field(node: Any, *names: str) -> Any:
    """In pyxdf's headers, every value is in a list of its own."""
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _channel(info: Any, described: Any, number: int) -> Channel:
    name = str(_field(described, "label"))
    if not name:
        name = f"{_field(info, 'name')} {number if _field(info, 'channel_count') != '1' else ''}"
    channel = Channel(name.strip(), str(_field(described, "unit")))
    kind = Channel(str(_field(described, "type") or _field(info, "type")))
    if (kind.is_ecg or kind.is_other) and not (channel.is_ecg or channel.is_other):
        return replace(channel, name=f"{kind.name} {channel.name}")
    return channel


def _group(stream: Any, start_time: datetime | None) -> Group:
    info, columns = stream["info"], [*stream["time_series"].T]
    described = [*(_field(info, "desc", "channels") or {}).get("channel", []), *[""] * len(columns)]
    channels = [_channel(info, described[index], index + 1) for index in range(len(columns))]
    rate_hz = float(_field(info, "nominal_srate") or 0)
    # The stamps count from some moment of the sender's, which must not be taken for a date.
    times_s = stream["time_stamps"] - stream["time_stamps"][0]
    rates_hz = [rate_hz] if rate_hz > 0 else []
    return Group([Channel("time", "s"), *channels], [times_s, *columns], rates_hz, start_time)


def _numeric_streams(path: Path) -> list[int] | None:
    """Return None, for all of them, if damage hides the list."""
    with contextlib.suppress(Exception):
        streams = pyxdf.resolve_streams(path)
        return [s["stream_id"] for s in streams if s["channel_format"] != "string"] or None
    return None


def open_xdf(path: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    check_loadable(path, path.stat().st_size)
    logger, complaints = logging.getLogger("pyxdf"), _Complaints(logging.ERROR)
    logger.addHandler(complaints)
    try:
        with read_as(path, "an XDF file"), path.open("rb") as file:
            # Evening out the stamps would hide the gaps.
            streams, header = pyxdf.load_xdf(
                file, _numeric_streams(path), dejitter_timestamps=False
            )
            start_time = None
            with contextlib.suppress(ValueError):
                start_time = datetime.fromisoformat(_field((header or {}).get("info"), "datetime"))
            groups = [
                _group(stream, start_time)
                for stream in streams
                if isinstance(stream["time_series"], np.ndarray) and len(stream["time_stamps"]) > 2
            ]
    finally:
        logger.removeHandler(complaints)
    signals = open_groups(str(path), groups, lead, fs_hz)
    warnings = ["WARNING: damaged parts of the file were left out"] if complaints.count else []
    return replace(signals, notes=[*signals.notes, *warnings])
