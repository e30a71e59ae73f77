"""Movesense sensors, through their GATT SensorData Protocol."""

from __future__ import annotations

import struct

import numpy as np

from devices.bluetooth.profile import DamagedError, Profile, RefusedError
from devices.stamped.playout import Batch

_TAIL = "7185-4d5d-b431-630e7050e8f0"
_SUBSCRIBE, _UNSUBSCRIBE = 1, 2
_ANSWER, _DATA = 1, 2
_REFERENCE = 0xEC  # ours to choose; it comes back in all that the command causes
_RATE_HZ = 250  # a whole number of the stamps' milliseconds
_MV_PER_COUNT = 0.381469726563e-3
_HEADER = struct.Struct("<BBI")  # the kind, the reference, the first sample's time in ms
_SAMPLE = np.dtype("<i4")
_SHORTEST_PACKET_BYTES = 20  # what is left of any frame on a link that allows no more


def _decode(uuid: str, data: bytes) -> Batch | None:
    if data[:2] == bytes([_ANSWER, _REFERENCE]) and len(data) >= 4:
        if (status := int.from_bytes(data[2:4], "little")) >= 300:  # as in HTTP
            raise RefusedError(
                f"refuses to send its ECG (error {status}); close any other app that uses it, "
                "or take it off its strap for a minute"
            )
        return None
    if data[:2] != bytes([_DATA, _REFERENCE]):
        return None
    if len(data) == _SHORTEST_PACKET_BYTES:
        raise RefusedError(
            "needs longer packets than this adapter allows; use one with Bluetooth 4.2 or later"
        )
    if len(data) <= _HEADER.size or (len(data) - _HEADER.size) % _SAMPLE.itemsize:
        raise DamagedError
    counts = np.frombuffer(data, _SAMPLE, offset=_HEADER.size).astype(np.float64)
    first_s = _HEADER.unpack_from(data)[2] / 1000
    return Batch(counts[:, None] * _MV_PER_COUNT, first_s + (len(counts) - 1) / _RATE_HZ)


MOVESENSE = Profile(
    "Movesense",
    f"34802252-{_TAIL}",
    f"34800001-{_TAIL}",
    f"34800002-{_TAIL}",
    advertised_as="Movesense",
    start=bytes([_SUBSCRIBE, _REFERENCE]) + b"/Meas/ECG/%d\0" % _RATE_HZ,
    stop=bytes([_UNSUBSCRIBE, _REFERENCE]),
    rate_hz=_RATE_HZ,
    decode=_decode,
)
