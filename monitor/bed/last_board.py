"""The board that was connected last, which the connect dialog offers first."""

from __future__ import annotations

import contextlib
import json
from dataclasses import asdict, astuple, dataclass
from pathlib import Path

from devices.formats import FORMATS
from devices.port import PortEntry
from devices.receiver import BoardOptions
from monitor.errors import NewerFormat, UserError
from monitor.files import staged
from monitor.folders import config_dir

_VERSION = 2  # version 1 had no second lead


@dataclass(frozen=True)
class LastBoard:
    port: PortEntry
    options: BoardOptions


def _path() -> Path:
    return config_dir() / "board.json"


def load_last_board() -> LastBoard | None:
    """Return the last board, if one is remembered. Raises UserError for a bad file."""
    try:
        stored = json.loads(_path().read_bytes())
        if stored["version"] <= _VERSION:
            return _checked(PortEntry(**stored["port"]), BoardOptions(**stored["options"]))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise UserError(
            f"{_path()} is damaged; choose the board and its options again, which replaces it"
        ) from error
    raise NewerFormat(f"{_path()} is from a newer bedside; update, or delete the file")


def _checked(port: PortEntry, options: BoardOptions) -> LastBoard:
    numbers = [n for n in (options.baud, options.fs_hz, options.counts_per_mv) if n is not None]
    leads = [lead for lead in (options.lead, options.second_lead) if lead is not None]
    if not (
        all(isinstance(text, str) for text in (*astuple(port), *leads))
        and all(type(number) in (int, float) and 0 < number < 1e12 for number in numbers)
        and options.protocol in (None, *FORMATS)
        and isinstance(options.invert, bool)
    ):
        raise ValueError("a value is of the wrong kind")
    return LastBoard(port, options)


def save_last_board(board: LastBoard) -> None:
    """Remember `board` if that can be done. It is never a reason not to monitor."""
    try:
        load_last_board()
    except NewerFormat:
        return
    except UserError:
        pass
    with contextlib.suppress(OSError, UserError):
        config_dir().mkdir(parents=True, exist_ok=True)
        with staged(_path()) as path:
            path.write_text(json.dumps({"version": _VERSION, **asdict(board)}, indent=2), "ascii")
