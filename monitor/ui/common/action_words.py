"""The user's actions, as the lists of the monitor and the review tell them."""

from __future__ import annotations

from monitor.alarm_catalog import CATALOG
from monitor.events import Action
from monitor.recording.clock import elapsed_text
from monitor.settings import LIMITS, Settings

_ACTION_WORDS = {
    "audio_pause": "Audio paused for {}",
    "acknowledged_at": "Acknowledged at {}",
    "audio_resume": "Audio back on",
    "classifier": "Classifier changed to {}",
    "relearn": "Relearning the beat shapes",
    "shape_normal": "Shape {} marked as normal",
    "shape_ventricular": "Shape {} marked as ventricular",
    "symptom": "Symptom marked",
    "note": "Note: {}",
    "pause": "Replay paused",
    "resume": "Replay resumed",
    "speed": "Replay speed {}",
    "freeze": "Trace frozen",
    "unfreeze": "Trace running again",
    "display": "Display: {}",
    "export": "Export: {}",
}


class ActionWords:
    """Give it each action of a run once, in order: a change of limits is told against the last."""

    def __init__(self, leads: tuple[str, ...], settings: Settings) -> None:
        self._leads, self._settings = leads, settings

    def describe(self, action: Action) -> str:
        kind, detail = action.kind, action.detail
        if kind == "settings":
            before, self._settings = self._settings, Settings.from_json(detail)
            return _describe_changes(before, self._settings)
        if kind == "acknowledge":
            names = dict.fromkeys(detail.split(", "))
            titles = (CATALOG[name].title if name in CATALOG else name for name in names)
            return f"Acknowledged: {', '.join(titles)}"
        if kind == "seek":
            return f"Jumped to {elapsed_text(float(detail))}"
        if kind == "lead":
            return f"Analysing lead {self._leads[int(detail) % len(self._leads)]}"
        words = _ACTION_WORDS.get(kind, kind.replace("_", " ") + " {}")
        return " ".join(words.replace("{}", detail).split())


def _describe_changes(before: Settings, after: Settings) -> str:
    changes = [
        f"{limit.title} {getattr(after, key):g} {limit.unit}"
        for key, limit in LIMITS.items()
        if getattr(after, key) != getattr(before, key)
    ]
    for name, kind in CATALOG.items():
        if (name in after.disabled) != (name in before.disabled):
            changes.append(f"{kind.title} {'off' if name in after.disabled else 'on'}")
        if after.priority(name) != before.priority(name):
            changes.append(f"{kind.title} priority {after.priority(name)}")
    return f"Limits: {'; '.join(changes) or 'no change'}"
