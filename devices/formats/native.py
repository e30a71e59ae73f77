"""bedside's own format, which `devices/firmware` sends. docs/devices.md specifies it."""

from __future__ import annotations

import struct
from binascii import crc_hqx
from functools import lru_cache

from devices.formats.base import EmulatedBoard, Frame, Layout, WireFormat, to_count
from devices.formats.packets import Packet, PacketDecoder, take
from devices.source import SourceError

_SYNC, _VERSION = b"\xb5\xec", 1
_HEADER_BYTES, _CRC_BYTES, _MAX_PAYLOAD_BYTES = 4, 2, 64
# counter, sample, lead-off bits, converter bits, Hz, nanovolts a count
_PAYLOAD = struct.Struct(">HHBBHH")


def _crc(data: bytes) -> bytes:
    return crc_hqx(data, 0xFFFF).to_bytes(_CRC_BYTES)


@lru_cache(maxsize=1)
def _layout(bits: int, rate_hz: int, nv_per_count: int) -> Layout:
    counts_per_mv = 1e6 / nv_per_count if nv_per_count else None
    rates_hz = (float(rate_hz),) if rate_hz else ()
    limits = (0, 2**bits - 1)
    return Layout(("ECG",), rates_hz, bool(rate_hz), 2**16, limits, counts_per_mv, verified=True)


class NativeDecoder(PacketDecoder):
    sync = _SYNC
    counter_modulus = 2**16
    packets_to_lock = 1  # the CRC is proof enough

    def parse(self, buffer: bytes, start: int) -> Packet | None:
        _, _, version, length = take(buffer, start, _HEADER_BYTES)
        if length > _MAX_PAYLOAD_BYTES:
            return None
        raw = take(buffer, start, _HEADER_BYTES + length + _CRC_BYTES)
        if _crc(raw[len(_SYNC) : -_CRC_BYTES]) != raw[-_CRC_BYTES:]:
            return None
        if version > _VERSION:
            raise SourceError(
                f"the board sends version {version} of the bedside format, and this program "
                f"reads version {_VERSION}; update bedside"
            )
        if length != _PAYLOAD.size:
            return None
        counter, sample, lead_off, *announced = _PAYLOAD.unpack_from(raw, _HEADER_BYTES)
        if not 1 <= announced[0] <= 16:
            return None
        self.layout = _layout(*announced)
        return Packet(len(raw), counter, (Frame((sample,), lead_off=bool(lead_off)),))


class NativeBoard(EmulatedBoard):
    rate_hz = 360.0
    _bits, _nv_per_count = 14, 1000

    def encode(self, index: int, ecg_mv: float | None, second_mv: float | None = 0.0) -> bytes:
        sample = to_count(ecg_mv, 1e6 / self._nv_per_count, self._bits)
        announced = (self._bits, round(self.rate_hz), self._nv_per_count)
        payload = _PAYLOAD.pack(index % 2**16, sample, ecg_mv is None, *announced)
        body = bytes([_VERSION, len(payload)]) + payload
        return _SYNC + body + _crc(body)


NATIVE = WireFormat("bedside", "bedside firmware", (115_200,), NativeDecoder, NativeBoard)
