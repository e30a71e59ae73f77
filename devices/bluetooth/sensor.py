"""A Bluetooth sensor as a Source."""

from __future__ import annotations

import time
from dataclasses import replace

from devices.bluetooth.link import Link
from devices.bluetooth.profile import DamagedError, RefusedError
from devices.bluetooth.scanning import PREFIX
from devices.bluetooth.uart_board import UartBoard
from devices.detection import Progress
from devices.live import SHOWN_BYTES, LiveSource
from devices.receiver import BoardOptions
from devices.source import SourceError, SourceInfo
from devices.stamped.source import TICK_S, StampedSource

FIRST_FRAME_S = 20.0  # long enough to be started a second time
_CHANNEL = "ECG"


def open_sensor(wanted: str, options: BoardOptions, progress: Progress) -> LiveSource:
    """Connect to the sensor with this name or address, and return it once it sends."""
    if not wanted:
        raise SourceError(
            f"{PREFIX} needs a sensor's name or address; 'bedside ports --bluetooth' lists them"
        )
    link = Link(wanted, progress)
    try:
        return (Sensor if link.profile.decode else UartBoard)(link, options, progress)
    except BaseException:
        link.close()
        raise


class Sensor(StampedSource):
    """One that stamps its frames itself, and has one lead in known units."""

    def __init__(self, link: Link, options: BoardOptions, progress: Progress) -> None:
        lead = None if (options.lead or "").upper() in ("0", _CHANNEL) else options.lead
        if replace(options, invert=False, lead=lead) != BoardOptions():
            raise SourceError(
                f"{link.name} has one lead, and its own format, rate and scale; "
                "leave out every option but --invert"
            )
        super().__init__(SourceInfo(link.name, link.profile.rate_hz, (_CHANNEL,), "live"))
        self._link, self._sign = link, -1 if options.invert else 1
        self._damaged, self._refusal = 0, ""
        until_s = time.monotonic() + FIRST_FRAME_S
        while not self._playout.has_begun:
            if self._refusal or time.monotonic() > until_s:
                raise SourceError(
                    self._refusal
                    or link.problem
                    or f"{link.name} sends no ECG; close any other app that uses it, and "
                    "moisten the strap's electrodes"
                )
            progress(b"", f"Starting {link.name}")
            time.sleep(TICK_S)
            self._collect()
        self.begin_now()

    def _collect(self) -> None:
        notifications, decode = self._link.notifications, self._link.profile.decode
        assert decode
        while notifications:
            if (notification := notifications.popleft()) is None:
                self._playout.interrupt()
                continue
            arrived_s, uuid, data = notification
            self.recent_bytes = (self.recent_bytes + data)[-SHOWN_BYTES:]
            try:
                if batch := decode(uuid, data):
                    self._refusal = ""
                    batch = batch._replace(samples=self._sign * batch.samples)
                    self._playout.push(batch, arrived_s)
            except DamagedError:
                self._damaged += 1
            except RefusedError as error:
                self._refusal = f"{self.info.name} {error}"

    @property
    def format_text(self) -> str:
        return f"{self._link.profile.title}, over Bluetooth"

    @property
    def losses_text(self) -> str:
        return f"{super().losses_text}, {self._damaged} damaged"

    @property
    def waiting_text(self) -> str:
        if not self._playout.silent:
            return ""
        return self._link.waiting_text or self._refusal or "silent; waiting for the sensor"

    @property
    def battery_percent(self) -> int | None:
        return self._link.battery_percent

    @property
    def warning(self) -> str:
        return self._link.problem or self._refusal or super().warning

    def close(self) -> None:
        super().close()
        self._link.close()
