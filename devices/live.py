"""What the connect dialog and the status line ask of any live source."""

from __future__ import annotations

from abc import abstractmethod

from devices.source import Source

SHOWN_BYTES = 256
LOW_BATTERY_PERCENT = 20


class LiveSource(Source):
    """A board, a sensor or a stream. It reconnects by itself, and gives a gap meanwhile."""

    recent_bytes = b""

    @property
    def channels(self) -> tuple[str, ...]:
        """The names among which the leads were chosen."""
        return self.info.leads

    @property
    @abstractmethod
    def format_text(self) -> str: ...

    @property
    @abstractmethod
    def rate_text(self) -> str: ...

    @property
    @abstractmethod
    def losses_text(self) -> str: ...

    @property
    @abstractmethod
    def waiting_text(self) -> str:
        """Why there is no signal; empty while there is."""

    @property
    def battery_percent(self) -> int | None:
        return None

    @property
    def battery_text(self) -> str:
        if (percent := self.battery_percent) is None:
            return ""
        return f"{percent}%, low" if percent <= LOW_BATTERY_PERCENT else f"{percent}%"

    @property
    def warning(self) -> str:
        if (percent := self.battery_percent) is None or percent > LOW_BATTERY_PERCENT:
            return ""
        return f"the battery of {self.info.name} is low ({percent}%); replace or charge it"

    @property
    def status(self) -> str:
        """One line on the state of the link."""
        state = self.waiting_text or f"{self.rate_text} · {self.losses_text}"
        battery = self.battery_text and f" · battery {self.battery_text}"
        return f"{self.format_text} · {state}{battery}"

    @abstractmethod
    def begin_now(self) -> None:
        """Make the next sample the first, so that a preview is no part of the run."""
