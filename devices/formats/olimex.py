"""Olimex SHIELD-EKG-EMG, which sends OpenEEG's P2 packets."""

from __future__ import annotations

import struct

from devices.formats.base import EmulatedBoard, Frame, Layout, WireFormat, name_channels, to_count
from devices.formats.packets import Packet, PacketDecoder, take

_SYNC = b"\xa5\x5a\x02"
_PACKET = struct.Struct(">3sB6HB")
_CHANNELS = name_channels("ch", 6, first=1)
# The vendor's sketch says 256 Hz, but its timer period is a whole 4 ms. Other sketches differ.
_RATES_HZ = (250.0, 256.0, 125.0)


class OlimexDecoder(PacketDecoder):
    sync = _SYNC
    counter_modulus = 256
    layout = Layout(_CHANNELS, _RATES_HZ, counter_modulus=256, limits=(0, 1023))

    def parse(self, buffer: bytes, start: int) -> Packet | None:
        _, counter, *values, switches = _PACKET.unpack(take(buffer, start, _PACKET.size))
        if max(values) > 1023 or switches > 0x0F:
            return None
        return Packet(_PACKET.size, counter, (Frame(tuple(values)),))


class OlimexBoard(EmulatedBoard):
    rate_hz = _RATES_HZ[0]

    def encode(self, index: int, ecg_mv: float | None, second_mv: float | None = 0.0) -> bytes:
        leads = [to_count(lead_mv, 150, 10) for lead_mv in (ecg_mv, second_mv)]
        return _PACKET.pack(_SYNC, index % 256, *leads, *[512] * 4, 1)


OLIMEX = WireFormat("olimex", "Olimex P2", (57_600, 115_200), OlimexDecoder, OlimexBoard)
