"""Arrays of numbers as tables, whose ECG and rate are settled as a text file's are."""

from __future__ import annotations

import contextlib
import functools
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.source import SourceError
from replay.channels import Channel, distinct, find_lead, mv_per_unit, plain, which_lead
from replay.file_source import Floats, Signals
from replay.formats.archives import checked_size
from replay.formats.recognition import check_loadable, read_as
from replay.limits import MAX_CHANNELS
from replay.text.cells import SPACES, Dialect
from replay.text.layout import Column, Layout, numeric_column
from replay.text.preamble import Preamble, names_rate, split_unit, stated_rates_hz
from replay.text.signals import may_be_signal, open_table
from replay.text.table import Chunk

_CHUNK_ROWS = 1 << 15
_MIN_SAMPLES = 100
_MOST_PAIRS = 200_000  # of a signal and a fact, which are matched one by one
_NAME_KEYS = {"labels", "names", "channels", "leads", "ch names", "sig name", "channel names"}


@dataclass(frozen=True)
class Group:
    """Columns of one length, and what the file says about them."""

    channels: Sequence[Channel]
    values: Sequence[NDArray[Any]]
    rates_hz: Sequence[float] = ()
    start_time: datetime | None = None


class _ArrayRows:
    has_lead_off = False

    def __init__(
        self, group: Group, leads: Sequence[Column], time: Column | None, is_packed: bool
    ) -> None:
        self._values, self._leads, self.time = group.values, leads, time
        self._per_line = len(leads) if is_packed else 1
        self.rows = len(group.values[0]) * self._per_line
        self.chunks = [
            Chunk(0, 0, 0, first, min(_CHUNK_ROWS, self.rows - first), is_regular=True)
            for first in range(0, self.rows, _CHUNK_ROWS)
        ]

    def read(self, start: int, stop: int) -> Floats:
        first, skipped = divmod(start, self._per_line)
        lines = slice(first, -(-stop // self._per_line))
        grid = np.column_stack([self._values[lead.index][lines] for lead in self._leads])
        rows = grid.reshape(-1, len(self._leads) // self._per_line)
        return rows[skipped : skipped + stop - start].astype(np.float64)

    def stamps(self, chunk: Chunk, rows: int | None = None) -> Floats:
        assert self.time is not None
        lines = (chunk.first_row + np.arange(min(rows or chunk.rows, chunk.rows))) // self._per_line
        return np.array(self._values[self.time.index][lines], np.float64)


def _pick(
    label: str, groups: Sequence[Group], lead: str | int | None
) -> tuple[Group, str | int | None]:
    """Return the group that holds the ECG, and the lead's name in it if one was asked for."""
    owned = [(g, c) for g in groups for c in g.channels if may_be_signal(c.name)]
    if not owned:
        raise SourceError(f"{label} holds no array of samples; save the ECG as numbers")
    if len(groups) == 1:
        return groups[0], lead
    channels = [channel for _, channel in owned]
    if lead is not None:
        group, channel = owned[find_lead(label, [c.name for c in channels], lead)]
        return group, channel.name
    likely = [i for i, channel in enumerate(channels) if channel.is_ecg]
    if not likely:
        # A far shorter array holds such things as the beats that were found.
        longest = max(len(group.values[0]) for group, _ in owned)
        likely = [
            index
            for index, (group, channel) in enumerate(owned)
            if len(group.values[0]) > longest / 20 and not channel.is_other
        ]
    if len({id(owned[index][0]) for index in likely}) != 1:
        raise which_lead(label, channels, likely or range(len(channels)))
    return owned[likely[0]][0], None


def open_groups(
    label: str, groups: Sequence[Group], lead: str | int | None, fs_hz: float | None
) -> Signals:
    named = iter(distinct(c for group in groups for c in group.channels if may_be_signal(c.name)))
    groups = [
        replace(g, channels=[next(named) if may_be_signal(c.name) else c for c in g.channels])
        for g in groups
    ]
    group, lead = _pick(label, groups, lead)
    if len(group.channels) > MAX_CHANNELS:
        raise SourceError(
            f"{label} has {len(group.channels)} columns, and the limit is {MAX_CHANNELS}; "
            "save the ECG by itself"
        )
    with np.errstate(invalid="ignore"):
        columns = [
            numeric_column(index, channel.name, channel.unit, values)
            for index, (channel, values) in enumerate(
                zip(group.channels, group.values, strict=True)
            )
        ]
    preamble = Preamble((), (), "", "", group.rates_hz, group.start_time)
    layout = Layout(Dialect(SPACES), 0, preamble, columns, (), "")
    return open_table(label, layout, functools.partial(_ArrayRows, group), lead, fs_hz)


def _owner(name: str) -> str:
    """Return "resp" for resp.data, resp.fs, resp_signal and resp_fs."""
    return name.rpartition(".")[0] or plain(name).partition(" ")[0]


def _about(
    names: Sequence[str], signals: Sequence[str], facts: Mapping[str, NDArray[Any]]
) -> tuple[dict[str, NDArray[Any]], ...]:
    """Return the facts that are about the arrays `names`, and those about none of the `signals`."""
    theirs, anyones = set(map(_owner, names)), set(map(_owner, signals))

    def is_of(fact: str, owners: set[str]) -> bool:
        return _owner(fact) in owners or (
            "." not in fact and plain(fact).rpartition(" ")[2] in owners
        )

    own = {name: value for name, value in facts.items() if is_of(name, theirs)}
    return own, {name: value for name, value in facts.items() if not is_of(name, anyones)}


def _rates_hz(facts: Mapping[str, NDArray[Any]]) -> list[float]:
    lines = []
    for name, value in facts.items():
        # In a fact such as "ecg_fs = 250", the rate's name must stand as a word.
        key = name.rpartition(".")[2].replace("_", " ").replace("fsample", "fs")
        if value.dtype.kind == "U":
            lines += [f"{key} = {value.flat[0][:40]}"] * names_rate(key)
        elif value.min() == value.max():  # it may be given for each channel
            lines.append(f"{key} = {float(value.flat[0]):.10g}")
    return stated_rates_hz(lines)


def _plain_arrays(variables: Mapping[str, NDArray[Any]]) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield numbers and texts, also from record arrays. Times become seconds."""
    for name, stored in variables.items():
        array, kind = stored.squeeze(), stored.dtype.kind
        if array.dtype.names:
            yield from _plain_arrays({field: array[field] for field in array.dtype.names})
        elif kind in "mM" and array.ndim == 1 and array.size:
            with contextlib.suppress(TypeError, OverflowError):  # months, or attoseconds
                yield "time (s)", (array - array[0]) / np.timedelta64(1, "s")
        elif kind == "S" and 0 < array.size <= MAX_CHANNELS:
            yield name, np.char.decode(array, "utf-8", "replace")
        elif kind in "iufU" and array.size:
            yield name, array


def _texts(variables: Mapping[str, NDArray[Any]], keys: set[str]) -> list[str]:
    for name, value in variables.items():
        if value.dtype.kind == "U" and plain(name.rpartition(".")[2]) in keys:
            return [str(text).strip() for text in value.ravel()[:MAX_CHANNELS]]
    return []


def _columns(
    name: str, array: NDArray[Any], variables: Mapping[str, NDArray[Any]]
) -> list[tuple[Channel, NDArray[Any]]]:
    """Time runs along the longer side."""
    rows = np.atleast_2d(array.T if array.shape[0] > array.shape[-1] else array)[: MAX_CHANNELS + 1]
    # Only in a list of structures is "name" the channel's, and not the patient's or the file's.
    keys = _NAME_KEYS | {"name", "label"} if ")." in name else _NAME_KEYS
    names, units = _texts(variables, keys), _texts(variables, {"unit", "units"})
    name, unit = split_unit(name)
    if not may_be_signal(name):
        return [(Channel(name, unit), rows[0])]
    if len(units) != len(rows):
        units = [unit or (units[0] if len(units) == 1 and mv_per_unit(units[0]) else "")] * len(
            rows
        )
    if len(names) != len(rows):
        numbered = [f"{name or 'column'} {number + 1}" for number in range(len(rows))]
        names = [name] if name and len(rows) == 1 else numbered
    return [(Channel(n, u), row) for n, u, row in zip(names, units, rows, strict=True)]


def open_variables(
    label: str, variables: Mapping[str, NDArray[Any]], lead: str | int | None, fs_hz: float | None
) -> Signals:
    """Open named arrays. Long ones are columns, and single numbers may state the rate."""
    by_length: dict[int, dict[str, NDArray[Any]]] = {}
    facts = {}
    for name, array in _plain_arrays(variables):
        length = max(array.shape, default=1)
        if array.dtype.kind == "U" or array.size < _MIN_SAMPLES:
            facts[name] = array
        elif array.ndim <= 2 and length >= _MIN_SAMPLES:
            by_length.setdefault(length, {})[name] = array
    signals = [name for arrays in by_length.values() for name in arrays]
    if len(signals) > MAX_CHANNELS or len(signals) * len(facts) > _MOST_PAIRS:
        raise SourceError(f"{label} holds too many arrays; save the ECG by itself")
    groups = []
    for arrays in by_length.values():
        columns = []
        for name, array in arrays.items():
            own, common = _about([name], signals, facts)
            own = {key.removeprefix(f"{_owner(key)}_"): value for key, value in own.items()}
            columns += _columns(name, array, own | {k: common[k] for k in common if k not in own})
        own, common = _about([*arrays], signals, facts)
        channels, values = zip(*columns, strict=True)
        groups.append(Group(channels, values, _rates_hz(own) or _rates_hz(common)))
    return open_groups(label, groups, lead, fs_hz)


def open_numpy(path: Path, lead: str | int | None, fs_hz: float | None) -> Signals:
    with read_as(path, "a NumPy file"):
        try:
            if zipfile.is_zipfile(path) and path.suffix.lower() == ".npz":
                with zipfile.ZipFile(path) as archive:
                    check_loadable(path, checked_size(path, archive))
                with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                    variables = {name: np.asarray(arrays[name]) for name in arrays.files}
            else:
                variables = {"": np.load(path, mmap_mode="r", allow_pickle=False)}
        except ValueError as error:
            if "bject" not in str(error):
                raise
            raise SourceError(
                f"{path} holds pickled objects, which could run code; save plain arrays of numbers"
            ) from error
    return open_variables(str(path), variables, lead, fs_hz)
