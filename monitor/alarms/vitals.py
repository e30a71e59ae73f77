"""The numbers on the screen, less those that an alarm makes meaningless."""

from __future__ import annotations

from dsp.units import FS_HZ
from monitor.alarms.active import ActiveAlarms
from monitor.analysis.patient import Patient
from monitor.analysis.search import Cause
from monitor.events import Quality, Vitals

_LETHAL = frozenset(("asystole", "vf", "vt"))
_HIDE_PVC_RATE = _LETHAL | {"ventricular_rhythm"}
_USUAL_SEARCH = 6 * FS_HZ


def vitals_of(patient: Patient, alarms: ActiveAlarms) -> Vitals:
    lead = patient.lead
    quality, dead = lead.trust.quality, lead.trust.dead
    if dead and quality == Quality.SIGNAL_LOST:
        quality = Quality(patient.gap)
    searching = lead.search.searching and not dead and _LETHAL.isdisjoint(alarms)
    if searching and patient.now - lead.search.since > _USUAL_SEARCH:
        quality = Quality.NOISY if lead.search.cause is Cause.NOISE else Quality.NO_ECG
    analysable, stopped = lead.analysable, "asystole" in alarms
    bpm = patient.heart_rate.bpm if analysable else None
    countless = dead or searching or not _HIDE_PVC_RATE.isdisjoint(alarms)
    return Vitals(
        time_s=patient.now_s,
        heart_rate_bpm=0.0 if stopped else bpm,
        pvc_per_min=None if countless else len(patient.pvc_times_s),
        quality=quality,
        analysing=analysable or stopped,
        learning=lead.classifier.learning and not dead,
        searching=searching,
        trust=0.0 if searching else round(lead.trust.level, 2),
        lead=patient.lead_column,
    )
