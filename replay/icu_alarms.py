"""The part of a record of the PhysioNet/CinC Challenge 2015 that the studies use."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from devices.source import SourceError
from replay.disk import move
from replay.wfdb_adapter import StoredSignal
from replay.wfdb_header import read_header

# The first two signals are ECG, and the alarm sounds five minutes in.
_ALARM_AT_S = 300
_KEPT_BEFORE_ALARM_S = 120
_INVALID_SAMPLE = -32768


def cut_to_alarm(record: Path, folder: Path) -> None:
    """Store in `folder` the record's two ECG leads, ending at the moment of its alarm."""
    header = read_header(Path(f"{record}.hea"))
    stop = round(_ALARM_AT_S * header.frame_rate_hz)
    start = stop - round(_KEPT_BEFORE_ALARM_S * header.frame_rate_hz)
    if len(header.signals) < 2 or (header.frames or 0) < stop:
        raise SourceError(f"{record.name} is not a record of Challenge 2015; check the address")
    lines = [f"{record.name} 2 {header.frame_rate_hz:g} {stop - start}"]
    columns = []
    for index, line in enumerate(header.signals[:2]):
        values = StoredSignal(record.parent, header.signals, index).read(start, stop)
        steps = np.rint(values * line.gain_per_unit + line.baseline)
        columns.append(np.nan_to_num(steps, nan=_INVALID_SAMPLE).astype("<i2"))
        lines.append(
            f"{record.name}.dat 16 {line.gain_per_unit!r}({line.baseline})/{line.unit or 'NU'} "
            f"16 0 {columns[-1][0]} {columns[-1].sum(dtype=np.int16)} 0 {line.name}"
        )
    Path(f"{record}.dat").write_bytes(np.column_stack(columns).tobytes())
    header.path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    for suffix in (".dat", ".hea"):
        move(Path(f"{record}{suffix}"), folder / f"{record.name}{suffix}")
