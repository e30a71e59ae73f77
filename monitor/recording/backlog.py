"""What waits to be written. It is bounded, because a disk may stay away for days."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from monitor.events import Action, Alarm, Beat, Vitals
from monitor.recording.layout import storable
from monitor.recording.signal_file import Steps

MAX_SIGNAL_BYTES = 16 * 2**20  # an hour and a half of two leads at 360 Hz
_MAX_ROWS = 20_000

Row = tuple[object, ...]


class Backlog:
    """Signal and table rows, oldest first. When it is full, the oldest go; alarms never do."""

    def __init__(self) -> None:
        self.signal: deque[tuple[int, Steps]] = deque()
        self.has_dropped = False
        self._signal_bytes = 0
        self._alarms: dict[int, Row] = {}
        self._rows: dict[str, deque[Row]] = {
            table: deque() for table in ("beats", "vitals", "actions", "utc_offsets")
        }

    def add_signal(self, start: int, steps: Steps) -> None:
        self.signal.append((start, steps))
        self._signal_bytes += steps.nbytes

    def drop_oldest_signal(self) -> None:
        self._signal_bytes -= self.signal.popleft()[1].nbytes

    def add(self, event: Beat | Alarm | Vitals | Action) -> None:
        # SQLite would store numpy's integers as bytes, hence the conversions.
        if isinstance(event, Beat):
            what = (int(event.sample), event.time_s, event.label, event.labelled_s, event.rr_s)
            how = (event.note, _whole(event.shape), bool(event.searched_back))
            self._rows["beats"].append(what + how)
        elif isinstance(event, Vitals):
            numbers = (event.time_s, _real(event.heart_rate_bpm), _whole(event.pvc_per_min))
            state = (str(event.quality), bool(event.analysing), bool(event.searching))
            self._rows["vitals"].append((*numbers, *state, float(event.trust)))
        elif isinstance(event, Alarm):
            self._alarms[event.id] = (
                *(int(event.id), event.name, str(event.priority), storable(event.message)),
                *(event.start_s, event.raised_s, _real(event.value)),
                *(event.end_s, event.acknowledged_s, bool(event.announced)),
            )
        else:
            self._rows["actions"].append((event.time_s, event.kind, storable(event.detail)))

    def add_utc_offset(self, time_s: float, offset_s: int) -> None:
        self._rows["utc_offsets"].append((time_s, offset_s))

    def take_from(self, newer: Backlog) -> None:
        """Move everything over from `newer`."""
        while newer.signal:
            self.add_signal(*newer.signal[0])
            newer.drop_oldest_signal()
        self._alarms.update(newer._alarms)
        for table, rows in newer._rows.items():
            self._rows[table].extend(rows)
        newer.clear_rows()

    def trim(self) -> None:
        while self._signal_bytes > MAX_SIGNAL_BYTES and len(self.signal) > 1:
            self.drop_oldest_signal()
            self.has_dropped = True
        for rows in self._rows.values():
            while len(rows) > _MAX_ROWS:
                rows.popleft()
                self.has_dropped = True

    def tables(self) -> Iterator[tuple[str, list[Row]]]:
        """Yield each table that has rows waiting."""
        for table, rows in (("alarms", self._alarms.values()), *self._rows.items()):
            if rows:
                yield table, list(rows)

    def clear_rows(self) -> None:
        self._alarms.clear()
        for rows in self._rows.values():
            rows.clear()


def _whole(number: int | None) -> int | None:
    return None if number is None else int(number)


def _real(number: float | None) -> float | None:
    return None if number is None else float(number)
