"""Nordic's UART service: a serial board's bytes, in pieces."""

from devices.bluetooth.profile import Profile

_SERVICE, _RX, _TX = (f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in (1, 2, 3))
NORDIC_UART = Profile("Nordic UART", _SERVICE, _RX, _TX)
