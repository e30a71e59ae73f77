"""What an analysis starts from, which for a recording is what its own run had."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from monitor.events import Action
from monitor.recording.reader import recorded_setup
from monitor.settings import Settings


class Setup(NamedTuple):
    settings: Settings
    classifier: str = "adaptive"
    script: tuple[Action, ...] = ()  # what the user did during the recording
    from_recording: bool = False


def choose_setup(
    settings: Settings,
    record_path: Path | None = None,
    classifier: str | None = None,
    assignments: Sequence[str] = (),
) -> Setup:
    """Start from `settings`, or from a recording's own. The user's options overrule both."""
    recorded = recorded_setup(record_path) if record_path else None
    setup = Setup(*recorded) if recorded else Setup(settings)
    script = []
    for action in setup.script:
        if action.kind == "settings" and assignments:
            changed = Settings.from_json(action.detail).assigned(assignments)
            script.append(replace(action, detail=changed.to_json()))
        elif action.kind != "classifier" or classifier is None:
            script.append(action)
    settings = setup.settings.assigned(assignments)
    return Setup(settings, classifier or setup.classifier, tuple(script), recorded is not None)
