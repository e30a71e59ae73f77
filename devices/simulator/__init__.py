"""A simulated patient: a two-lead ECG that follows a script of rhythms."""

from devices.simulator.rhythm import Segment, TrueBeat
from devices.simulator.scenarios import SCENARIOS, Scenario
from devices.simulator.source import Simulator

__all__ = ["SCENARIOS", "Scenario", "Segment", "Simulator", "TrueBeat"]
