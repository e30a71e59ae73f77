"""A text file as pieces of whole lines, whatever its encoding and line ends."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from devices.source import SourceError
from replay.limits import MAX_LINE_BYTES
from replay.text_encoding import detect_encoding

CHUNK_BYTES = 1 << 19

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f\ufffd]")


class TextFile:
    """Everything it returns is UTF-8, or else `narrow_encoding`, in which ASCII is ASCII."""

    def __init__(self, path: Path, label: str) -> None:
        self.path, self.label = path, label
        self.size = path.stat().st_size
        with path.open("rb") as file:
            head = file.read(1 << 16)
        self._encoding, self.start = detect_encoding(head)
        self._is_wide = self._encoding.startswith(("utf-16", "utf-32"))
        self.narrow_encoding = "utf-8" if self._is_wide else self._encoding
        # A logger that lost power leaves its file padded with NUL.
        text = head[self.start :].decode(self._encoding, errors="replace").rstrip("\0")
        if not text.strip():
            raise SourceError(f"{label} is empty; export it again")
        if len(_CONTROL.findall(text)) > len(text) / 20:
            raise SourceError(
                f"{label} is not text, nor in another format that is read; export it as CSV or "
                "EDF or, if it is a WFDB signal file, put its .hea header beside it"
            )

    def chunks(self) -> Iterator[tuple[int, int, bytes]]:
        """Yield each piece's offset and size in the file, and its content."""
        with self.path.open("rb") as file:
            offset = self.start
            while offset < self.size:
                for wanted in (CHUNK_BYTES, MAX_LINE_BYTES + 8):
                    file.seek(offset)
                    data = file.read(min(wanted, self.size - offset))
                    if size := len(data) if len(data) < wanted else self._whole_lines(data):
                        break
                else:
                    raise SourceError(
                        f"{self.label} has a line of over {MAX_LINE_BYTES >> 20} MB; "
                        "save it with one sample a line"
                    )
                yield offset, size, self._narrow(data[:size])
                offset += size

    def read(self, offset: int, size: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(offset)
            return self._narrow(file.read(size))

    def lines_near(self, share: float, size: int) -> list[str]:
        """Return the whole lines among `size` bytes, a `share` of the way through the file."""
        offset = self.start + int((self.size - self.start) * share) // 4 * 4
        return self.decode(self.read(offset, size)).split("\n")[1:-1]

    def decode(self, content: bytes) -> str:
        """Return the text, with every line end as one newline."""
        text = content.decode(self.narrow_encoding, errors="replace").replace("\r\n", "\n")
        return text.replace("\r", "\n")

    def stream(self) -> Iterator[str]:
        """Yield the text in pieces that may end anywhere."""
        decoder = codecs.getincrementaldecoder(self._encoding)(errors="replace")
        with self.path.open("rb") as file:
            file.seek(self.start)
            while data := file.read(CHUNK_BYTES):
                yield decoder.decode(data)

    def _narrow(self, data: bytes) -> bytes:
        return data.decode(self._encoding, errors="replace").encode() if self._is_wide else data

    def _whole_lines(self, data: bytes) -> int:
        for line_end in ("\n".encode(self._encoding), "\r".encode(self._encoding)):
            found = data.rfind(line_end)
            while found > 0 and found % len(line_end):
                found = data.rfind(line_end, 0, found + len(line_end) - 1)
            if found >= 0:
                return found + len(line_end)
        return 0
