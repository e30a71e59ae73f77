"""The numbers on the screen, less those that an alarm makes meaningless."""

from __future__ import annotations

from monitor.alarms.active import ActiveAlarms
from monitor.analysis.patient import Patient
from monitor.events import Quality, Vitals

_HIDE_PVC_RATE = ("asystole", "vf", "vt", "ventricular_rhythm")


def vitals_of(patient: Patient, alarms: ActiveAlarms) -> Vitals:
    lead = patient.lead
    quality, dead = lead.trust.quality, lead.trust.dead
    bpm = patient.heart_rate.bpm if lead.analysable else None
    countless = dead or any(name in alarms for name in _HIDE_PVC_RATE)
    return Vitals(
        time_s=patient.now_s,
        heart_rate_bpm=0.0 if "asystole" in alarms else bpm,
        pvc_per_min=None if countless else len(patient.pvc_times_s),
        quality=Quality(patient.gap) if quality == Quality.SIGNAL_LOST else quality,
        analysing=lead.analysable,
        learning=lead.classifier.learning and not dead,
        lead=patient.lead_column,
    )
