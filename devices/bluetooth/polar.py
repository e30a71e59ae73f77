"""The Polar H10 chest strap, through Polar's measurement data service."""

from __future__ import annotations

import struct

import numpy as np

from devices.bluetooth.profile import DamagedError, Profile, RefusedError
from devices.stamped.playout import Batch

_SERVICE, _CONTROL, _DATA = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))
_ECG, _START, _STOP, _ANSWER = 0, 2, 3, 0xF0
_RATE_HZ, _BITS = 130, 14
_HEADER = struct.Struct("<BQB")  # what is measured, the last sample's time in ns, the frame's type
_SAMPLE_BYTES = 3
_STARTED = (0, 6)  # just now, or already
_REFUSALS = {
    3: "has no ECG to send; only the H10 has, from firmware 3.0.35",
    10: "needs longer packets than this adapter allows; use one with Bluetooth 4.2 or later",
    12: "is busy; close the other app that uses it, or take it off its strap for a minute",
    13: "is charging; take it off the charger",
}


def _decode(uuid: str, data: bytes) -> Batch | None:
    if uuid == _CONTROL:
        if data[:3] == bytes([_ANSWER, _START, _ECG]) and data[3:] and data[3] not in _STARTED:
            other = f"refuses to start (error {data[3]}); take it off its strap for a minute"
            raise RefusedError(_REFUSALS.get(data[3], other))
        return None
    if len(data) <= _HEADER.size:
        raise DamagedError
    measured, stamp_ns, frame_type = _HEADER.unpack_from(data)
    if measured & 0x3F != _ECG:
        return None
    if frame_type:
        raise RefusedError(f"sends ECG frames of type {frame_type}; only the H10's type 0 is read")
    if (len(data) - _HEADER.size) % _SAMPLE_BYTES:
        raise DamagedError
    samples_uv = [
        int.from_bytes(data[at : at + _SAMPLE_BYTES], "little", signed=True)
        for at in range(_HEADER.size, len(data), _SAMPLE_BYTES)
    ]
    return Batch(np.array(samples_uv)[:, None] / 1000, stamp_ns / 1e9)


POLAR_H10 = Profile(
    "Polar H10",
    _SERVICE,
    _CONTROL,
    _DATA,
    advertised_as="Polar H10",
    # Each setting is its number, a count of one, and its value.
    start=struct.pack("<BB BBH BBH", _START, _ECG, 0, 1, _RATE_HZ, 1, 1, _BITS),
    stop=bytes([_STOP, _ECG]),
    rate_hz=_RATE_HZ,
    decode=_decode,
)
