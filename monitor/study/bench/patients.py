"""Simulated patients who are each at another point of the demo's tour."""

from __future__ import annotations

from devices.simulator import SCENARIOS, Simulator


def patient(number: int) -> Simulator:
    """Each begins with the tour's sinus rhythm, to be learned."""
    sinus, *tour = SCENARIOS["tour"].script
    first = number % len(tour)
    return Simulator([sinus, *tour[first:], *tour[:first]], seed=number)
