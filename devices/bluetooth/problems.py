"""One line, with its remedy, for each way in which Bluetooth fails."""

from __future__ import annotations

from devices.source import SourceError

_NO_ADAPTER = "this computer has no Bluetooth LE adapter; plug one in"
_OFF = "Bluetooth is off; switch it on in the system's settings"
_DENIED = (
    "no permission to use Bluetooth; allow it in the system's privacy settings, or on Linux "
    "join the group with 'sudo usermod -aG bluetooth $USER' and log in again"
)
_NO_SERVICE = (
    "the Bluetooth service is not running; on Linux, install bluez and run "
    "'sudo systemctl start bluetooth'"
)
_UNAVAILABLE = {
    "NO_BLUETOOTH": _NO_ADAPTER,
    "NO_BLE_CENTRAL_ROLE": _NO_ADAPTER,
    "POWERED_OFF": _OFF,
}
_PAIRING = "{name} wants pairing; pair it in the system's Bluetooth settings, and try again"
_BUSY = "{name} is busy or too far away; close any other app that uses it, and bring it closer"
# By the last part of a D-Bus error's name.
_BLUEZ = {
    "AccessDenied": _DENIED,
    "NotReady": _OFF,
    **dict.fromkeys(("ServiceUnknown", "NameHasNoOwner", "NoSuchUnit", "TimedOut"), _NO_SERVICE),
    **dict.fromkeys(("NotPermitted", "AuthenticationFailed", "AuthenticationRejected"), _PAIRING),
    **dict.fromkeys(("InProgress", "AlreadyConnected", "Failed"), _BUSY),
}
_INSUFFICIENT_SECURITY = (0x05, 0x08, 0x0C, 0x0F)  # ATT error codes


def require_bleak() -> None:
    try:
        import bleak  # noqa: F401
    except (ImportError, OSError) as error:
        raise SourceError(
            f"Bluetooth needs bleak, which cannot be loaded ({error}); run 'pip install -U bleak'"
        ) from error


def explain(error: Exception, name: str) -> str:
    from bleak import exc

    if isinstance(error, SourceError):
        return str(error)
    words = None
    if isinstance(error, exc.BleakBluetoothNotAvailableError):
        reason = error.reason.name
        words = _DENIED if reason.startswith("DENIED") else _UNAVAILABLE.get(reason, _NO_SERVICE)
    elif isinstance(error, exc.BleakGATTProtocolError):
        words = _PAIRING if error.args[0] in _INSUFFICIENT_SECURITY else None
    elif isinstance(error, exc.BleakDBusError):
        words = _BLUEZ.get(error.dbus_error.rpartition(".")[2])
    elif isinstance(error, PermissionError):
        words = _DENIED
    elif isinstance(error, (FileNotFoundError, ConnectionRefusedError)):  # of the system's D-Bus
        words = _NO_SERVICE
    elif isinstance(error, (TimeoutError, exc.BleakDeviceNotFoundError)):
        words = _BUSY
    if words:
        return words.format(name=name)
    cause = " ".join(str(error).split()) or type(error).__name__
    return f"Bluetooth failed for {name} ({cause}); switch Bluetooth off and on, and try again"
