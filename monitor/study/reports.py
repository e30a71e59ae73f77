"""Prints a study's nested figures, and saves them as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from monitor.files import staged

FORMAT_VERSION = 1


def outline(report: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    for key, value in report.items():
        title = indent + key.replace("_", " ")
        if isinstance(value, Mapping):
            yield title
            yield from outline(value, indent + "  ")
        elif isinstance(value, list):
            yield f"{title:<40}{' '.join(map(str, value)) or '-'}"
        else:
            text = f"{value:.2f}" if isinstance(value, float) else "-" if value is None else value
            yield f"{title:<40}{text}"


def _finite(value: Any) -> Any:
    """JSON has no infinity: an alarm that never came is null."""
    if isinstance(value, Mapping):
        return {key: _finite(inner) for key, inner in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, report: Mapping[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **_finite(report)}, indent=1)
    with staged(path) as stand_in:
        stand_in.write_text(text + "\n", encoding="utf-8")
