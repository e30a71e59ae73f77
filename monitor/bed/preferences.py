"""The window's saved settings: alarm limits and display choices, in one versioned TOML file."""

from __future__ import annotations

import itertools
import tomllib
from dataclasses import asdict, dataclass, field
from pathlib import Path

import tomli_w

from monitor.bed.sound.tones import VOLUME_GAINS
from monitor.errors import NewerFormat, UserError, describe_error
from monitor.files import staged
from monitor.folders import config_dir
from monitor.settings import Settings

FORMAT_VERSION = 2  # it only adds keys to format 1
MAX_FILE_BYTES = 1 << 20

AUTO_GAIN = 0
# Every display choice: its values, and their words.
DISPLAY_CHOICES: dict[str, dict[object, str]] = {
    "gain_mm_per_mv": {AUTO_GAIN: "Automatic"}
    | {gain: f"{gain:g} mm/mV" for gain in (1.25, 2.5, 5, 10, 20, 40)},
    "sweep_mm_per_s": {speed: f"{speed:g} mm/s" for speed in (6.25, 12.5, 25, 50)},
    "filter": {"monitor": "Monitor 0.5–40 Hz", "bandpass": "Integer bandpass", "raw": "Raw"},
    "notch_hz": {50: "50 Hz", 60: "60 Hz", 0: "Off"},
    "beat_tone": {False: "Off", True: "On"},
    "volume_percent": {percent: f"{percent}%" for percent in VOLUME_GAINS},
}


@dataclass(frozen=True)
class Display:
    """Choices that change what is seen and heard, and never the analysis."""

    gain_mm_per_mv: float = AUTO_GAIN
    sweep_mm_per_s: float = 25
    filter: str = "monitor"
    notch_hz: int = 50
    beat_tone: bool = False
    volume_percent: int = 100

    def __post_init__(self) -> None:
        for key, choices in DISPLAY_CHOICES.items():
            if getattr(self, key) not in tuple(choices):
                raise UserError(f"{key} must be one of {', '.join(map(str, choices)).lower()}")


@dataclass(frozen=True)
class Preferences:
    settings: Settings = field(default_factory=Settings)
    display: Display = field(default_factory=Display)


def preferences_path() -> Path:
    return config_dir() / "settings.toml"


def load_preferences() -> tuple[Preferences, str | None]:
    """Return the saved preferences, or else the defaults and a line that says why."""
    try:
        return _read(preferences_path()), None
    except UserError as error:
        return Preferences(), f"Using the default settings: {error}"


def save_preferences(preferences: Preferences) -> Path | None:
    """Save, and return where a damaged file that was in the way has gone."""
    path, kept = preferences_path(), None
    try:
        _read(path)
    except NewerFormat:
        raise
    except UserError:
        names = (path.with_name(f"settings.damaged-{n}.toml") for n in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
    document = {
        "format_version": FORMAT_VERSION,
        "alarms": preferences.settings.to_dict(),
        "display": asdict(preferences.display),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    with staged(path) as stand_in:
        stand_in.write_text(tomli_w.dumps(document), encoding="utf-8")
    return kept


def _read(path: Path) -> Preferences:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES)
        # Notepad adds a byte-order mark, and PowerShell writes UTF-16. Only a comment can hold
        # more than ASCII, so a local code page does no harm.
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        document = tomllib.loads(content.decode(encoding, "replace"))
        version = document.get("format_version")
        if not isinstance(version, int):
            raise ValueError("it has no format_version")
        if version <= FORMAT_VERSION:
            return _parse(document)
    except (FileNotFoundError, NotADirectoryError):
        return Preferences()
    except (UserError, OSError, ValueError, RecursionError) as error:
        raise UserError(
            f"{path} is damaged ({describe_error(error)}); mend it or delete it"
        ) from error
    raise NewerFormat(
        f"{path} has format {version}, newer than the {FORMAT_VERSION} that this release reads; "
        "upgrade bedside"
    )


def _parse(document: dict[str, object]) -> Preferences:
    alarms, display = document.get("alarms", {}), document.get("display", {})
    if not isinstance(alarms, dict) or not isinstance(display, dict):
        raise ValueError("[alarms] and [display] must be tables")
    unknown = document.keys() - {"format_version", "alarms", "display"}
    unknown |= display.keys() - DISPLAY_CHOICES.keys()
    if unknown:
        raise ValueError(f"{min(unknown)!r} is unknown or in the wrong table")
    values: dict[str, object] = {}
    for key, value in alarms.items():
        # TOML reads an unquoted `pvc.enabled` as a table.
        aspects = value if isinstance(value, dict) else {"": value}
        values |= {f"{key}.{aspect}".rstrip("."): each for aspect, each in aspects.items()}
    return Preferences(Settings().changed(values), Display(**display))
