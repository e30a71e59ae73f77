"""How a run is to go."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from monitor.events import Action
from monitor.recording.setup import choose_setup
from monitor.settings import Settings


@dataclass(frozen=True)
class Plan:
    settings: Settings = field(default_factory=Settings)
    classifier: str = "adaptive"
    script: tuple[Action, ...] = ()  # what the user did during the recording that is replayed
    from_recording: bool = False
    speed: float = 1.0
    duration_s: float | None = None
    record_folder: Path | None = None  # a live run is recorded in any case


def plan_run(
    settings: Settings,
    record_path: Path | None = None,
    classifier: str | None = None,
    assignments: Sequence[str] = (),
) -> Plan:
    """Start from `settings`, or from a recording's own. The user's options overrule both."""
    return Plan(*choose_setup(settings, record_path, classifier, assignments))
