"""How a run is to go. For a recording, that is how its own run went."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from monitor.events import Action
from monitor.recording.reader import Recording, recording_folder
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
    if not (record_path and recording_folder(record_path)):
        return Plan(settings.assigned(assignments), classifier or Plan.classifier)
    recording, script = Recording(record_path), []
    for action in recording.actions():
        if action.kind == "settings" and assignments:
            changed = Settings.from_json(action.detail).assigned(assignments)
            script.append(replace(action, detail=changed.to_json()))
        elif action.kind != "classifier" or classifier is None:
            script.append(action)
    settings = recording.settings.assigned(assignments)
    return Plan(settings, classifier or recording.classifier, tuple(script), from_recording=True)
