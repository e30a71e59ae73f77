"""Alarm limits, priorities and switches, always checked for sense."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from monitor.alarm_catalog import CATALOG
from monitor.errors import UserError
from monitor.events import Priority


@dataclass(frozen=True)
class Limit:
    title: str
    unit: str
    lowest: float
    highest: float
    whole: bool = True


LIMITS: dict[str, Limit] = {
    "hr_low": Limit("Heart rate low", "bpm", 15, 295),
    "hr_high": Limit("Heart rate high", "bpm", 20, 300),
    "extreme_brady": Limit("Extreme bradycardia", "bpm", 15, 295),
    "extreme_tachy": Limit("Extreme tachycardia", "bpm", 20, 300),
    "vt_rate": Limit("VT rate", "bpm", 60, 250),
    "vt_beats": Limit("VT length", "beats", 3, 99),
    "svt_rate": Limit("SVT rate", "bpm", 80, 250),
    "svt_beats": Limit("SVT length", "beats", 3, 99),
    "asystole_s": Limit("Asystole", "s", 2, 10, whole=False),
    "pause_s": Limit("Pause", "s", 1, 10, whole=False),
    "pvc_rate": Limit("Frequent PVCs", "/min", 1, 99),
    "pvc_repeat_s": Limit("Least time between PVC alarms", "s", 0, 900),
    "repeat_medium_s": Limit("Hold back medium repeats", "s", 0, 900),
    "repeat_low_s": Limit("Hold back low repeats", "s", 0, 900),
    "audio_pause_s": Limit("Audio pause", "s", 10, 300),
}

# (inner, outer, direction): the outer limit raises the more serious alarm, and lies beyond.
_NESTED = (
    ("hr_low", "extreme_brady", -1),
    ("hr_high", "extreme_tachy", 1),
    ("pause_s", "asystole_s", 1),
)
_SWITCH = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}


@dataclass(frozen=True)
class Settings:
    """One patient's alarm settings. `docs/alarms.md` defines each."""

    hr_low: float = 50
    hr_high: float = 120
    extreme_brady: float = 35
    extreme_tachy: float = 160
    vt_rate: float = 100
    vt_beats: int = 5
    asystole_s: float = 4.0
    pause_s: float = 2.0
    pvc_rate: float = 10
    pvc_repeat_s: float = 60
    audio_pause_s: float = 120
    priorities: Mapping[str, Priority] = field(default_factory=dict)  # changes to the defaults
    disabled: frozenset[str] = frozenset()
    svt_rate: float = 130
    svt_beats: int = 5
    repeat_medium_s: float = 300
    repeat_low_s: float = 900

    def __post_init__(self) -> None:
        for key, limit in LIMITS.items():
            if not limit.lowest <= getattr(self, key) <= limit.highest:
                raise UserError(
                    f"{key}={getattr(self, key):g} is out of range; "
                    f"give {limit.lowest:g} to {limit.highest:g} {limit.unit}"
                )
        if self.hr_low >= self.hr_high:
            raise UserError(f"hr_low ({self.hr_low:g}) must be below hr_high ({self.hr_high:g})")
        for inner, outer, direction in _NESTED:
            if (getattr(self, outer) - getattr(self, inner)) * direction < 0:
                raise UserError(
                    f"{outer} ({getattr(self, outer):g}) must not be "
                    f"{'below' if direction > 0 else 'above'} {inner} ({getattr(self, inner):g})"
                )
        for name in (*self.disabled, *self.priorities):
            if name not in CATALOG:
                raise UserError(f"there is no alarm {name!r}; choose from {', '.join(CATALOG)}")
            kind = CATALOG[name]
            if name in self.disabled and (kind.lethal or kind.technical):
                raise UserError(f"the {name} alarm cannot be switched off")
            if kind.lethal and self.priority(name) != Priority.HIGH:
                raise UserError(f"the {name} alarm always has high priority")

    def priority(self, alarm: str) -> Priority:
        return self.priorities.get(alarm, CATALOG[alarm].priority)

    def shown_limits(self) -> dict[str, float | None]:
        """Return the limits that stand beside the numbers, with None for an alarm that is off."""
        names = ("hr_low", "hr_high", "pvc_rate")
        return {name: None if name in self.disabled else getattr(self, name) for name in names}

    def changed(self, values: Mapping[str, object]) -> Settings:
        """Return a copy with new values for limits, `ALARM.priority` and `ALARM.enabled`.

        A limit that is not named makes way for its named neighbour: `hr_high=180` alone takes
        `extreme_tachy` along.
        """
        limits: dict[str, Any] = {}
        priorities, disabled = dict(self.priorities), set(self.disabled)
        for key, value in values.items():
            alarm, _, aspect = key.partition(".")
            word = str(value).strip().lower()
            if key in LIMITS:
                limits[key] = _parse_number(key, word)
            elif alarm in CATALOG and aspect == "priority":
                if word not in tuple(Priority):
                    raise UserError(f"{key}={value} is not a priority; give high, medium or low")
                priorities[alarm] = Priority(word)
            elif alarm in CATALOG and aspect == "enabled":
                if word not in _SWITCH:
                    raise UserError(f"{key}={value} is not a switch; give on or off")
                disabled = disabled - {alarm} if _SWITCH[word] else disabled | {alarm}
            else:
                raise UserError(
                    f"there is no setting {key!r}; choose from {', '.join(LIMITS)}, "
                    "ALARM.priority and ALARM.enabled"
                )
        for inner, outer, direction in _NESTED:
            for given, other, sign in ((inner, outer, direction), (outer, inner, -direction)):
                if given in limits and (getattr(self, other) - limits[given]) * sign < 0:
                    limits.setdefault(other, limits[given])
        priorities = {name: p for name, p in priorities.items() if p != CATALOG[name].priority}
        return replace(self, **limits, priorities=priorities, disabled=frozenset(disabled))

    def assigned(self, assignments: Iterable[str]) -> Settings:
        """Return a copy changed by `KEY=VALUE` texts, as `--set` takes them."""
        values = {}
        for assignment in assignments:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise UserError(f"--set {assignment} has no value; write KEY=VALUE, as hr_low=45")
            values[key.strip()] = value
        return self.changed(values)

    def to_dict(self) -> dict[str, float | str | bool]:
        """Return the flat form that `Settings().changed` reads back."""
        values: dict[str, float | str | bool] = {key: getattr(self, key) for key in LIMITS}
        values |= {f"{name}.priority": str(p) for name, p in sorted(self.priorities.items())}
        return values | {f"{name}.enabled": False for name in sorted(self.disabled)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict())

    @classmethod
    def from_json(cls, text: str) -> Settings:
        return cls().changed(json.loads(text))


def _parse_number(key: str, word: str) -> float:
    try:
        number = float(word)
    except ValueError:
        raise UserError(f"{key}={word} is not a number; give it in {LIMITS[key].unit}") from None
    if not LIMITS[key].whole:
        return number
    if not number.is_integer():
        raise UserError(f"{key}={word} is not a whole number; give it in {LIMITS[key].unit}")
    return int(number)
