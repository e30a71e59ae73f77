"""Opening a live source by the name that the user gives it."""

from __future__ import annotations

from devices.bluetooth import scanning
from devices.bluetooth.sensor import open_sensor
from devices.board import SerialBoard
from devices.detection import Progress
from devices.live import LiveSource
from devices.receiver import BoardOptions
from monitor.bed.lsl import inlet

_OPENERS = {scanning.PREFIX: open_sensor, inlet.PREFIX: inlet.LslStream}


def open_live(name: str, options: BoardOptions, progress: Progress = lambda *_: None) -> LiveSource:
    """Open `ble:NAME_OR_ADDRESS`, `lsl:NAME` or a serial port. It takes a few seconds."""
    for prefix, opener in _OPENERS.items():
        if name.lower().startswith(prefix):
            return opener(name[len(prefix) :].strip(), options, progress)
    return SerialBoard(name, options, progress)
