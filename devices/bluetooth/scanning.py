"""Listening for the sensors that are nearby."""

from __future__ import annotations

import asyncio
import math
import time
from typing import TYPE_CHECKING, NamedTuple

from devices.bluetooth.movesense import MOVESENSE
from devices.bluetooth.nordic_uart import NORDIC_UART
from devices.bluetooth.polar import POLAR_H10
from devices.bluetooth.problems import explain, require_bleak
from devices.port import PortEntry
from devices.source import SourceError

if TYPE_CHECKING:
    from bleak import AdvertisementData, BLEDevice

PREFIX = "ble:"
# A new kind of sensor is a module here and an entry in this table. Nordic UART comes last, since
# some sensors offer it beside their own service.
PROFILES = (POLAR_H10, MOVESENSE, NORDIC_UART)
SCAN_S = 5.0
FIND_S = 10.0
NAMESAKE_S = 2.0  # how long another sensor of the same name is given to show itself


class Nearby(NamedTuple):
    device: BLEDevice
    name: str
    is_known_kind: bool


def _nearby(device: BLEDevice, advertised: AdvertisementData) -> Nearby:
    name = "".join(filter(str.isprintable, advertised.local_name or device.name or "")).strip()
    is_known_kind = any(
        each.service in advertised.service_uuids
        or (each.advertised_as and name.startswith(each.advertised_as))
        for each in PROFILES
    )
    return Nearby(device, name or device.address, is_known_kind)


def find_sensors() -> list[PortEntry]:
    """Scan for `SCAN_S`, and list the sensors of the kinds that can be read."""
    require_bleak()
    from bleak import BleakScanner

    try:
        heard = asyncio.run(BleakScanner.discover(SCAN_S, return_adv=True))
    except Exception as error:  # each system's backend has errors of its own
        raise SourceError(explain(error, "the adapter")) from error
    nearby = sorted((_nearby(*each) for each in heard.values()), key=lambda each: each.name)
    return [PortEntry(PREFIX + e.device.address, e.name) for e in nearby if e.is_known_kind]


async def find_sensor(wanted: str) -> Nearby:
    """Find the one device with this address or name, or else the one sensor with it in its name."""
    from bleak import BleakScanner

    key, matches = wanted.casefold(), list[Nearby]()
    until_s = time.monotonic() + FIND_S
    matched_s = math.inf
    async with BleakScanner() as scanner:
        while time.monotonic() < min(until_s, matched_s + NAMESAKE_S):
            await asyncio.sleep(0.05)
            heard = [
                _nearby(*e) for e in scanner.discovered_devices_and_advertisement_data.values()
            ]
            for each in heard:
                if each.device.address.casefold() == key:
                    return each
            matches = [each for each in heard if each.name.casefold() == key] or [
                each for each in heard if each.is_known_kind and key in each.name.casefold()
            ]
            matched_s = min(matched_s, time.monotonic()) if matches else math.inf
    if len(matches) > 1:
        choices = ", ".join(sorted(f"{PREFIX}{e.device.address} ({e.name})" for e in matches))
        raise SourceError(f"several sensors answer to {wanted!r}; name one of {choices}")
    if not matches:
        raise NotNearbyError(
            f"no sensor {wanted!r} is nearby; put it on to wake it, disconnect it from any "
            "other app, and see 'bedside ports --bluetooth'"
        )
    return matches[0]


class NotNearbyError(SourceError):
    pass
