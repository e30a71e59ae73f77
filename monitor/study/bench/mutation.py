"""Seeded damage to a sample of a format."""

from __future__ import annotations

import io
import re
import zipfile
from random import Random

_NUMBER = re.compile(rb"-?\d+(?:\.\d+)?")
_TOKEN = re.compile(rb'"[^"\n]{0,40}"|\w+')
_ODD_NUMBERS = b"0 -1 1 0.5 1e-320 1e308 -1e308 1e999 nan inf 65536 4294967296 99999999999999999999"
_ODD_TOKENS = (
    *b'null true [] {} "" "x" [[1]] ( ) " , ; : # ! ~ / \\ %s .. \xff \xc2\xb5'.split(),
    *(b"", b"\0", b"\n", b"\r", b"\t", b"[" * 5000, b"9" * 5000, b" " * 5000),
)
_ODD_BYTES = (b"\0" * 4, b"\xff" * 4, b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\xff", b"\0", b"\x80")
# Most of what steers a parser is near the start.
_HEAD_BYTES = 600


def _damage(data: bytes, random: Random) -> bytes:
    at = random.randint(0, min(len(data), random.choice((_HEAD_BYTES, len(data)))))
    until = at + random.choice((1, 2, 7, 60, 900))
    match random.randrange(10):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + data[until:]
        case 2:
            return data[:at] + data[at:until] * random.choice((2, 3, 200)) + data[until:]
        case 3:
            return data[:at] + random.randbytes(until - at) + data[until:]
        case 4 | 5:
            odd = random.choice((*_ODD_BYTES, random.randbytes(1)))
            return data[:at] + odd + data[at + len(odd) :]
        case 6:
            return data.replace(data[at : at + 1] or b",", random.choice(_ODD_TOKENS)[:4])
        case kind:
            pattern, odds = (_TOKEN, _ODD_TOKENS) if kind == 7 else (_NUMBER, _ODD_NUMBERS.split())
            found = pattern.search(data, at) or pattern.search(data)
            if found is None:
                return data
            # As wide as what it replaces, for formats whose fields have a fixed width.
            return (
                data[: found.start()]
                + random.choice(odds).ljust(len(found[0]))
                + data[found.end() :]
            )


def mutate(data: bytes, random: Random) -> bytes:
    """A zip file is mostly damaged inside a member, where its checksums do not show it."""
    if data.startswith(b"PK\x03\x04") and random.random() < 0.8:
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
            names = old.namelist()
            chosen = random.choice((names[0], random.choice(names)))
            for name in names:
                content = old.read(name)
                new.writestr(
                    zipfile.ZipInfo(name), mutate(content, random) if name == chosen else content
                )
        return packed.getvalue()
    for _ in range(random.choice((1, 1, 2, 4))):
        data = _damage(data, random)
    return data
