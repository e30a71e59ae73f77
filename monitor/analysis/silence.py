"""Tells a heart that does not beat from beats that cannot be seen."""

from __future__ import annotations

from dsp.units import FS_HZ
from monitor.analysis.lead import LeadAnalysis
from monitor.analysis.leads import Leads

_UNDECIDED_FLAT_S = 0.5  # a constant input is about to be called a lead off
_OVERLOAD_GRACE_S = 8.0  # the alarm then still comes within the 10 s that monitors allow


def silent_since_s(leads: Leads, now: int, at_least_s: float) -> float | None:
    """When the last beat was, if no beat has followed for this long and a lead is truly quiet."""
    active = leads.active
    last = active.beats.silent_since
    if active.beats.settled(now) - last < at_least_s * FS_HZ:
        return None
    if _is_silent(active, now, at_least_s):
        return last / FS_HZ
    other = leads.other(now)
    if other and not other.classifier.learning and _is_silent(other, now, at_least_s):
        return last / FS_HZ if abs(other.beats.silent_since - last) < 2 * FS_HZ else None
    return None


def _is_silent(lead: LeadAnalysis, now: int, at_least_s: float) -> bool:
    start, stop = lead.beats.silent_since, lead.beats.settled(now)
    if stop - start < at_least_s * FS_HZ or lead.trust.dead or not lead.search.learned:
        return False
    look = max(start, stop - round(at_least_s * FS_HZ))
    if stop - start - lead.signal.missing_s(look, stop) * FS_HZ < at_least_s * FS_HZ:
        return False
    if lead.signal.unchanged_s(now - 1) > _UNDECIDED_FLAT_S:
        return False
    if stop - start < _OVERLOAD_GRACE_S * FS_HZ and lead.baseline.is_overloaded(start, stop):
        return False
    return lead.baseline.is_quiet(look, stop)
