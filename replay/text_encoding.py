"""Tell a text's encoding from its first bytes."""

from __future__ import annotations

import codecs

# UTF-32 comes first because its little-endian mark begins like that of UTF-16.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")


def detect_encoding(head: bytes) -> tuple[str, int]:
    """Return the codec for a file that starts with `head`, and the size of its byte-order mark.

    Any legacy code page is read as Windows-1252. That can spoil a name, but never a number.
    """
    for encoding in _MARKED:
        if head.startswith(mark := "\ufeff".encode(encoding)):
            return encoding, len(mark)
    body = head.rstrip(b"\0")
    even, odd = body[0::2].count(0), body[1::2].count(0)
    if max(even, odd) > len(body) * 0.4 and min(even, odd) < len(body) * 0.05:
        return "utf-16-be" if even > odd else "utf-16-le", 0
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252", 0
    return "utf-8", 0


def decode_text(content: bytes) -> str:
    encoding, mark_size = detect_encoding(content)
    return content[mark_size:].decode(encoding, errors="replace")
