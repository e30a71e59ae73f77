"""The demo's scripts: a tour, sinus rhythm, and one for each alarm that a signal can cause."""

from __future__ import annotations

from dataclasses import dataclass

from devices.simulator.rhythm import Segment


@dataclass(frozen=True)
class Scenario:
    """A script of segments, which repeats."""

    title: str
    script: tuple[Segment, ...]


def _episode(title: str, episode: Segment, sinus_bpm: float = 72) -> Scenario:
    """Sinus rhythm to learn from, the episode, and time to recover."""
    return Scenario(title, (Segment(15, sinus_bpm), episode, Segment(15, sinus_bpm)))


_TOUR = (
    Segment(11),
    Segment(9, opening="V"),
    Segment(8, opening="W"),
    Segment(14, pattern="NV"),
    Segment(8),
    Segment(10, opening="VV", ventricular_bpm=135),
    Segment(14, pattern="NNV"),
    Segment(8),
    Segment(12, opening="VVVV", ventricular_bpm=160),
    Segment(10, opening="S"),
    Segment(12, opening="--"),
    Segment(70, 96, rhythm="af"),
    Segment(30),
    Segment(25, 44),
    Segment(20),
    Segment(14, artefact="noise"),
    Segment(10),
    Segment(6, artefact="lead_off"),
    Segment(20),
    Segment(14, pattern="V", ventricular_bpm=172),
    Segment(12, rhythm="vf"),
    Segment(8, rhythm="asystole"),
    Segment(40),
)

SCENARIOS: dict[str, Scenario] = {
    "tour": Scenario("Tour of arrhythmias", _TOUR),
    "sinus": Scenario("Sinus rhythm", (Segment(60),)),
    "pvc": _episode("PVC", Segment(5, opening="V")),
    "pvc_pair": _episode("Pair of PVCs", Segment(5, opening="VV", ventricular_bpm=135)),
    "pvc_run": _episode("Run of PVCs", Segment(8, opening="VVVV", ventricular_bpm=88)),
    "bigeminy": _episode("Ventricular bigeminy", Segment(25, pattern="NV")),
    "trigeminy": _episode("Ventricular trigeminy", Segment(25, pattern="NNV")),
    "r_on_t": _episode("R-on-T PVC", Segment(8, 58, opening="NR"), sinus_bpm=58),
    "multiform": _episode("Multiform PVCs", Segment(24, pattern="VNNNNNWNNNNN")),
    "pvc_rate": _episode("Frequent PVCs", Segment(70, pattern="VNNN")),
    "nsvt": _episode("Non-sustained VT", Segment(6, opening="VVVV", ventricular_bpm=160)),
    "vt": _episode("Ventricular tachycardia", Segment(20, pattern="V", ventricular_bpm=172)),
    "ventricular_rhythm": _episode(
        "Ventricular rhythm", Segment(25, pattern="V", ventricular_bpm=82)
    ),
    "vf": _episode("Ventricular fibrillation", Segment(20, rhythm="vf")),
    "asystole": _episode("Asystole", Segment(12, rhythm="asystole")),
    "pause": _episode("Pause", Segment(8, opening="--")),
    "missed_beat": _episode("Missed beat", Segment(6, opening="-")),
    "af": _episode("Atrial fibrillation", Segment(120, 96, rhythm="af")),
    "svt": _episode("Supraventricular tachycardia", Segment(15, pattern="S")),
    "hr_low": _episode("Heart rate low", Segment(35, 44), sinus_bpm=62),
    "hr_high": _episode("Heart rate high", Segment(30, 136), sinus_bpm=88),
    "extreme_brady": _episode("Extreme bradycardia", Segment(40, 32), sinus_bpm=56),
    "extreme_tachy": _episode("Extreme tachycardia", Segment(30, 178), sinus_bpm=96),
    "noise": _episode("Noisy signal", Segment(20, artefact="noise")),
    "lead_off": _episode("Lead off", Segment(10, artefact="lead_off")),
    "no_ecg": Scenario(
        "No heartbeat found",
        (
            Segment(14),
            Segment(3, artefact="lead_off"),
            Segment(16, artefact="no_contact"),
            Segment(15),
        ),
    ),
    "signal_lost": _episode("Signal lost", Segment(10, artefact="signal_lost")),
}
