"""What a wire format provides: a decoder, the commands it needs, and a board to emulate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

# So many good frames in a row do not come from noise, a banner or another format.
CONVINCING_RUN = 12


class Frame(NamedTuple):
    """One sample of every channel, in the board's own counts."""

    values: tuple[float, ...]  # empty if the board sent word of a lead off instead
    lead_off: bool = False
    lost: int = 0  # frames known to be missing just before this one
    size_bytes: int = 1  # what it took on the wire, where that can vary


@dataclass(frozen=True)
class Layout:
    """What a decoder has learnt about the board so far."""

    channels: tuple[str, ...] = ()
    rates_hz: tuple[float, ...] = ()  # the usual rates, the likeliest first
    rate_is_stated: bool = False  # if not, it is measured
    counter_modulus: int = 0  # 0 without a counter
    limits: tuple[int, int] | None = None  # the converter's rails
    counts_per_mv: float | None = None
    ecg_channel: int | None = 0  # None if the ECG may be on any of them
    board: str = ""
    verified: bool = False  # a strong checksum vouches for every sample
    scale_is_assumed: bool = False  # the board's gain may have been changed


class Decoder(ABC):
    """Turns bytes into frames, however they are split. It does no I/O and its state is bounded."""

    layout = Layout()
    damaged = 0  # stretches of bytes that had to be skipped
    run = 0  # good frames since the last of those

    @abstractmethod
    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that `data` completes."""

    @abstractmethod
    def resync(self) -> None:
        """Forget any half frame: the next byte does not follow the last."""


@dataclass(frozen=True)
class Commands:
    """How to find, start and stop a board that is silent until asked."""

    ask: bytes
    answer: bytes  # a regular expression
    answer_within_s: float
    start: bytes
    stop: bytes
    undo: bytes = b""  # takes back what the probes of the later formats do to this board


class EmulatedBoard(ABC):
    """The board's side of a format."""

    rate_hz: float
    streaming = True

    @abstractmethod
    def encode(self, index: int, ecg_mv: float | None, second_mv: float | None = 0.0) -> bytes:
        """Return what the board sends for sample `index`. None is a lead off.

        A board with several channels has the second lead on the one after the first.
        """

    def period_s(self, packet: bytes) -> float:
        """Return the time from this packet to the next."""
        return 1 / self.rate_hz

    def obey(self, data: bytes, time_s: float = 0.0) -> bytes:
        """Act on every byte as the firmware does, and return what is answered by `time_s`.

        It is also called without data, since an answer may take time.
        """
        return b""


@dataclass(frozen=True)
class WireFormat:
    name: str
    title: str
    bauds: tuple[int, ...]
    decoder: Callable[[], Decoder]
    emulated_board: Callable[[], EmulatedBoard]
    commands: Commands | None = None
    only_by_name: bool = False  # it would also accept another format's bytes


def to_count(ecg_mv: float | None, counts_per_mv: float, bits: int) -> int:
    """Digitise about the middle of an unsigned range. A lead off drives it to the upper rail."""
    top = 2**bits - 1
    if ecg_mv is None:
        return top
    return min(max(round(ecg_mv * counts_per_mv) + 2 ** (bits - 1), 0), top)


def name_channels(prefix: str, count: int, first: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{first + index}" for index in range(count))
