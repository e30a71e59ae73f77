"""The board that was connected last, which the connect dialog offers first."""

from __future__ import annotations

import contextlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from devices.port import PortEntry
from devices.receiver import BoardOptions
from monitor.errors import UserError
from monitor.export.atomic import staged
from monitor.folders import config_dir

_VERSION = 1
_NONE = type(None)
_OPTION_TYPES: dict[str, tuple[type, ...]] = {
    "protocol": (str, _NONE),
    "baud": (int, _NONE),
    "lead": (str, _NONE),
    "fs_hz": (int, float, _NONE),
    "counts_per_mv": (int, float, _NONE),
    "invert": (bool,),
}


@dataclass(frozen=True)
class LastBoard:
    port: PortEntry
    options: BoardOptions


def _path() -> Path:
    return config_dir() / "board.json"


def load_last_board() -> LastBoard | None:
    """Return the last board, or None if none is remembered or the file is damaged."""
    try:
        stored = json.loads(_path().read_bytes())
        if stored["version"] > _VERSION:
            raise UserError(f"{_path()} is from a newer bedside; update, or delete the file")
        port, options = stored["port"], stored["options"]
        if all(isinstance(text, str) for text in port.values()) and all(
            isinstance(value, _OPTION_TYPES[key]) for key, value in options.items()
        ):
            return LastBoard(PortEntry(**port), BoardOptions(**options))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        pass
    return None


def save_last_board(board: LastBoard) -> None:
    """Remember `board` if that can be done. It is never a reason not to monitor."""
    with contextlib.suppress(OSError, UserError):
        load_last_board()  # leaves a newer version's file alone
        config_dir().mkdir(parents=True, exist_ok=True)
        with staged(_path()) as path:
            path.write_text(json.dumps({"version": _VERSION, **asdict(board)}, indent=2))
