"""Where a ward's broker is, and how to log in. Nothing here touches the network."""

from __future__ import annotations

import codecs
import ipaddress
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from monitor.errors import UserError

PASSWORD_VARIABLE = "BEDSIDE_WARD_PASSWORD"
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_MAX_PASSWORD_BYTES = 4096


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def find_broker(
    url: str,
    default_user: str,
    password_file: Path | None = None,
    ca_file: Path | None = None,
    *,
    allow_plain: bool = False,
) -> Broker:
    """Check a ward's address. No message repeats it, as it may hold a password by mistake."""
    form = "a ward's address looks like mqtts://HOST:8883, or mqtt://127.0.0.1:1883"
    if ":" in url.partition("//")[2].rpartition("@")[0]:
        raise UserError(
            "others could see a password in the address; "
            f"put it in a file for --ward-password-file, or in {PASSWORD_VARIABLE}"
        )
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise UserError(form) from None
    is_more = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _DEFAULT_PORTS or not host or port == 0 or is_more:
        raise UserError(form)
    if parts.scheme == "mqtt" and ca_file:
        raise UserError("mqtt:// uses no certificate; write mqtts://, or leave out --ward-ca")
    if parts.scheme == "mqtt" and not (allow_plain or _is_this_computer(host)):
        raise UserError(
            f"mqtt:// would send the ECG and any password to {host} unencrypted; "
            "use mqtts://, or add --allow-plain-mqtt on a network that you trust"
        )
    password = _read_password(password_file) if password_file else os.getenv(PASSWORD_VARIABLE)
    user = unquote(parts.username or "") or (default_user if password else None)
    tls = _tls_context(ca_file) if parts.scheme == "mqtts" else None
    return Broker(host, port or _DEFAULT_PORTS[parts.scheme], user, password or None, tls)


def _is_this_computer(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _read_password(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(_MAX_PASSWORD_BYTES + 1)
    # PowerShell's > writes UTF-16, and Notepad may add a mark.
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig").strip()
    except UnicodeDecodeError:
        raise UserError(f"{path} is not UTF-8 text; save the password again as that") from None
    if not (text and text.isprintable()) or len(content) > _MAX_PASSWORD_BYTES:
        raise UserError(f"{path} is not one line of text; put the password in it, and no more")
    return text


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise UserError(f"{ca_file} holds no certificate; give --ward-ca a PEM file") from None
    except OSError as error:
        raise UserError(f"cannot read {ca_file}: {error.strerror}; check --ward-ca") from None
    context.sslsocket_class = _TidySocket
    return context


class _TidySocket(ssl.SSLSocket):
    """paho leaves its socket open when a handshake fails, and a link tries again for ever."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise
