"""A connection to one stream, kept up by a thread of its own."""

from __future__ import annotations

import threading
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from devices.detection import Progress
from devices.port import now_s
from devices.source import SourceError
from dsp.units import Floats
from monitor.bed.lsl.description import Description, describe
from monitor.bed.lsl.library import load_pylsl
from replay.channels import list_names

FIND_S = 5.0
RESOLVE_S = 1.0
_ANSWER_S = 3.0
_REOPEN_S = 5.0  # a connection whose other end has vanished reports nothing
_PULL_S = 0.02
_LATEST_STAMP_S = 1e11  # beyond any clock that counts seconds
_BUFFER_S = 30
_MAX_WAITING = 100_000


class Chunk(NamedTuple):
    arrived_s: float
    samples: Floats
    stamps_s: Floats


class Subscription:
    """Finds the stream with a name, and takes it up again only from the same computer."""

    def __init__(self, name: str, progress: Progress) -> None:
        self.problem = ""
        self.chunks: deque[Chunk | None] = deque(maxlen=_MAX_WAITING)  # None where it was lost
        self._name, self._pylsl = name, load_pylsl()
        stream = self._find(progress)
        self.host, self._source_id = stream.hostname(), stream.source_id()
        if stream.channel_format() == self._pylsl.cf_string:
            raise SourceError(f"the stream {name!r} holds markers, not a signal; name another")
        try:
            self._inlet, self.description = self._open(stream)
        except RuntimeError as error:
            raise SourceError(
                f"the stream {name!r} does not answer; let LSL's ports through the firewall "
                f"of {self.host}"
            ) from error
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, columns: list[int]) -> None:
        self._thread = threading.Thread(target=self._run, args=(columns,), name="lsl", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join(RESOLVE_S + _ANSWER_S)
        self._inlet = None

    def _find(self, progress: Progress) -> Any:
        until_s = time.monotonic() + FIND_S
        while True:
            progress(b"", f"Looking for the stream {self._name}")
            # All of them, since a query would take a quote in the name for its own.
            streams = self._pylsl.resolve_streams(RESOLVE_S)
            named = [each for each in streams if each.name() == self._name]
            if len(named) == 1:
                return named[0]
            if named:
                hosts = list_names(sorted({each.hostname() for each in named}))
                raise SourceError(
                    f"{len(named)} streams are named {self._name!r}, on {hosts}; "
                    "give each a name of its own"
                )
            if time.monotonic() > until_s or not self._name:
                names = list_names(sorted({repr(each.name()) for each in streams}))
                remedy = f"name one of {names}" if names else "start the program that sends it"
                raise SourceError(f"no stream is named {self._name!r}; {remedy}")

    def _open(self, stream: Any) -> tuple[Any, Description]:
        # liblsl's own recovery knows a stream only by an id, which many change at each start.
        inlet = self._pylsl.StreamInlet(stream, max_buflen=_BUFFER_S, recover=False)
        return inlet, describe(inlet.info(_ANSWER_S))

    def _run(self, columns: list[int]) -> None:
        while not self._closing.is_set():
            try:
                if self._inlet:
                    self._listen(columns)
                else:
                    self._reopen()
                    continue
            except RuntimeError:  # pylsl's errors are all of this kind
                pass
            self._inlet = None
            self.chunks.append(None)

    def _listen(self, columns: list[int]) -> None:
        heard_s = time.monotonic()
        while time.monotonic() - heard_s < _REOPEN_S and not self._closing.wait(_PULL_S):
            pieces = []
            while len((piece := self._inlet.pull_chunk(0.0, as_numpy=True))[1]):
                if (timed := np.abs(piece[1]) < _LATEST_STAMP_S).any():
                    pieces.append((piece[0][:, columns][timed].astype(np.float64), piece[1][timed]))
            if pieces:
                heard_s = time.monotonic()
                self.chunks.append(Chunk(now_s(), *map(np.concatenate, zip(*pieces, strict=True))))

    def _reopen(self) -> None:
        streams = [
            each
            for each in self._pylsl.resolve_streams(RESOLVE_S)
            if (each.name(), each.hostname()) == (self._name, self.host)
            and each.channel_format() != self._pylsl.cf_string
        ]
        streams = [each for each in streams if each.source_id() == self._source_id] or streams
        if len(streams) == 1:
            inlet, description = self._open(streams[0])
            if description == self.description:
                self._inlet, self._source_id, self.problem = inlet, streams[0].source_id(), ""
            else:
                self.problem = (
                    f"the stream {self._name!r} is back with other channels or another rate; "
                    "restore them, or connect again"
                )
