"""What the central says of a bed."""

from __future__ import annotations

from monitor.bed.advice import ADVICE
from monitor.events import Quality
from monitor.ui.bedside.numerics import Numbers, numbers_for
from monitor.ui.central.playout import Playout
from monitor.ward.view import BedView

_ABSENCES = {
    "waiting": "Waiting for data",
    "lost": "No data from bed",
    "stopped": "Stopped",
    "ended": "End of record",
    "failed": "Analysis failed",
}


def absence_words(bed: BedView) -> str:
    """Return why there is no trace to show, or nothing."""
    return _ABSENCES.get(bed.state, "")


def standstill_words(bed: BedView, playout: Playout | None, now: float) -> str:
    """Return why a trace that is shown does not move, or nothing."""
    if playout is None:
        return ""
    if bed.state != "running":
        playout.rest(now)
        return "PAUSED" if bed.state == "paused" else ""
    return "TRACE STALLED" if playout.is_stalled(now) else ""


def calm_words(bed: BedView) -> str:
    """Return what is worth knowing of a bed that has no alarm."""
    vitals = bed.vitals
    if bed.state != "running":
        return "Paused" if bed.state == "paused" else ""
    if vitals is None:
        return "Starting…"
    if vitals.quality != Quality.GOOD:
        return ADVICE[vitals.quality].title
    if vitals.searching:
        return "Searching…"
    return "Learning…" if vitals.learning else "" if vitals.analysing else "Not analysing beats"


def kind_words(bed: BedView) -> str:
    """A simulation or a replay must never pass for a patient."""
    return "" if bed.info.kind == "live" else bed.info.kind.upper()


def bed_numbers(bed: BedView) -> Numbers:
    shown = bed.announcements if bed.is_in_touch else ()
    numbers = numbers_for(bed.vitals, shown, bed.status.limits, bed.status.classifier)
    return numbers if bed.is_in_touch else numbers._replace(analysis="")
