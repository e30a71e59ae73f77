"""Every alarm: its words, its default priority, and which alarms outrank it."""

from __future__ import annotations

from dataclasses import dataclass

from monitor.events import Priority

HIGH, MEDIUM, LOW = Priority.HIGH, Priority.MEDIUM, Priority.LOW


@dataclass(frozen=True)
class AlarmKind:
    title: str
    priority: Priority
    unit: str = ""  # of the alarm's value
    lethal: bool = False  # latches until acknowledged; always on, and always of high priority
    technical: bool = False  # about the equipment, not the patient; always on


# Most serious first.
CATALOG: dict[str, AlarmKind] = {
    "asystole": AlarmKind("Asystole", HIGH, "s", lethal=True),
    "vf": AlarmKind("Ventricular fibrillation", HIGH, lethal=True),
    "vt": AlarmKind("Ventricular tachycardia", HIGH, "bpm", lethal=True),
    "extreme_brady": AlarmKind("Extreme bradycardia", HIGH, "bpm", lethal=True),
    "extreme_tachy": AlarmKind("Extreme tachycardia", HIGH, "bpm", lethal=True),
    "analysis_failed": AlarmKind("Analysis failed", HIGH, technical=True),
    "bed_lost": AlarmKind("No data from bed", MEDIUM, technical=True),
    "signal_lost": AlarmKind("Signal lost", MEDIUM, technical=True),
    "lead_off": AlarmKind("Lead off", MEDIUM, technical=True),
    "no_ecg": AlarmKind("No heartbeat found", MEDIUM, technical=True),
    "nsvt": AlarmKind("Non-sustained VT", MEDIUM, "beats"),
    "ventricular_rhythm": AlarmKind("Ventricular rhythm", MEDIUM, "bpm"),
    "pvc_run": AlarmKind("Run of PVCs", MEDIUM, "beats"),
    "pause": AlarmKind("Pause", MEDIUM, "s"),
    "svt": AlarmKind("Supraventricular tachycardia", MEDIUM, "bpm"),
    "hr_low": AlarmKind("Heart rate low", MEDIUM, "bpm"),
    "hr_high": AlarmKind("Heart rate high", MEDIUM, "bpm"),
    "pvc_pair": AlarmKind("Pair of PVCs", MEDIUM),
    "r_on_t": AlarmKind("R-on-T PVC", MEDIUM),
    "af": AlarmKind("Atrial fibrillation", MEDIUM),
    "storage_failed": AlarmKind("Recording failed", MEDIUM, technical=True),
    "ward_lost": AlarmKind("Ward lost", MEDIUM, technical=True),
    "noise": AlarmKind("Noisy signal", LOW, technical=True),
    "bigeminy": AlarmKind("Ventricular bigeminy", LOW),
    "trigeminy": AlarmKind("Ventricular trigeminy", LOW),
    "pvc_rate": AlarmKind("Frequent PVCs", LOW, "/min"),
    "multiform": AlarmKind("Multiform PVCs", LOW),
    "missed_beat": AlarmKind("Missed beat", LOW, "s"),
    "pvc": AlarmKind("PVC", LOW),
}

_LETHAL = tuple(name for name, kind in CATALOG.items() if kind.lethal)

# Within a chain, only the earliest alarm that is active is announced.
CHAINS: tuple[tuple[str, ...], ...] = (
    (
        *_LETHAL,
        *("nsvt", "ventricular_rhythm", "pvc_run", "pvc_pair", "r_on_t"),
        *("bigeminy", "trigeminy", "pvc_rate", "multiform", "pvc"),
    ),
    (*_LETHAL, "pause", "missed_beat"),
    (*_LETHAL, "svt", "hr_low", "hr_high", "af"),
    ("signal_lost", "lead_off", "no_ecg", "noise"),
)


def outranks(name: str, other: str) -> bool:
    """Tell whether an active alarm `name` keeps `other` quiet."""
    return any(
        name in chain and other in chain and chain.index(name) < chain.index(other)
        for chain in CHAINS
    )
