"""What an alarm rule is told, and what it may look at."""

from __future__ import annotations

from monitor.alarms.active import ActiveAlarms
from monitor.analysis.beats import FoundBeat
from monitor.analysis.patient import Patient


class Rule:
    """Overrides those hooks of `Listener` that it needs, and only reads the patient.

    A new rule is one class, and one line in `rules.py`.
    """

    def __init__(self, alarms: ActiveAlarms, patient: Patient) -> None:
        self.alarms, self.patient = alarms, patient
        self.thresholds = patient.thresholds

    def on_beat(self, beat: FoundBeat) -> None: ...

    def on_label(self, beat: FoundBeat) -> None: ...

    def on_tick(self) -> None: ...

    def on_end(self) -> None: ...
