"""Every alarm rule, in the order that they run: later ones may look at what earlier ones raised."""

from monitor.alarms import atrial, ectopy, patterns, rate, silence, technical, ventricular
from monitor.alarms.active import ActiveAlarms
from monitor.alarms.rule import Rule
from monitor.alarms.vitals import vitals_of
from monitor.analysis.beats import FoundBeat
from monitor.analysis.patient import Patient
from monitor.events import Event

RULES: tuple[type[Rule], ...] = (
    technical.LeadFault,
    technical.Noise,
    technical.Recovery,
    ventricular.Fibrillation,
    ventricular.Tachycardia,
    silence.Asystole,
    silence.Pause,
    atrial.AtrialFibrillation,
    technical.NoEcg,
    atrial.SupraventricularTachycardia,
    silence.MissedBeat,
    rate.HeartRateLow,
    rate.HeartRateHigh,
    rate.ExtremeBradycardia,
    rate.ExtremeTachycardia,
    ectopy.SinglePvc,
    ectopy.Runs,
    ectopy.ROnT,
    ectopy.Multiform,
    ectopy.PvcRate,
    patterns.Bigeminy,
    patterns.Trigeminy,
)


class Rules:
    """Listens to the analysis, and passes it on to every rule."""

    def __init__(self, alarms: ActiveAlarms, events: list[Event], patient: Patient) -> None:
        self._alarms, self._events, self._patient = alarms, events, patient
        rules = [rule(alarms, patient) for rule in RULES]
        self._on_beat, self._on_label, self._on_tick, self._on_end = (
            [getattr(r, hook) for r in rules if getattr(type(r), hook) != getattr(Rule, hook)]
            for hook in ("on_beat", "on_label", "on_tick", "on_end")
        )

    def on_beat(self, beat: FoundBeat) -> None:
        self._alarms.now_s = self._patient.now_s
        for hook in self._on_beat:
            hook(beat)

    def on_label(self, beat: FoundBeat) -> None:
        self._alarms.now_s = self._patient.now_s
        for hook in self._on_label:
            hook(beat)

    def on_tick(self) -> None:
        self._alarms.now_s = self._patient.now_s
        for hook in self._on_tick:
            hook()

    def on_second(self) -> None:
        self._alarms.announce_overdue()
        self._events.append(vitals_of(self._patient, self._alarms))

    def on_end(self) -> None:
        self._alarms.now_s = self._patient.now_s
        for hook in self._on_end:
            hook()
