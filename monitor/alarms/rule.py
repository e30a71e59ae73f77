"""What an alarm rule is told, and what it may look at."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

from devices.source import Gap
from monitor.alarms.board import AlarmBoard
from monitor.analysis.leads import Leads
from monitor.analysis.models import RhythmJudge
from monitor.analysis.pulse import HeartRate, Pulse
from monitor.analysis.thresholds import Thresholds


@dataclass
class Patient:
    """The state of the analysis, which rules only read."""

    leads: Leads
    lead_names: tuple[str, ...]
    judge: RhythmJudge
    thresholds: Thresholds
    heart_rate: HeartRate = field(default_factory=HeartRate)
    pvc_times_s: deque[float] = field(default_factory=deque)  # in the last minute
    now: int = 0  # samples at 360 Hz
    gap: Gap = Gap.SIGNAL_LOST  # why the first lead's samples were last missing
    fibrillating: bool = False

    @property
    def analysing(self) -> bool:
        return not (self.leads.active.dead or self.leads.active.noisy)


class Rule:
    """Overrides the hooks that it needs. A new rule is one class, and one line in `rules.py`."""

    def __init__(self, board: AlarmBoard, patient: Patient) -> None:
        self.board, self.patient = board, patient
        self.thresholds = patient.thresholds

    def on_pulse(self, pulse: Pulse) -> None:
        """A beat was found. It has the adaptive method's label, whichever method is chosen."""

    def on_beat(self, beat: Pulse) -> None:
        """A beat got its final label."""

    def on_tick(self) -> None:
        """Time passed: a second, or a quarter of one while beats are overdue."""

    def on_end(self) -> None:
        """The signal is over, and every beat has been told."""
