"""What every supplier of samples looks like: a board, a file or the simulator."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

MIN_RATE_HZ = 50.0
MAX_RATE_HZ = 32_000.0


class SourceError(Exception):
    """A source cannot be opened or read. The message is one line: the cause and the remedy."""


class Gap(StrEnum):
    """Why samples are missing. Each value is the name of the alarm that a lasting gap raises."""

    SIGNAL_LOST = "signal_lost"
    LEAD_OFF = "lead_off"


@dataclass(frozen=True)
class SourceInfo:
    """What stays the same for as long as a source is open.

    `leads` names the one or two columns of every block; the first is the analysed lead.
    Samples are millivolts if `calibrated`. Otherwise the source picks a unit in which a QRS is
    very roughly 1; anything from 0.01 to 10,000 is analysed alike.
    """

    name: str
    fs_hz: float
    leads: tuple[str, ...] = ("ECG",)
    kind: Literal["live", "replay", "demo"] = "replay"
    calibrated: bool = True
    start_time: datetime | None = None
    length_samples: int | None = None
    detail: str = ""  # what else was understood, such as the unit and where the rate came from

    def __post_init__(self) -> None:
        if not MIN_RATE_HZ <= self.fs_hz <= MAX_RATE_HZ:
            raise SourceError(
                f"{self.name}: a sampling rate of {self.fs_hz:g} Hz is outside "
                f"{MIN_RATE_HZ:g}-{MAX_RATE_HZ:g} Hz; if it is wrong, give the true one with --fs"
            )


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive samples, one row a sample and one column a lead.

    `start` counts samples from the start of the source. A missing sample is NaN, for the reason
    in `gap`, so blocks follow on without holes; a jump in `start` means a seek.
    """

    start: int
    samples: NDArray[np.float64]
    gap: Gap = Gap.SIGNAL_LOST

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def end(self) -> int:
        """The index just past the last sample."""
        return self.start + len(self.samples)


class Source(ABC):
    """An open stream of ECG at a constant rate. One thread reads it."""

    info: SourceInfo

    @abstractmethod
    def read(self, max_samples: int) -> Block | None:
        """Return up to `max_samples` samples, or None at the end.

        Never waits much longer than 0.1 s: with nothing to give yet, the block is empty.
        """

    @property
    def delay_s(self) -> float:
        """How long a live source holds each sample back."""
        return 0.0

    @property
    def warning(self) -> str:
        """What the user should mend while the run goes on, such as a low battery."""
        return ""

    def seek(self, sample: int) -> None:
        """Make `sample` the next one read. Only a source with a known length can."""
        raise SourceError(f"{self.info.name} cannot seek")

    def close(self) -> None:  # noqa: B027 - a source may hold nothing
        """Release the port or file."""

    def blocks(self, max_samples: int = 65_536) -> Iterator[Block]:
        """Yield every remaining block."""
        while (block := self.read(max_samples)) is not None:
            if len(block):
                yield block

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
