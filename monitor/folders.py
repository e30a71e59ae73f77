"""Where the user's settings, recordings and downloads live. `BEDSIDE_HOME` moves all three."""

from __future__ import annotations

import os
from pathlib import Path

import platformdirs


def _folder(usual: Path, name: str) -> Path:
    home = os.environ.get("BEDSIDE_HOME")
    return Path(home) / name if home else usual


def config_dir() -> Path:
    return _folder(platformdirs.user_config_path("bedside", False), "config")


def recordings_dir() -> Path:
    return _folder(platformdirs.user_data_path("bedside", False) / "recordings", "recordings")


def download_dir() -> Path:
    return _folder(platformdirs.user_cache_path("bedside", False) / "physionet", "physionet")
